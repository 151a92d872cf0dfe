"""Lower bounds on cost, for when the optimum is not known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policies import NoPlanError, Optimal
from policies.evaluation import exact_cost
from policies.level_rule import orders_the_shortfall
from policies.rule import Rule
from policies.solvers.echelons.optimum import why_not_optimal
from policies.solvers.levels.clairvoyant import SUPPORTS, least_costs, path_costs
from policies.solvers.levels.rolling_levels import choose_grid
from policies.solvers.planning_model import planning_model
from scenarios import properties
from scenarios.features import beyond
from scenarios.pmf import Ints, in_whole_cycles
from scenarios.runtime import progress
from simulator.engines.world import World
from simulator.kernels.one_link import targets_of
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate
from simulator.studies.comparing.outcome import Outcome
from simulator.studies.study import Study

_FINITE_PATHS, _LONG_PATHS = 2_000, 20
_PERIODS = 100_000


class Bound(NamedTuple):
    """The bound, and each policy's gap to it. On a coarser grid the gaps are estimates."""

    cost: Estimate
    gaps: list[Estimate]
    is_estimate: bool


def lower_bound_of(study: Study, outcomes: Sequence[Outcome], *, quick: bool) -> Bound | None:
    """Only where the plan holds, and its optimum is not known."""
    plan, lineup, settings = study.world.plan, study.lineup, study.settings
    if study.world.actual != plan or (plan.nodes and not why_not_optimal(plan)):
        return None
    if not plan.nodes:
        if beyond(plan, SUPPORTS) or Optimal.name not in lineup.left_out:
            return None
        return lower_bound(study.world, lineup.policies, settings.seed, settings.confidence)
    # A network's bound is solved for, so only the simulated costs give the gaps a margin.
    least = exact_cost.lower_bound(plan, quick=quick)
    if (cost := least.cost) is None:
        return None
    gaps = [each.cost.shifted(-1, 1 / cost) if cost else Estimate() for each in outcomes]
    return Bound(Estimate(cost, least.exact, least.exact), gaps, least.exact is None)


def lower_bound(
    world: World, policies: Sequence[Rule], seed: int, confidence: float
) -> Bound | None:
    """For one link, from knowing all capacity at once.

    Each policy, and the best possible orders, are evaluated on the same sampled capacity paths.
    Demand is averaged out exactly, so the gaps are far tighter than simulated costs would give.
    """
    plan = world.plan
    try:
        grid = choose_grid(planning_model(plan))
    except NoPlanError:
        return None
    run_out = 0
    if plan.horizon:
        length, count = plan.horizon, min(_FINITE_PATHS, max(_LONG_PATHS, _PERIODS // plan.horizon))
    else:
        run_out = in_whole_cycles(100 + 10 * properties.relaxation_time(plan), plan.cycle)
        length = run_out + in_whole_cycles(max(_PERIODS / _LONG_PATHS, run_out), plan.cycle)
        count = _LONG_PATHS
    if length * count > 100 * _PERIODS:
        return None
    groups = [list(blocks) for blocks in world.draws(seed, range(count), length)]
    paths = _joined([[d.capacity[:, : d.periods] for d in group] for group in groups])

    with progress.task("Bounding", 1 + len(policies)) as advance:
        best = path_costs(grid, paths, None, run_out)
        if best is None:
            return None
        on_grid = grid.is_exact and not (
            plan.horizon and plan.retailer.initial_position % grid.step
        )
        least = best if on_grid else least_costs(grid, paths, run_out)
        if least is None:
            return None
        gaps = []
        for policy in policies:
            advance(1)
            costs = None
            if orders_the_shortfall(policy):
                levels = _joined([[targets_of(world, policy)(d).levels for d in g] for g in groups])
                on_grid &= not (levels % grid.step).any()
                costs = path_costs(grid, paths, levels, run_out)
            ratio = Estimate() if costs is None else intervals.ratio(costs, best, confidence)
            gaps.append(ratio.shifted(-1))
    return Bound(intervals.mean(least, confidence).clipped(0), gaps, not on_grid)


def _joined(blocks: list[list[Ints]]) -> Ints:
    return np.vstack([np.hstack(group) for group in blocks])
