"""The exact expected cost of any order-up-to policy."""

import math
from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from policies.contract import OrderUpTo, Policy, checked_levels, orders_by_level
from policies.lookahead import Lookahead
from policies.optimal import Optimal, choose_grid
from policies.solvers.levels import reach, size
from policies.solvers.levels.grid import Grid, coarse_grids, finest_within
from policies.solvers.levels.program import Program, start_matters
from policies.solvers.levels.table import Windows, tabulate
from policies.solvers.planning_model import PlanningModel, planning_model
from scenarios import Scenario, properties
from scenarios.pmf import Floats, Ints


class Price(NamedTuple):
    """A policy's cost from the dynamic program, and the reason if it is not exact."""

    exact: float | None = None
    estimate: float | None = None  # From a coarser grid.
    reason: str = ""


def price(policy: Policy, plan: Scenario, actual: Scenario, *, quick: bool = False) -> Price:
    """The expected cost in `actual` of a `policy` that was prepared from `plan`.

    With `quick`, give only an exact cost, and only if it takes a moment.
    """
    if beyond := properties.extensions(actual):
        return Price(reason=f"the dynamic program does not cover {', '.join(beyond)}")
    if not orders_by_level(policy) or policy.reorder is not None:
        return Price(reason="it is not an order-up-to policy")
    if policy.expected_yield != 1:
        return Price(reason="its orders allow for a yield")
    if plan.horizon and plan.mean_lead_time != actual.mean_lead_time:
        return Price(reason="the actual lead time moves orders out of the costed periods")
    if isinstance(policy, Optimal) and policy.planned_cost is not None and actual == plan:
        return _price_on(policy.grid, policy.planned_cost)

    model = (
        planning_model(actual)
        if actual.cycle % plan.cycle == 0
        else planning_model(actual, plan.cycle)
    )
    pricing = _Pricing(policy, model, size.QUICK_WORK / 6 if quick else size.MOST_WORK)
    exact = Grid(model, model.common_factor)
    coarse = None if quick else _coarse_grid(pricing)
    if coarse and not choose_grid(model).is_exact:
        pricing.work = size.QUICK_WORK  # A good estimate now beats an exact figure in a minute.
    result = pricing.on(exact)
    if result is None and coarse:
        pricing.work = size.MOST_WORK
        # The levels may span more than was guessed, and then need a coarser grid still.
        coarser = reversed(list(takewhile(lambda g: g.step > coarse.step, coarse_grids(model))))
        result = pricing.on(coarse) or next(filter(None, map(pricing.on, coarser)), None)
    return result or Price(
        reason="it would take too long" if quick else "the table would be too large"
    )


def _coarse_grid(pricing: "_Pricing") -> Grid | None:
    """The grid of `optimal` where it will do, so that its error cancels out of the gaps."""
    shared = choose_grid(pricing.model)
    if not shared.is_exact and pricing.fits(size.MOST_WORK)(shared):
        return shared
    return finest_within(pricing.model, pricing.fits(size.QUICK_WORK / 4))


def _price_on(grid: Grid, cost: float) -> Price:
    if grid.is_exact:
        return Price(cost)
    return Price(estimate=cost, reason="quantities this large are priced on a coarser grid")


class _Pricing:
    def __init__(self, policy: OrderUpTo, model: PlanningModel, work: float) -> None:
        self.policy, self.model, self.work = policy, model, work
        self.window = model.aci_horizon if policy.reads_announcements else 0

    def fits(self, work: float) -> Callable[[Grid], bool]:
        """A first guess at whether a grid is affordable, before the levels are known."""
        model, policy = self.model, self.policy
        a_level = policy.work_a_period if isinstance(policy, Lookahead) else 0

        def guess(grid: Grid) -> bool:
            span = np.ptp(model.myopic) + reach.shortfall_depth(model, 1e-12)
            needed = size.estimate(grid, self.window, grid.steps(span) + 1)
            return needed.fits(work - needed.entries * a_level)

        return guess

    def on(self, grid: Grid) -> Price | None:
        """The price on `grid`, or None if that is unaffordable."""
        if not self.fits(self.work)(grid):
            return None
        levels = tabulate(grid, self.window, self._levels)
        if not self.model.is_finite and not self._repeats(grid):
            return Price(reason="its levels do not repeat with the scenario's cycle")
        if not self.model.is_finite and grid.largest_demand == 0 and any(map(np.ptp, levels)):
            return Price(reason="without demand, stock creeps up to its rarest level for ever")
        start = self.model.scenario.initial_inventory if start_matters(grid) else 0
        if grid.is_exact and grid.step > 1:
            factor = math.gcd(grid.step, start, *(int(np.gcd.reduce(each)) for each in levels))
            grid = Grid(self.model, factor)
        if grid.step > 1:
            levels = [grid.nearest(each) for each in levels]
        lowest, highest = min(int(x.min()) for x in levels), max(int(x.max()) for x in levels)
        program = Program(grid, self.window, lowest, highest, grid.nearest(start))
        if not program.size.fits(self.work):
            return None
        _, cost, converged = program.solve(levels, self.work)
        if not converged:
            return Price(reason="the long-run recursion did not converge in time")
        return _price_on(grid, cost)

    def _levels(self, periods: Ints, announced: Floats) -> Ints:
        return checked_levels(self.policy, periods, announced)

    def _repeats(self, grid: Grid) -> bool:
        """Whether a sample of later cycles gets the same levels as the first."""
        stages = self.model.stages
        cycles = np.r_[0:400, 10 ** np.arange(3, 9) + 1]
        for stage in range(0, stages, max(1, stages // 8)):
            rows = next(Windows(grid, self.window, stage).chunks())
            for row in (rows[:1], rows[-1:]):
                levels = self._levels(stage + 1 + stages * cycles, row.repeat(len(cycles), axis=0))
                if np.ptp(levels):
                    return False
        return True
