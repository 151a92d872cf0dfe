"""The compiled engine. A level does not depend on stock, so a block's levels come in one call."""

from collections.abc import Iterable, Iterator

import numpy as np

from policies import OrderUpTo
from scenarios.pmf import Ints
from scenarios.runtime.jit import kernel
from simulator.engines.block import Block, Flows
from simulator.engines.levels import Levels
from simulator.engines.streams import good_units
from simulator.engines.world import Draws, World

_SIGN_BIT = 63


def run(world: World, policy: OrderUpTo, blocks: Iterable[Draws]) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    actual, levels = world.actual, Levels(world, policy)
    lead_time, longest = actual.mean_lead_time, world.longest_lead_time
    for draws in blocks:
        rows, count = draws.demand.shape
        if draws.first == 0:
            stocks = np.full((rows, 2), actual.initial_inventory)
            carried = np.zeros((1 + (actual.yield_rate < 1), rows, longest), np.int64)
        # What is due in each period: the good units, and with random yield the spoiled ones.
        due = np.zeros((len(carried), rows, count + longest), np.int64)
        due[:, :, :longest] = carried
        shipped, served, net, in_transit = np.empty((4, rows, count), np.int64)
        _advance(
            draws,
            levels.of(draws),
            stocks,
            due,
            (shipped, served, net, in_transit),
            policy.reorder,
            None if policy.expected_yield == 1 else float(policy.expected_yield),
            None if actual.yield_rate == 1 else float(actual.yield_rate),
            draws.lead_time if draws.lead_time.size else None,
            lead_time,
            actual.lost_sales,
            _SIGN_BIT,
        )
        carried = due[:, :, count:]
        yield Block(draws, Flows(shipped, shipped, due[0, :, :count], served, net, in_transit))


@kernel
def _advance(
    draws: Draws,
    levels: Ints,
    stocks: Ints,  # [replication, net inventory/position], carried from block to block
    due: Ints,
    out: tuple[Ints, Ints, Ints, Ints],
    # Numba compiles away the branch of each of these four that is None.
    reorder: int | None,
    expected_yield: float | None,
    yield_rate: float | None,
    lead_times: Ints | None,
    lead_time: int,
    lost_sales: bool,
    sign_bit: int,
) -> None:
    def positive(x: int) -> int:
        # max(x, 0), in a form that the compiler cannot turn into a branch for chance to mispredict.
        return x & ~(x >> sign_bit)

    count, luck = levels.shape[1], draws.luck
    for r in range(len(levels)):
        level, capacity, demand = levels[r], draws.capacity[r], draws.demand[r]
        shipped, served, closing, in_transit = out[0][r], out[1][r], out[2][r], out[3][r]
        good, spoiled = due[0, r], due[-1, r]
        net, position = stocks[r, 0], stocks[r, 1]
        for p in range(count):
            wanted = positive(level[p] - position)
            if reorder is not None:
                wanted *= position <= reorder
            if expected_yield is not None:
                wanted = int(wanted / expected_yield + 0.5)
            sent = sound = shipped[p] = wanted - positive(wanted - capacity[p])

            arrives = np.uint64(p + (lead_time if lead_times is None else lead_times[r, p]))
            if yield_rate is not None:
                sound = good_units(sent, yield_rate, luck[r, p])
                spoiled[arrives] += sent - sound
                position -= spoiled[p]
            good[arrives] += sound

            net += good[p]
            served[p] = taken = min(demand[p], max(net, 0))
            if not lost_sales:
                taken = demand[p]
            net -= taken
            position += sent - taken
            closing[p], in_transit[p] = net, position - net
        stocks[r, 0], stocks[r, 1] = net, position
