"""Following policies through a shock, beside the same draws without it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from policies.rule import Rule
from scenarios import properties
from scenarios.pmf import Floats, Ints, in_whole_cycles
from scenarios.runtime import progress
from simulator import engine_choice
from simulator.engines.block import Block
from simulator.engines.world import World
from simulator.experiments.experiment import breadth
from simulator.statistics.collector import Design

_LONGEST_WATCH = 5_000
_EFFORT = 300_000
_MOST_FOLLOWED, _FEWEST_RUNS = 1_000, 30


class Aftermath(NamedTuple):
    recovery: Floats  # For each replication, the periods until service is normal for good.
    unrecovered: float  # The share of replications that ended before that.
    # The mean `net_inventory` by `period`, and customers' backlog and lost sales as `unmet`.
    path: dict[str, Floats | Ints]


def window(world: World, seed: int, replications: int | None) -> Design:
    """A long-run average would hide a shock, so measure from its first warning to its end."""
    actual = world.actual
    first, last = _span(world)
    demand = (
        properties.bottleneck(actual).demand if actual.nodes else actual.retailer.demand.average
    )
    slack = properties.mean_supply(actual) - demand
    missed = sum((s.last - s.first + 1) * demand * max(1, s.demand) for s in actual.shocks)
    catching_up = 3 * missed / slack if slack > 0 else 0
    watch = min(_LONGEST_WATCH, 10 + catching_up + 2 * properties.relaxation_time(actual))
    start = max(0, first - 2 - world.window)
    length = last + world.longest_lead_time + math.ceil(watch) - start
    length = in_whole_cycles(length, actual.cycle)
    effort = _EFFORT // breadth(world)
    count = replications or min(2_000, max(_FEWEST_RUNS, effort // (start + length)))
    return Design(seed, range(count), start, length)


def follow(world: World, policy: Rule, design: Design, engine: str) -> Aftermath:
    """Recovery runs from the shock's end to the last period with more demand unmet than without.

    Service can be normal for a while and then suffer, as when stock for a peak was never built.
    """
    calm, last = world.without_shocks(), _span(world)[1]
    shown = slice(0 if world.horizon else design.warmup, design.periods)
    total, recoveries, open_ended = np.zeros((2, shown.stop - shown.start)), [], 0
    runs = design.replications[: max(_MOST_FOLLOWED // breadth(world), _FEWEST_RUNS)]
    groups = (each.draws(design.seed, runs, design.periods) for each in (world, calm))
    with progress.task(f"Following {policy.name}", len(runs)) as advance:
        for hit, spared in zip(*groups, strict=True):
            # One run after the other, as a policy with a global memory would need.
            net, unmet = _watched(world, engine_choice.play(world, policy, engine, hit), shown)
            usual_net, usual = _watched(
                calm, engine_choice.play(calm, policy, engine, spared), shown
            )
            total += net.sum(axis=0), unmet.sum(axis=0)
            periods = np.arange(shown.start, shown.stop) + 1
            worse = unmet > usual
            recoveries.append(np.where(worse, periods - last, 0).max(axis=1, initial=0))
            behind = worse[:, -1]
            if not world.horizon:  # The run goes on, so missing stock may yet be felt.
                behind = behind | (net[:, -1] < usual_net[:, -1])
            open_ended += int(behind.sum())
            advance(len(net))
    count = len(runs)
    path = {"period": periods, "net_inventory": total[0] / count, "unmet": total[1] / count}
    return Aftermath(np.concatenate(recoveries).astype(float), open_ended / count, path)


def _watched(world: World, blocks: Iterable[Block], shown: slice) -> tuple[Ints, Ints]:
    """All stock less customers' backlog, and their backlog and lost sales together.

    Both are [replication, period], from `shown.start` on.
    """
    shops = world.network.shops
    leaving = [shop for shop in shops if world.network[shop].lost_sales]
    nets, unmet = [], []
    for draws, flows, _ in blocks:
        kept = np.s_[:, max(0, shown.start - draws.first) :]
        backlog = np.maximum(-flows.net_inventory[shops], 0).sum(axis=0)
        lost = (draws.demand[leaving] - flows.served[leaving]).sum(axis=0)
        nets.append((flows.stock.sum(axis=0) - backlog)[kept])
        unmet.append((backlog + lost)[kept])
    return np.hstack(nets), np.hstack(unmet)


def _span(world: World) -> tuple[int, int]:
    shocks = world.actual.shocks
    return min(shock.first for shock in shocks), max(shock.last for shock in shocks)
