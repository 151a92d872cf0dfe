"""A plain simulator of nodes and links, written from the manual. It shares no code with ours.

It replays a trace's demand and outside capacity, and covers fixed lead times, order delays, lost
sales, backups and storage.
"""

import math
from collections import defaultdict
from fractions import Fraction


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
    buyers = {x: [y for y in nodes if nodes[y].supplier == x] for x in [None, *nodes]}
    top_down = list(buyers[None])
    for name in top_down:
        top_down += buyers[name]
    stock = {name: node.initial_inventory for name, node in nodes.items()}
    owed, last_demand = dict.fromkeys(nodes, 0), dict.fromkeys(nodes)
    post = {name: defaultdict(int) for name in nodes}  # Orders, by the period they are heard in.
    main, backup = ({name: defaultdict(int) for name in nodes} for _ in range(2))
    results = {}

    def net(name):
        return stock[name] - sum(owed[buyer] for buyer in buyers[name])

    def on_way(name):
        return sum(sum(queue[name].values()) for queue in (post, main, backup)) + owed[name]

    for t in range(1, plan.periods + 1):
        seen, wanted = {}, {}
        for name in reversed(top_down):
            own, last = net(name), last_demand[name]
            if plan.ordering == "in_turn" and buyers[name]:
                last = sum(post[buyer][t] for buyer in buyers[name])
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
        for name, units in bought.items():
            backup[name][t + nodes[name].backup.lead_time] += units

        sent, lost = shares({name: heard[name] for name in buyers[None]}, capacity[t]), {}
        for name in top_down:
            main[name][t + nodes[name].lead_time] += sent[name]
            stock[name] += main[name].pop(t, 0) + backup[name].pop(t, 0)
            if buyers[name]:
                sent |= shares({x: owed[x] + heard[x] for x in buyers[name]}, stock[name])
                for buyer in buyers[name]:
                    stock[name] -= sent[buyer]
                    owed[buyer] += heard[buyer] - sent[buyer]
                last_demand[name] = sum(heard[buyer] for buyer in buyers[name])
            else:
                last_demand[name] = demand[t, name]
                stock[name] -= demand[t, name]
                if nodes[name].costs.lost_sale:
                    lost[name], stock[name] = max(-stock[name], 0), max(stock[name], 0)

        for name, node in nodes.items():
            costs, held = node.costs, max(stock[name], 0)
            cost = costs.holding * held + (costs.backorder or 0) * max(-net(name), 0)
            cost += (costs.lost_sale or 0) * lost.get(name, 0) + costs.unit * sent[name]
            if node.storage is not None:
                cost += costs.overflow * max(held - node.storage, 0)
            if node.supplier:
                cost += nodes[node.supplier].costs.holding * sum(main[name].values())
            if node.backup:
                cost += node.backup.unit * bought[name] + node.backup.fixed_order * (
                    bought[name] > 0
                )
                if node.backup.supplier:
                    cost += nodes[node.backup.supplier].costs.holding * sum(backup[name].values())
            results[t, name] = seen[name], net(name), cost
    return results
