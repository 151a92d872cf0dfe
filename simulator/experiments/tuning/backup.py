"""The numbers of the rules for two suppliers. They are tuned a part of the rule at a time."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, lru_cache

from policies import DualIndex, Lookahead, NoPlanError
from policies.decision import NEVER
from policies.dual_sourcing import BackupPlan, DualPlan
from policies.rule import Rule, prepared
from policies.solvers.dual_rule import DualNumbers, DualRule
from policies.solvers.planning_model import planning_model
from policies.solvers.states.backup_space import backup_model
from scenarios import Scenario, properties
from scenarios.pmf import UNLIMITED
from scenarios.runtime import progress
from scenarios.scenario import main_supplier_alone
from simulator.experiments.tuning.levels import Scales, as_tuned
from simulator.experiments.tuning.search import Parameter, search_fields
from simulator.experiments.tuning.trial import Trial
from simulator.experiments.tuning.tuner import Tuner

_CLOSE = 1.1  # A start that comes within this factor of the best so far is worth tuning.
_WEIGHT_STEP, _FINEST_WEIGHT = 20, 5
_NEVER_NEGATIVE = ("cap", "backup_gap")
Alone = Callable[[Scenario, Tuner], Lookahead]  # It gives the tuned plan for one supplier.


def ready_dual_index(policy: DualIndex, plan: Scenario, tuner: Tuner) -> Rule:
    """`policy` as it was given or, if it has no numbers yet, with those that cost least."""
    if policy.parameters or plan.backup is None:
        return prepared(policy, plan)
    with progress.task(f"Tuning {policy.name}", None):
        level, backup_level, cap, *_ = _search(plan, tuner).dual_index().numbers
    tuned = DualIndex(level, backup_level, cap if cap < UNLIMITED else None)
    tuned.name = policy.name
    return prepared(as_tuned(tuned, plan), plan)


def best_rule(plan: Scenario, tuner: Tuner, tuned_alone: Alone) -> BackupPlan:
    searching = _search(plan, tuner)
    return BackupPlan(min(searching.rules(tuned_alone), key=searching.cost))


class _Search:
    """The searches for one plan. They share their draws, and remember each cost."""

    def __init__(self, plan: Scenario, tuner: Tuner) -> None:
        assert plan.backup is not None
        self.plan, self.tuner, self.backup = plan, tuner, plan.backup
        self.scales, self.trial = Scales.of(plan), Trial(plan, tuner)
        self.demand = plan.retailer.demand.average
        self.step = math.ceil(self.scales.step / 2)
        self.finest = max(self.scales.finest, int(self.demand / 100))
        # The level of the supplier that goes second, and that the cap is for.
        self.second = "level" if self.backup.lead_time < plan.mean_lead_time else "backup_level"
        self.cost = cache(self._cost)
        self.dual_index = cache(self._dual_index)

    def _cost(self, method: DualPlan) -> float:
        return self.trial.cost(BackupPlan(method))

    def _dual_index(self) -> DualPlan:
        plan, step = self.plan, self.scales.step
        flat = DualPlan(DualRule(plan, plain=True), DualNumbers(0, 0))
        main = round(float(planning_model(plan).review_levels.mean()))
        backup = round(float(backup_model(plan).myopic.mean()))
        # Each supplier may do nearly all the work, or they may share it.
        pairs = [(main + x * step, backup - y * step) for x in (-1, 0, 2) for y in (0, 1, 3)]
        never = -10 * (main + backup + step)  # A level that no backlog should reach.
        pairs += [(main + x * step, never) for x in (0, 3)]
        pairs += [(never, backup), (main - 3 * step, backup + step)]
        shared = min((flat.at(level=x, backup_level=y) for x, y in pairs), key=self.cost)
        levels = [("level", "backup_level")]
        free = self._descend(shared, levels)

        caps = {max(1, round(x * self.scales.demand)) for x in (0.3, 0.6, 0.9, 1.2, 1.6)}
        starts = (
            x.at(cap=cap).moved(**{self.second: rise})
            for x in (shared, free)
            for cap in sorted(caps)
            for rise in (0, 2 * step)
        )
        capped = min(starts, key=self.cost)
        capped = self._descend(capped, [*levels, ("cap", self.second)])
        return min(free, capped, key=self.cost)

    def rules(self, tuned_alone: Alone) -> list[DualPlan]:
        """`dual-index`, the rule that builds ahead, and the plan for the main supplier alone."""
        plan, plain = self.plan, self.dual_index()
        seasonal = plain._replace(form=DualRule(plan, plain=False))
        usual = round(float(backup_model(plan).myopic.mean()))
        levels = [usual + round(x * self.scales.step) for x in (0, -1, -2, -4)]
        main = round(float(planning_model(plan).review_levels.mean()))
        fresh = [seasonal.at(level=main, backup_level=x, cap=UNLIMITED) for x in levels]
        candidates = [seasonal, plain, self._tuned([seasonal, *fresh])]
        if properties.main_keeps_up(plan):
            alone = main_supplier_alone(plan)
            with suppress(NoPlanError):
                policy = tuned_alone(alone, self.tuner.for_one_node)
                seasonal.form.plans = {}
                topped_up = DualPlan(seasonal.form, DualNumbers(0, NEVER), policy)
                shifts = (0, -self.scales.step, -3 * self.scales.step)
                starts = [topped_up.at(level=x, backup_level=y) for x in shifts for y in levels]
                candidates.append(topped_up)
                if min(map(self.cost, starts)) < _CLOSE * min(map(self.cost, candidates)):
                    candidates.append(self._tuned(starts))
                seasonal.form.plans = None
        return candidates

    def _tuned(self, starts: Sequence[DualPlan]) -> DualPlan:
        """Try a few settings for each part of the rule, and then move all its numbers."""
        plan, rates, backup = self.plan, planning_model(self.plan).retailer.costs, self.backup
        rule = min(starts, key=self.cost)
        pairs = [("level", "backup_level")]

        def improved(options: Sequence[DualPlan]) -> DualPlan:
            return min(rule, *options, key=self.cost)

        for prefix, fixed in (("", rates.fixed_order), ("backup_", backup.fixed_order)):
            level, gap = f"{prefix}level", f"{prefix}gap"
            if fixed or (not prefix and plan.orders.smallest > 1):
                batch = rates._replace(fixed_order=fixed).economic_order_quantity(self.demand)
                sizes = [(round(x * batch), y) for x in (0.5, 1, 1.4) for y in (0, 0.5, 0.9)]
                bases = dict.fromkeys(x.at(cap=UNLIMITED) for x in (rule, *starts[1:3]))
                rule = improved(
                    [
                        x.moved(**{gap: units, level: round(y * units)})
                        for x in bases
                        for units, y in sizes
                    ]
                )
                pairs.append((gap, level))
        if plan.capacity is not None or plan.cycle > 1:
            rule = self._descend(rule, pairs)
            for prefix in ("", "backup_"):
                level, threshold, weight = (prefix + x for x in ("level", "threshold", "weight"))
                options = [
                    rule.at(**{threshold: round(x * self.demand), weight: y}).moved(**{level: z})
                    for x in (0.5, 1, 1.4)
                    for y in (40, 80)
                    for z in (0, -self.scales.step)
                ]
                rule = improved(options)
                if not getattr(rule.numbers, weight):
                    rule = rule.at(**{threshold: round(self.demand)})
                pairs += [(threshold, level), (weight, level)]
        caps = {max(1, round(x * self.scales.demand)) for x in (0.5, 1, 1.3, 1.7)}
        rule = improved([rule.at(cap=cap) for cap in (*sorted(caps), UNLIMITED)])
        if rule.numbers.cap < UNLIMITED:
            pairs.append(("cap", self.second))
        return self._descend(rule, pairs)

    def _descend(self, rule: DualPlan, pairs: Sequence[tuple[str, str]]) -> DualPlan:
        """Move the numbers in these `pairs`, alone and together."""

        def at(numbers: DualNumbers) -> DualPlan:
            return rule._replace(numbers=numbers)

        parameters = [
            Parameter(key, _WEIGHT_STEP, _FINEST_WEIGHT, 0, 100)
            if key.endswith("weight")
            else Parameter(key, self.step, self.finest, 0 if key in _NEVER_NEGATIVE else -math.inf)
            for key in dict.fromkeys(key for pair in pairs for key in pair)
        ]
        return at(
            search_fields(lambda x: self.cost(at(x)), parameters, rule.numbers, coupled=pairs)
        )


_search = lru_cache(maxsize=1)(_Search)
