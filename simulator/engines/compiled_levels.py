"""The compiled engine's fast path: one link, and a policy whose targets do not depend on stock."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from policies import OrderUpTo
from policies.decision import Targets
from policies.order_up_to import follows_schedule
from policies.ordering import Ordering, order_quantity
from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED, Ints
from scenarios.runtime.jit import borrowed, kernel
from simulator.engines.block import Block, Flows
from simulator.engines.random_yield import good_units
from simulator.engines.targets import BlockTargets, ScheduleTargets
from simulator.engines.world import Draws, World

_SIGN_BIT = 63
_NO_REORDERS = np.empty((0, 0), np.int64)


def targets_of(world: World, policy: OrderUpTo) -> Callable[[Draws], Targets]:
    if follows_schedule(policy):
        return ScheduleTargets(world, policy.schedule)
    return BlockTargets(world, policy._targets, policy._reads())


def run(world: World, policy: OrderUpTo, blocks: Iterable[Draws]) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    point, targets, ordering = world.actual.retailer, targets_of(world, policy), policy._ordering()
    longest, has_yield, rules = point.longest_lead_time, point.yield_rate < 1, point.orders
    for draws in blocks:
        rows, count = draws.replications, draws.periods
        if draws.first == 0:
            stocks = np.tile([point.initial_inventory, point.initial_position], (rows, 1))
            carried = np.zeros((2 if has_yield else 1, rows, longest), np.int64)
            carried[0, :, : len(point.initial_pipeline)] = point.initial_pipeline
        # What is due in each period: the good units, and with random yield the spoiled ones.
        # With a fixed lead time each period gets one shipment, which overwrites what was there.
        blank = np.zeros if draws.lead_time.size else np.empty
        due = blank((len(carried), rows, count + longest), np.int64)
        due[:, :, :longest] = carried
        order, served, net, in_transit = np.empty((4, 1, rows, count), np.int64)
        shipped = order if rules.smallest == 1 else np.empty_like(order)
        levels, reorders = targets(draws)
        is_plain = ordering == Ordering() and reorders is None and rules.smallest == 1
        _advance(
            draws,
            levels,
            _NO_REORDERS if reorders is None else reorders,
            stocks,
            due,
            (order[0], shipped[0], served[0], net[0], in_transit[0]),
            None if is_plain else (ordering, rules.smallest, rules.multiple),
            float(point.yield_rate) if has_yield else None,
            draws.lead_time[0] if draws.lead_time.size else None,
            point.mean_lead_time,
            point.lost_sales,
            _SIGN_BIT,
        )
        carried, arrived = due[:, :, count:], due[:1, :, :count]
        yield Block(draws, Flows(order, shipped, arrived, draws.demand, served, net, in_transit))


@kernel
def _advance(
    draws: Draws,
    levels: Ints,
    reorders: Ints,
    stocks: Ints,  # [replication, net inventory/position], carried from block to block
    due: Ints,
    out: tuple[Ints, Ints, Ints, Ints, Ints],
    # Numba compiles away the branch of each of these three that is None.
    rules: tuple[Ordering, int, int] | None,  # The policy's, then the supplier's.
    yield_rate: float | None,
    lead_times: Ints | None,
    lead_time: int,
    lost_sales: bool,
    sign_bit: int,
) -> None:
    def positive(x: int) -> int:
        # max(x, 0), in a form that the compiler cannot turn into a branch for chance to mispredict.
        return x & ~(x >> sign_bit)

    draws, levels, due, out = borrowed((draws, levels, due, out))
    count, yield_draw = levels.shape[1], draws.yield_draw[0]
    for r in range(len(levels)):
        level, capacity, demand = levels[r], draws.capacity[r], draws.demand[0, r]
        order, shipped, served = out[0][r], out[1][r], out[2][r]
        closing, in_transit = out[3][r], out[4][r]
        good, spoiled = due[0, r], due[-1, r]
        net, position = stocks[r, 0], stocks[r, 1]
        for p in range(count):
            if rules is None:
                wanted = positive(level[p] - position)
                sent = wanted - positive(wanted - capacity[p])
            else:
                reorder = reorders[r, p] if len(reorders) else UNLIMITED
                order[p] = order_quantity(rules[0], level[p], reorder, net, position, capacity[p])
                sent = allowed(order[p], rules[1], rules[2])
            sound = shipped[p] = sent

            arrives = np.uint64(p + (lead_time if lead_times is None else lead_times[r, p]))
            if yield_rate is not None:
                sound = good_units(sent, yield_rate, yield_draw[r, p])
                spoiled[arrives] = sent - sound + (0 if lead_times is None else spoiled[arrives])
                position -= spoiled[p]
            good[arrives] = sound + (0 if lead_times is None else good[arrives])

            net += good[p]
            served[p] = taken = min(demand[p], max(net, 0))
            if not lost_sales:
                taken = demand[p]
            net -= taken
            position += sent - taken
            closing[p], in_transit[p] = net, position - net
        stocks[r, 0], stocks[r, 1] = net, position
