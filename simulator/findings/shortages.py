"""When supply fell short in one run, when that was announced, and which periods show it best."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scenarios.orders import takes_orders
from scenarios.pmf import Floats
from simulator.engines.world import World

if TYPE_CHECKING:
    import pandas as pd

_SHOWN, _MOST_SHOWN = 24, 60  # Periods, so that each can be told from the next.
_BEFORE = 4  # The periods shown before the first that could hear of a shortage.


class Shortages(NamedTuple):
    """All are periods, counted from 1."""

    shown: range
    short: list[int]  # The outside supplier's capacity was below mean demand.
    foreseen: range  # From the announcement of the clearest shortage until it began.


def shortages(world: World, trace: "pd.DataFrame", skipped: int) -> Shortages:
    """Around a shock that follows the `skipped` periods, or else the clearest later shortage.

    They depend on supply alone, so the plots of all policies show the same periods.
    """
    nodes, notice = len(world.network), min(world.window, world.on_time)
    capacity = trace["capacity"].to_numpy(float).reshape(-1, nodes)[:, world.network.tops]
    count, needed = len(capacity), _needed(world, len(capacity))
    lack = np.maximum(needed - capacity.max(axis=1), 0)
    length = max(_SHOWN, 2 * notice + _BEFORE, world.plan.cycle)
    length = count if world.horizon and count <= _MOST_SHOWN else min(length, _MOST_SHOWN, count)
    before = min(notice + _BEFORE, 2 * length // 3)

    def clarity(start: int) -> float:
        """The clearest shortage is deep, and follows a calm. Indexes here count from 0."""
        return float(lack[start:][: max(notice, 2)].sum() - 4 * lack[:start][-before:].sum())

    last = skipped + world.every if world.actual.shocks else count
    starts = [start for start in range(max(skipped, 1), min(last, count)) if lack[start]]
    start = max(starts, key=clarity, default=skipped)
    first = max(0, min(start - before, count - length))
    shown = range(first + 1, first + length + 1)
    foreseen = range(0)
    for ahead in range(1, min(notice, start) + 1) if starts else ():
        if trace[f"announced_{ahead}"].iloc[(start - ahead) * nodes] < needed[start]:
            foreseen = range(start + 1 - ahead, start + 1)
    return Shortages(shown, [period for period in shown if lack[period - 1]], foreseen)


def _needed(world: World, count: int) -> Floats:
    """What each period's orders must bring in to meet the plan's mean demand."""
    network = world.plan.network
    tops, periods = [network[top] for top in network.tops], np.arange(1, count + 1)
    means = np.array([pmf.mean for pmf in network.total_demand.pmfs()])
    grossed_up = network.flow_needed()[network.tops].sum() / (network.total_demand.average or 1)
    lasting = range(min(point.orders.every for point in tops))
    served = periods - 1 + (network.longest_journey if world.is_network else world.uncosted)
    needed = grossed_up * sum(means[(served + later) % len(means)] for later in lasting)
    is_open = np.any([takes_orders(periods, point.orders.every) for point in tops], axis=0)
    return np.where(is_open & (periods <= (world.horizon or count)), needed.round(6), 0)
