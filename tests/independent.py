"""A plain simulator of nodes and links, written from the manual. It shares no code with ours.

It replays a trace's demand and outside capacity, and covers fixed lead times, order delays, lost
sales, backups, storage, shelf life, and kits whose parts go into nothing else.
"""

import math
from collections import defaultdict
from fractions import Fraction
from graphlib import TopologicalSorter


def shares(claims, available):
    """In proportion, with the units left over going to the largest remainders."""
    total = sum(claims.values())
    if total <= available:
        return dict(claims)
    exact = {name: Fraction(claim * available, total) for name, claim in claims.items()}
    whole = {name: math.floor(x) for name, x in exact.items()}
    by_remainder = sorted(claims, key=lambda name: whole[name] - exact[name])
    for name in by_remainder[: available - sum(whole.values())]:
        whole[name] += 1
    return whole


def simulate(plan, decide, demand, capacity):
    """For each (period, node): the position that it saw, its closing net inventory, and its cost.

    `decide(node, net, position, last_demand)` gives the orders from its supplier and its backup.
    """
    nodes = plan.nodes
    kits = {x: y.parts or ({y.supplier: 1} if y.supplier else {}) for x, y in nodes.items()}
    buyers = {x: [y for y in nodes if x in kits[y]] for x in nodes}
    top_down = list(TopologicalSorter(kits).static_order())
    stock = {name: node.initial_inventory for name, node in nodes.items()}
    owed, last_demand = dict.fromkeys(nodes, 0), dict.fromkeys(nodes)
    post = {name: defaultdict(int) for name in nodes}  # Orders, by the period they are heard in.
    main, backup = ({name: defaultdict(int) for name in nodes} for _ in range(2))
    arrivals = {name: [1] * stock[name] for name in nodes}  # For each unit in stock, its period.
    results = {}

    def net(name):
        return stock[name] - sum(kits[x][name] * owed[x] for x in buyers[name])

    def on_way(name):
        return sum(sum(queue[name].values()) for queue in (post, main, backup)) + owed[name]

    def sell_down(name):
        while len(arrivals[name]) > max(stock[name], 0):
            arrivals[name].pop(-1 if nodes[name].issuing == "newest" else 0)

    def ship(name, units):
        sent[name] = units
        owed[name] += heard[name] - units
        for part, needed in kits[name].items():
            stock[part] -= needed * units

    for t in range(1, plan.periods + 1):
        seen, wanted = {}, {}
        for name in reversed(top_down):
            own, last = net(name), last_demand[name]
            if plan.ordering == "in_turn" and buyers[name]:
                last = sum(kits[x][name] * post[x][t] for x in buyers[name])
                own -= last
            seen[name] = own + on_way(name)
            order, wanted[name] = decide(name, own, seen[name], last)
            post[name][t + nodes[name].order_delay] += order
        heard = {name: post[name].pop(t, 0) for name in nodes}

        bought = {}
        for source in [None, *nodes]:
            claims = {
                name: min(
                    wanted[name], math.inf if x.backup.capacity is None else x.backup.capacity
                )
                for name, x in nodes.items()
                if x.backup and x.backup.supplier == source
            }
            bought |= shares(claims, max(stock[source], 0) if source else math.inf)
            if source:
                stock[source] -= sum(bought[name] for name in claims)
                sell_down(source)
        for name, units in bought.items():
            backup[name][t + nodes[name].backup.lead_time] += units

        sent = shares({x: heard[x] for x in nodes if not kits[x]}, capacity[t])
        lost, expired = {}, {}
        for name in top_down:
            if nodes[name].parts:
                complete = min(stock[part] // needed for part, needed in kits[name].items())
                ship(name, min(owed[name] + heard[name], complete))
            main[name][t + nodes[name].lead_time] += sent[name]
            arrived = main[name].pop(t, 0) + backup[name].pop(t, 0)
            stock[name] += arrived
            if buyers[name]:
                claims = {x: owed[x] + heard[x] for x in buyers[name] if nodes[x].supplier}
                for buyer, units in shares(claims, stock[name]).items():
                    ship(buyer, units)
                last_demand[name] = sum(kits[x][name] * heard[x] for x in buyers[name])
                continue
            last_demand[name] = demand[t, name]
            stock[name] -= demand[t, name]
            if nodes[name].costs.lost_sale:
                lost[name], stock[name] = max(-stock[name], 0), max(stock[name], 0)
            arrivals[name] += [t] * arrived
            sell_down(name)
            if life := nodes[name].shelf_life:
                expired[name] = arrivals[name].count(t - life + 1)
                stock[name] -= expired[name]
                del arrivals[name][: expired[name]]

        for name, node in nodes.items():
            costs, held = node.costs, max(stock[name], 0)
            cost = costs.holding * held + (costs.backorder or 0) * max(-net(name), 0)
            cost += (costs.lost_sale or 0) * lost.get(name, 0) + costs.unit * sent[name]
            if node.storage is not None:
                cost += costs.overflow * max(held - node.storage, 0)
            cost += (costs.waste or 0) * expired.get(name, 0)
            for part, needed in kits[name].items():
                cost += needed * nodes[part].costs.holding * sum(main[name].values())
            if node.backup:
                cost += node.backup.unit * bought[name] + node.backup.fixed_order * (
                    bought[name] > 0
                )
                if node.backup.supplier:
                    cost += nodes[node.backup.supplier].costs.holding * sum(backup[name].values())
            results[t, name] = seen[name], net(name), cost
    return results
