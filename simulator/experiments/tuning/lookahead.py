"""What `optimal`, `no-aci` and `lookahead` order by on one link: a table, or a tuned rule."""

import copy
import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache, partial
from typing import Any

from policies import Lookahead, MinMax, NoAci, NoPlanError, exact, notes, projection
from policies.level_rule import LevelRule
from policies.lookahead import Tuning
from policies.optimal import ByStates
from policies.projection import Projecting, Projection
from policies.rule import R, Rule, prepared
from policies.solvers.signals import on_time
from scenarios import Announcements, Scenario, properties
from scenarios.moments import moments_of
from scenarios.runtime import progress
from scenarios.scenario import main_supplier_alone
from simulator.experiments.tuning import backup
from simulator.experiments.tuning.levels import Scales, best_batches, best_level
from simulator.experiments.tuning.search import Parameter, Values, search, search_fields
from simulator.experiments.tuning.trial import Trial
from simulator.experiments.tuning.tuner import Tuner
from simulator.statistics import intervals

# A simpler policy that comes within this factor of the tuned plan is worth tuning in its turn.
_CLOSE = 1.01
_WEIGHT = Parameter("weight", 20, 10)
_QUICK_WORK = exact.QUICK_WORK
_TABLE_WORK = 4 * _QUICK_WORK  # For a table that heeds only the first announcements.
_LONGEST_TABLE = 12  # In announced periods.


def ready_optimal(request: Rule, plan: Scenario, tuner: Tuner) -> Rule:
    """`optimal` or `no-aci`: the exact table or, where there is none, `lookahead`."""
    properties.check_stable(plan)
    if request.kind is NoAci:
        plan = plan.with_changes({"aci_horizon": 0})
    try:
        step = getattr(request, "step", None)
        return _with_fallback(exact.solve(plan, step=step), plan, tuner).picked_for(request)
    except NoPlanError as error:
        if exact.is_in_papers_model(plan):  # There `lookahead` is in the comparison already.
            raise
        rule = ready_lookahead(Lookahead(), plan, tuner).picked_for(request)
        rule.why_inexact = str(error)
        rule.notes = (notes.not_optimal(request.name, rule.why_inexact),)
        return rule


def ready_lookahead(request: Rule, plan: Scenario, tuner: Tuner) -> Rule:
    """Where the position is not all that counts, an exact table if that is quick."""
    if tuner.is_as_solved and (plan.backup or projection.position_misleads(plan)):
        properties.check_stable(plan)
        with suppress(NoPlanError):
            table = exact.solve(plan, _QUICK_WORK)
            return _with_fallback(table, plan, tuner).picked_for(request)
    if not plan.backup:
        planned = _planned(plan)
        if tuner.is_as_solved and not planned.needs_tuning:
            return _finished(planned).picked_for(request)
    with progress.task(f"Tuning {Lookahead.name}", None):
        rule = copy.copy(_best_rule(plan, tuner)).picked_for(request)
    rule.is_tuned = True
    return rule


@lru_cache(maxsize=2)
def _planned(plan: Scenario) -> Lookahead:
    """It shares its plans with the candidates that are copied from it, which meet like draws."""
    planned = prepared(Lookahead(), plan)
    planned.plans = {}
    return planned


def _finished(rule: R) -> R:
    """A copy that keeps no more plans, since a study's draws never come again."""
    rule = copy.copy(rule)
    if isinstance(rule, Lookahead):
        rule.plans = None
    elif isinstance(rule, Projection):
        rule.planned = _finished(rule.planned)
    return rule


def _with_fallback(rule: Rule, plan: Scenario, tuner: Tuner) -> Rule:
    if isinstance(rule, ByStates):
        rule.make_fallback = partial(tuned_plan, plan, tuner.for_one_node)
    return rule


@lru_cache(maxsize=2)
def _best_rule(plan: Scenario, tuner: Tuner) -> Rule:
    trial, candidates = Trial(plan, tuner), list[Rule]()
    if plan.backup:
        candidates.append(backup.best_rule(plan, tuner, tuned_plan))
        # A backup that hardly pays must not cost it the better rules for one supplier.
        if projection.suits(plan) and properties.main_keeps_up(plan):
            with suppress(NoPlanError):
                alone = main_supplier_alone(plan)
                candidates.append(ready_lookahead(Lookahead(), alone, tuner))
    else:
        candidates.append(_best_plan(plan, tuner))
        if projection.suits(plan):
            candidates.append(_tuned_projection(plan, Trial(plan, tuner, slowness=2)))
    if tuner.is_as_solved and (plan.backup or projection.position_misleads(plan)):
        candidates += _shorter_table(plan, tuner)
    return _finished(min(candidates, key=trial.cost) if candidates[1:] else candidates[0])


def _shorter_table(plan: Scenario, tuner: Tuner) -> Iterator[Rule]:
    """The optimum if nothing went wrong, for as many announcements as can be solved."""
    simpler = plan.with_changes({"announcements": Announcements(), "shocks": ()})
    for window in range(min(on_time(plan), _LONGEST_TABLE), -1, -1):
        shorter = simpler.with_changes({"aci_horizon": window})
        with suppress(NoPlanError):
            yield _with_fallback(exact.solve(shorter, _TABLE_WORK), shorter, tuner)
            return


def tuned_plan(plan: Scenario, tuner: Tuner) -> Lookahead:
    """The planned levels, or simpler ones, with the departures from them that cost least."""
    return _finished(_best_plan(plan, tuner))


@lru_cache(maxsize=2)
def _best_plan(plan: Scenario, tuner: Tuner) -> Lookahead:
    with progress.task(f"Tuning {Lookahead.name}", None):
        return _PlanSearch(plan, tuner).best()


class _PlanSearch:
    def __init__(self, plan: Scenario, tuner: Tuner) -> None:
        self.plan, self.tuner, self.scales = plan, tuner, Scales.of(plan)
        self.planned, self.trial = _planned(plan), Trial(plan, tuner)
        self.in_batches = plan.costs.fixed_order > 0 or plan.orders.smallest > 1
        self.cost = cache(lambda tuning: self.trial.cost(self.planned.at(tuning)))

    def best(self) -> Lookahead:
        best = self._from(Tuning())
        simpler = [Tuning("flat", best_level(self.plan, self.tuner))]
        if self.in_batches:
            numbers = best_batches(MinMax, self.plan, self.tuner)
            top = int(numbers["level"])
            simpler.append(Tuning("flat", top, gap=max(1, top - int(numbers["reorder"]))))
        rival = min([*simpler, *map(Tuning, self.planned.bases)], key=self.cost)
        if self.cost(rival) < _CLOSE * self.cost(best):
            best = min(best, self._from(rival), key=self.cost)
        # A saving that the draws cannot confirm is as likely to be a loss.
        before, after = (self.trial.costs(self.planned.at(each)) for each in (Tuning(), best))
        saving = intervals.mean(before - after, 0.8)
        return self.planned.at(best if self.tuner.tail or (saving.low or 0) > 0 else Tuning())

    def _from(self, start: Tuning) -> Tuning:
        plan, scales = self.plan, self.scales
        parameters = [scales.units("shift")]
        if properties.announcements_matter(plan):
            parameters.append(_WEIGHT)
        if self.in_batches:
            parameters.append(scales.units("gap"))
        coupled = [("shift", other) for other in ("weight", "gap", "cap")]
        best = search_fields(self.cost, parameters, start, coupled=coupled)
        if plan.lost_sales and plan.retailer.longest_lead_time:
            shifts = [best.shift + rise for rise in (0, math.ceil(scales.step / 2))]
            starts = [best._replace(shift=x, cap=cap) for cap in scales.caps(plan) for x in shifts]
            if min(map(self.cost, starts)) < _CLOSE * self.cost(best):
                parameters.append(scales.units("cap", 1, share=0.25))
                capped = search_fields(self.cost, parameters, *starts, coupled=coupled)
                best = min(best, capped, key=self.cost)
        return best


def _tuned_projection(plan: Scenario, trial: Trial) -> LevelRule:
    planned, scales = _planned(plan), Scales.of(plan)
    rule, point = Projection(planned), plan.retailer
    spread = max(math.sqrt(moments_of(point.demand)[1].mean()), scales.demand / 8, 0.5)
    finest = 2.0 ** math.floor(math.log2(spread / 8))
    parameters = [Parameter("shift", 4 * finest, finest), Parameter("gain", 0.2, 0.05, 0, 1.5)]
    first: dict[str, Any] = Projecting()._asdict()
    if point.shelf_life:
        parameters.append(Parameter("ageing", 0.1, 0.025, -0.2, 1))
    elif projection.overtakes(plan):
        parameters.append(Parameter("on_way", 0.2, 0.05, 0, 2))
    if projection.position_misleads(plan) and point.mean_lead_time:
        parameters.append(Parameter("caution", 0.4, 0.1))

    def cost(values: Values) -> float:
        return trial.cost(rule.at(Projecting(**values)))

    # The planned level covers the spread of the whole lead time, which a projection may not need.
    shifts = [finest * round(x * scales.step / finest) for x in (-1.5, -1, -0.5, 0, 0.5)]
    coupled = [("shift", each.name) for each in parameters[1:]]
    best = search(
        cost, parameters, [[first | {"shift": x} for x in shifts]], coupled=coupled, tolerance=3e-4
    )
    if point.lost_sales:
        best = min([best, *({**best, "cap": cap} for cap in scales.caps(plan)[1:])], key=cost)
    return rule.at(Projecting(**best))
