"""Tuning `lookahead`, wherever its plan is only an approximation."""

import math
from functools import cache, lru_cache

from policies import Lookahead
from policies.contract import prepare_checked
from policies.lookahead import Base, Tuning
from scenarios import Scenario
from scenarios.pmf import Floats
from scenarios.runtime import progress
from simulator.experiments.tuning.levels import Scales, best_level, best_min_max
from simulator.experiments.tuning.search import Direction, Point, descend_in_turn
from simulator.experiments.tuning.trial import Trial
from simulator.statistics import intervals

# A simpler policy that comes within this factor of the tuned plan is worth tuning in its turn.
_CLOSE = 1.01
_WEIGHT_STEP, _FINEST_WEIGHT = 20, 10


def ready_lookahead(policy: Lookahead, plan: Scenario, workers: int) -> Lookahead:
    prepare_checked(policy, plan)
    if policy._needs_tuning():
        policy._tuning, policy._is_tuned = best_tuning(plan, workers), True
    return policy


@lru_cache(maxsize=2)
def best_tuning(plan: Scenario, workers: int) -> Tuning:
    with progress.task(f"Tuning {Lookahead.name}", None):
        return _Search(plan, workers).best()


class _Search:
    def __init__(self, plan: Scenario, workers: int) -> None:
        self.plan, self.workers, self.scales = plan, workers, Scales.of(plan)
        self.policy, self.trial = Lookahead(), Trial(plan, workers)
        prepare_checked(self.policy, plan)
        self.policy._plans = {}
        self.in_batches = plan.costs.fixed_order > 0 or plan.orders.smallest > 1
        self.costs = cache(self._costs)

    def best(self) -> Tuning:
        best = self._from(Tuning())
        (level,) = best_level(self.plan, self.workers)
        simpler = [Tuning("flat", level)]
        if self.in_batches:
            reorder, top = best_min_max(self.plan, self.workers)
            simpler.append(Tuning("flat", top, gap=max(1, top - reorder)))
        if self.policy._heuristic:
            simpler.append(Tuning("heuristic"))
        if self.policy._short:
            simpler.append(Tuning("short"))
        rival = min(simpler, key=self.cost)
        if self.cost(rival) < _CLOSE * self.cost(best):
            best = min(best, self._from(rival), key=self.cost)
        # A saving that the draws cannot confirm is as likely to be a loss.
        saving = intervals.mean(self.costs(Tuning()) - self.costs(best), 0.8)
        return best if (saving.low or 0) > 0 else Tuning()

    def cost(self, tuning: Tuning) -> float:
        return math.inf if tuning.cap < 1 else float(self.costs(tuning).mean())

    def _costs(self, tuning: Tuning) -> Floats:
        self.policy._tuning = tuning
        return self.trial.costs(self.policy)

    def _from(self, start: Tuning) -> Tuning:
        plan, point, (step, finest) = self.plan, self.plan.retailer, self.scales[-2:]
        base: Base = start.base

        def cost(numbers: Point) -> float:
            return self.cost(Tuning(base, *numbers))

        step = math.ceil(step / 2)
        directions = [Direction((1, 0, 0, 0), step, finest)]
        if plan.aci_horizon and plan.capacity and plan.capacity.is_random:
            directions.append(Direction((0, 1, 0, 0), _WEIGHT_STEP, _FINEST_WEIGHT))
            directions.append(Direction((1, -_FINEST_WEIGHT, 0, 0), 1))
        if self.in_batches:
            directions += [Direction((x, 0, 1, 0), step, finest) for x in (0, 1)]
        best = descend_in_turn(cost, start[1:], directions)
        if point.lost_sales and point.longest_lead_time:
            shift, weight, gap, _ = best
            caps = self.scales.caps(plan)
            capped = min(((shift + x, weight, gap, c) for c in caps for x in (0, step)), key=cost)
            directions += [Direction((x, 0, 0, 1), math.ceil(step / 2), finest) for x in (0, -1)]
            if cost(capped) < _CLOSE * cost(best):
                best = min(best, descend_in_turn(cost, capped, directions), key=cost)
        return Tuning(base, *best)
