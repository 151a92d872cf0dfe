"""The compiled engine's fast path: one link, and a policy whose targets do not depend on stock."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from policies import OrderUpTo
from policies.decision import Targets
from policies.order_up_to import follows_schedule
from policies.ordering import Ordering, order_quantity
from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import borrowed, kernel
from simulator.engines.block import Block, Flows
from simulator.engines.random_yield import good_units
from simulator.engines.targets import BlockTargets, ScheduleTargets
from simulator.engines.world import Draws, World

Rules = tuple[Ordering, int, int]  # The policy's, then the supplier's smallest order and pack.
NO_RULES = Ordering(), 1, 1
_NO_REORDERS = np.empty((0, 0), np.int64)


def rules_of(world: World, policy: OrderUpTo) -> Rules:
    orders = world.actual.retailer.orders
    return policy._ordering(), orders.smallest, orders.multiple


def targets_of(world: World, policy: OrderUpTo) -> Callable[[Draws], Targets]:
    if follows_schedule(policy):
        return ScheduleTargets(world, policy.schedule)
    return BlockTargets(world, policy._targets, policy._reads())


def run(world: World, policy: OrderUpTo, blocks: Iterable[Draws]) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    point, targets = world.actual.retailer, targets_of(world, policy)
    longest, lead_time, lost_sales = point.longest_lead_time, point.mean_lead_time, point.lost_sales
    yield_rate = float(point.yield_rate) if point.yield_rate < 1 else None
    rules, cuts_orders = rules_of(world, policy), point.orders.smallest > 1
    for draws in blocks:
        _, rows, count = draws.demand.shape
        if draws.first == 0:
            stocks = np.tile([point.initial_inventory, sum(point.initial_pipeline)], (rows, 1))
            carried = np.zeros((1 if yield_rate is None else 2, rows, longest), np.int64)
            carried[0, :, : len(point.initial_pipeline)] = point.initial_pipeline
        # What is due in each period: the good units, and with random yield the spoiled ones.
        # With a fixed lead time each period gets one shipment, which overwrites what was there.
        lead_times = draws.lead_time[0] if draws.lead_time.size else None
        blank = np.empty if lead_times is None else np.zeros
        due = blank((len(carried), rows, count + longest), np.int64)
        due[:, :, :longest] = carried
        out = np.empty((5 if cuts_orders else 4, 1, rows, count), np.int64)
        levels, reorders = targets(draws)
        advance(
            (draws.demand, draws.capacity, draws.yield_draw),
            levels,
            _NO_REORDERS if reorders is None else reorders,
            stocks,
            due,
            out,
            None if rules == NO_RULES and reorders is None else rules,
            yield_rate,
            lead_times,
            lead_time,
            lost_sales,
        )
        carried, arrived = due[:, :, count:], due[:1, :, :count]
        yield Block(draws, Flows(out[-1], out[3], arrived, draws.demand, out[0], out[1], out[2]))


@kernel
def advance(
    draws: tuple[Ints, Ints, Floats],  # Demand, capacity and the draws for yield.
    levels: Ints,
    reorders: Ints,
    stocks: Ints,  # [replication, net inventory/in transit], carried from block to block
    due: Ints,
    out: Ints,  # Served, net inventory, in transit, shipped, and last the order if that differs.
    # Numba compiles away the branch of each of these three that is None.
    rules: Rules | None,
    yield_rate: float | None,
    lead_times: Ints | None,
    lead_time: int,
    lost_sales: bool,
) -> None:
    (demands, capacities, yield_draw), levels, due, out = borrowed((draws, levels, due, out))
    for r in range(len(levels)):
        level, capacity, demand = levels[r], capacities[r], demands[0, r]
        served, closing, in_transit = out[0, 0, r], out[1, 0, r], out[2, 0, r]
        shipped, order = out[3, 0, r], out[-1, 0, r]
        good, spoiled = due[0, r], due[-1, r]
        net, on_way = stocks[r, 0], stocks[r, 1]
        for p in range(len(level)):
            position = net + on_way
            if rules is None:
                sent = min(max(level[p], position), position + capacity[p]) - position
            else:
                reorder = reorders[r, p] if len(reorders) else UNLIMITED
                order[p] = order_quantity(rules[0], level[p], reorder, net, position, capacity[p])
                sent = allowed(order[p], rules[1], rules[2])
            sound = shipped[p] = sent

            arrives = np.uint64(p + (lead_time if lead_times is None else lead_times[r, p]))
            if yield_rate is not None:
                sound = good_units(sent, yield_rate, yield_draw[0, r, p])
                spoiled[arrives] = sent - sound + (0 if lead_times is None else spoiled[arrives])
                on_way -= spoiled[p]
            good[arrives] = sound + (0 if lead_times is None else good[arrives])
            on_way += sent - good[p]
            net += good[p]

            left = max(net - demand[p], 0)
            served[p] = max(net, 0) - left
            net = left if lost_sales else net - demand[p]
            closing[p], in_transit[p] = net, on_way
        stocks[r, 0], stocks[r, 1] = net, on_way
