"""Expected costs by trying every order in an explicit pipeline. Shares no code with the solvers."""

from functools import cache
from itertools import product
from math import prod

import numpy as np

from scenarios import Backup


def _outcomes(distribution, period, last=None, steps=1):
    """Each value with its chance, `steps` periods after the value `last` was seen."""
    pmfs = distribution.pmfs()
    pmf = pmfs[(period - 1) % len(pmfs)]
    values, chances = pmf.values.tolist(), pmf.probabilities.tolist()
    if last is not None and distribution.distribution == "markov":
        values = list(distribution.values)
        chances = np.linalg.matrix_power(distribution.transitions, steps)[values.index(last)]
    elif getattr(distribution, "start", None):
        values, chances = distribution.values, distribution.start
    elif last is not None and (stays := distribution.persistence**steps):
        chances = [
            (1 - stays) * p + stays * (v == last) for v, p in zip(values, chances, strict=True)
        ]
    return list(zip(values, chances, strict=True))


def expected_cost(scenario, level=None, *, order=None):
    """The least expected cost. Or that of ordering up to `level(period, announced)`, or of
    ordering `order(period, net, pipeline, capacity, announced, last_demand)`. With a backup, that
    gets both pipelines, and may return a pair."""
    last, lead_time, horizon = scenario.periods, scenario.lead_time, scenario.aci_horizon
    costs, rules = scenario.costs, scenario.orders
    backup = scenario.backup or Backup(unit=0, capacity=0, lead_time=lead_time)
    delay = min(lead_time, backup.lead_time)
    is_linked = not scenario.demand.is_independent

    def news(period, seen):
        """A period's capacity as it shows, and the last one that showed as it is."""
        if (period - 1) % rules.every:
            return [(0, seen, 1.0)]
        remember = not scenario.capacity.is_independent
        outcomes = _outcomes(scenario.capacity, period, seen, rules.every)
        return [(z, z if remember else None, p) for z, p in outcomes]

    @cache
    def value(period, net, pipeline, second, known, seen, last_demand):
        if period > last + delay:
            return 0.0
        orders = range(known[0] + 1) if known else [0]
        orders = [q for q in orders if not q or (q >= rules.minimum and not q % rules.multiple)]
        purchases = range(backup.capacity + 1) if known else [0]
        if level and known:
            orders = [min(known[0], max(0, level(period, known[1:]) - net - sum(pipeline)))]
        if order and known:
            on_way = (pipeline, second) if scenario.backup else pipeline
            wanted = order(period, net, on_way, known[0], known[1:], last_demand)
            wanted, *purchases = wanted if isinstance(wanted, tuple) else (wanted, 0)
            orders = [max(q for q in orders if q <= wanted)]
        coming = [((), seen, 1.0)]
        if period + horizon < last:
            coming = [((z,), now, p) for z, now, p in news(period + horizon + 1, seen)]

        def cost_of(shipped, bought):
            arrival, *rest = (*pipeline, shipped)
            received, *others = (*second, bought)
            total = costs.fixed_order * (shipped > 0) + costs.unit * shipped
            total += backup.fixed_order * (bought > 0) + backup.unit * bought
            for demand, chance in _outcomes(scenario.demand, period, last_demand):
                closing = net + arrival + received - demand
                now = max(costs.holding * closing, -costs.shortage * closing) * (period > delay)
                closing = max(closing, 0) if costs.lost_sale else closing
                remembered = demand if is_linked else None
                later = sum(
                    p
                    * value(
                        period + 1, closing, (*rest,), (*others,), known[1:] + z, newest, remembered
                    )
                    for z, newest, p in coming
                )
                total += chance * (now + scenario.discount * later)
            return total

        return min(cost_of(*pair) for pair in product(orders, purchases))

    firsts = [((), None, 1.0)]
    for period in range(1, min(horizon + 1, last) + 1):
        firsts = [
            ((*w, z), now, p * q) for w, seen, p in firsts for z, now, q in news(period, seen)
        ]
    opening = (*scenario.initial_pipeline, *[0] * lead_time)[:lead_time]
    second = (*backup.initial_pipeline, *[0] * backup.lead_time)[: backup.lead_time]
    return sum(
        p * value(1, scenario.initial_inventory, opening, second, w, seen, None)
        for w, seen, p in firsts
    )


def least_network_cost(scenario):
    """The same for a finite network with backorders, trying every shipment on every link."""
    points, last, horizon = list(scenario.network), scenario.periods, scenario.aci_horizon
    order_of_events, shops = scenario.network.top_down, scenario.network.shops

    def shipments(stocks, pipelines, capacity, todo):
        """Every way to ship from the top down, as the stocks and pipelines that it leaves."""
        if not todo:
            yield stocks, pipelines
            return
        k, supplier = todo[0], points[todo[0]].supplier
        for units in range((capacity if supplier < 0 else stocks[supplier]) + 1):
            arrival, *rest = (*pipelines[k], units)
            moved = [x + arrival * (j == k) - units * (j == supplier) for j, x in enumerate(stocks)]
            on_way = (*pipelines[:k], (*rest,), *pipelines[k + 1 :])
            yield from shipments(moved, on_way, capacity - units * (supplier < 0), todo[1:])

    @cache
    def after_shipping(period, stocks, pipelines, announced):
        total = sum(p.costs.transit * sum(x) for p, x in zip(points, pipelines, strict=True))
        news = [((), 1.0)]
        if period + horizon < last:
            news = [((z,), p) for z, p in _outcomes(scenario.capacity, period + horizon + 1)]
        for demands in product(*(_outcomes(points[k].demand, period) for k in shops)):
            closing = list(stocks)
            for k, (demand, _) in zip(shops, demands, strict=True):
                closing[k] -= demand
            rates = zip((p.costs for p in points), closing, strict=True)
            now = sum(max(r.holding * x, -r.backorder * x) for r, x in rates)
            later = sum(
                p * value(period + 1, (*closing,), pipelines, announced + z) for z, p in news
            )
            total += prod(p for _, p in demands) * (now + scenario.discount * later)
        return total

    @cache
    def value(period, stocks, pipelines, known):
        if period > last:
            return 0.0
        ways = shipments(stocks, pipelines, known[0], order_of_events)
        return min(after_shipping(period, (*x,), on_way, known[1:]) for x, on_way in ways)

    stocks = tuple(point.initial_inventory for point in points)
    opening = tuple((*p.initial_pipeline, *[0] * p.lead_time)[: p.lead_time] for p in points)
    firsts = [_outcomes(scenario.capacity, t) for t in range(1, min(horizon + 1, last) + 1)]
    return sum(
        prod(p for _, p in seen) * value(1, stocks, opening, tuple(z for z, _ in seen))
        for seen in product(*firsts)
    )
