"""Making policies ready for a link with a backup supplier."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache

from policies import DualIndex, Lookahead, NoAci, NoPlanError, Policy, notes
from policies.contract import kind_of, prepared
from policies.decision import NEVER
from policies.dual_sourcing import BackupPlan, Rule
from policies.solvers import size
from policies.solvers.dual_rule import DualNumbers, DualRule
from policies.solvers.planning_model import planning_model
from policies.solvers.signals import on_time
from policies.solvers.states import backup_program
from policies.solvers.states.backup_space import backup_model
from policies.solvers.states.backup_table import BackupTable, backup_table
from scenarios import Announcements, Scenario, properties
from scenarios.features import beyond
from scenarios.pmf import UNLIMITED
from scenarios.runtime import progress
from scenarios.scenario import main_supplier_alone
from simulator.experiments.tuning.levels import Scales
from simulator.experiments.tuning.lookahead import ready_lookahead
from simulator.experiments.tuning.search import Direction, Point, descend_in_turn
from simulator.experiments.tuning.trial import Trial
from simulator.output.notes import note

_QUICK_WORK = size.QUICK_WORK / 4  # The most that `lookahead` spends on an exact table.
_CLOSE = 1.1  # A start that comes within this factor of the best so far is worth tuning.
_WEIGHT_STEP, _FINEST_WEIGHT = 20, 5


def ready_optimal(policy: Policy, plan: Scenario, workers: int) -> Policy:
    """`optimal` or `no-aci`: the exact table or, where there is none, `lookahead`."""
    properties.check_stable(plan)
    if kind_of(policy) is NoAci:
        plan = plan.with_changes({"aci_horizon": 0})
    try:
        if uncovered := beyond(plan, backup_program.SUPPORTS):
            raise NoPlanError(f"no exact solver covers a backup with {' or '.join(uncovered)}")
        return _standing_for(policy, BackupPlan(backup_table(plan)))
    except NoPlanError as error:
        new = ready_two_suppliers(policy, plan, workers)
        new._why_inexact, new.notes = str(error), (notes.not_optimal(policy.name, str(error)),)
        return new


def ready_two_suppliers(policy: Policy, plan: Scenario, workers: int) -> Policy:
    """`lookahead`: the exact table if that is quick, or else the best that simulation finds."""
    properties.check_stable(plan)
    if not beyond(plan, backup_program.SUPPORTS):
        with suppress(NoPlanError):
            return _standing_for(policy, BackupPlan(backup_table(plan, _QUICK_WORK)))
    with progress.task(f"Tuning {Lookahead.name}", None):
        new = _standing_for(policy, BackupPlan(best_method(plan, workers)))
    new._is_tuned = True
    return new


def _standing_for(policy: Policy, new: Policy) -> Policy:
    new.name, new._stands_for = policy.name, kind_of(policy)
    return new


def ready_dual_index(policy: DualIndex, plan: Scenario, workers: int) -> Policy:
    """`policy` as it was given or, if it has no numbers yet, with those that cost least."""
    if policy.parameters or plan.backup is None:
        return prepared(policy, plan)
    with progress.task(f"Tuning {policy.name}", None):
        level, backup_level, cap, *_ = _search(plan, workers).dual_index().numbers
    tuned = DualIndex(level, backup_level, cap if cap < UNLIMITED else None)
    tuned.name, tuned._is_tuned = policy.name, True
    found = {"parameters": tuned.parameters, "is_random": properties.is_random(plan)}
    tuned.notes = (note("tuned", policy=policy.name, **found),)
    return prepared(tuned, plan)


@lru_cache(maxsize=2)
def best_method(plan: Scenario, workers: int) -> BackupTable | Rule:
    methods: list[BackupTable | Rule] = [best_rule(plan, workers), *_shorter_table(plan)]
    return min(methods, key=_search(plan, workers).cost)


def best_rule(plan: Scenario, workers: int) -> Rule:
    search = _search(plan, workers)
    return min(search.rules(), key=search.cost)


def _shorter_table(plan: Scenario) -> Iterator[BackupTable]:
    """The optimum if nothing went wrong, for as many announcements as are quick to solve."""
    simpler = plan.with_changes({"announcements": Announcements(), "shocks": ()})
    if not beyond(simpler, backup_program.SUPPORTS):
        for window in range(min(on_time(plan), 12), -1, -1):
            with suppress(NoPlanError):
                yield backup_table(simpler.with_changes({"aci_horizon": window}), _QUICK_WORK)
                return


class _Search:
    """The searches for one plan. They share their draws, and remember each cost."""

    def __init__(self, plan: Scenario, workers: int) -> None:
        assert plan.backup is not None
        self.plan, self.workers, self.backup = plan, workers, plan.backup
        self.scales, self.trial = Scales.of(plan), Trial(plan, workers)
        self.demand = plan.retailer.demand.average
        self.step = math.ceil(self.scales.step / 2)
        self.finest = max(self.scales.finest, int(self.demand / 100))
        # The level of the supplier that goes second, and that the cap is for.
        self.second = "level" if self.backup.lead_time < plan.mean_lead_time else "backup_level"
        self.cost = cache(self._cost)
        self.dual_index = cache(self._dual_index)

    def _cost(self, method: BackupTable | Rule) -> float:
        if isinstance(method, Rule):
            numbers = method.numbers
            weights = numbers.weight, numbers.backup_weight
            if min(numbers.cap, numbers.backup_gap, *weights) < 0 or max(weights) > 100:
                return math.inf
        return self.trial.cost(BackupPlan(method))

    def _dual_index(self) -> Rule:
        plan, step = self.plan, self.scales.step
        flat = Rule(DualRule(plan, plain=True), DualNumbers(0, 0))
        main = round(float(planning_model(plan).review_levels.mean()))
        backup = round(float(backup_model(plan).myopic.mean()))
        # Each supplier may do nearly all the work, or they may share it.
        pairs = [(main + x * step, backup - y * step) for x in (-1, 0, 2) for y in (0, 1, 3)]
        never = -10 * (main + backup + step)  # A level that no backlog should reach.
        pairs += [(main + x * step, never) for x in (0, 3)]
        pairs += [(never, backup), (main - 3 * step, backup + step)]
        shared = min((flat.at(level=x, backup_level=y) for x, y in pairs), key=self.cost)
        moves = [{"level": 1}, {"backup_level": 1}, {"level": 1, "backup_level": 1}]
        moves += [{"level": 1, "backup_level": -1}]
        free = self._descend(shared, moves)

        caps = {max(1, round(x * self.scales.demand)) for x in (0.3, 0.6, 0.9, 1.2, 1.6)}
        starts = (
            x.at(cap=cap).moved(**{self.second: rise})
            for x in (shared, free)
            for cap in sorted(caps)
            for rise in (0, 2 * step)
        )
        capped = min(starts, key=self.cost)
        capped = self._descend(capped, [*moves, {"cap": 1}, {"cap": -1, self.second: 2}])
        return min(free, capped, key=self.cost)

    def rules(self) -> list[Rule]:
        """`dual-index`, the rule that builds ahead, and the plan for the main supplier alone."""
        plan, plain = self.plan, self.dual_index()
        seasonal = plain._replace(form=DualRule(plan, plain=False))
        usual = round(float(backup_model(plan).myopic.mean()))
        levels = [usual + round(x * self.scales.step) for x in (0, -1, -2, -4)]
        main = round(float(planning_model(plan).review_levels.mean()))
        fresh = [seasonal.at(level=main, backup_level=x, cap=UNLIMITED) for x in levels]
        found = [seasonal, plain, self._tuned([seasonal, *fresh])]
        if properties.main_keeps_up(plan):
            alone = main_supplier_alone(plan)
            with suppress(NoPlanError):
                policy = ready_lookahead(Lookahead(), alone, self.workers)
                seasonal.form.plans = {}
                own = Rule(seasonal.form, DualNumbers(0, NEVER), policy)
                shifts = (0, -self.scales.step, -3 * self.scales.step)
                starts = [own.at(level=x, backup_level=y) for x in shifts for y in levels]
                found.append(own)
                if min(map(self.cost, starts)) < _CLOSE * min(map(self.cost, found)):
                    found.append(self._tuned(starts))
                seasonal.form.plans = None
        return found

    def _tuned(self, starts: Sequence[Rule]) -> Rule:
        """Try a few settings for each part of the rule, and then move all its numbers."""
        plan, rates, backup = self.plan, self.plan.retailer.costs, self.backup
        rule = min(starts, key=self.cost)
        moves = [{"level": 1}, {"backup_level": 1}, {"level": 1, "backup_level": -1}]

        def improved(options: Sequence[Rule]) -> Rule:
            return min(rule, *options, key=self.cost)

        for own, fixed in (("", rates.fixed_order), ("backup_", backup.fixed_order)):
            level, gap = f"{own}level", f"{own}gap"
            if fixed or (not own and plan.orders.smallest > 1):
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
                moves += [{gap: 1}, {gap: 1, level: 1}]
        if plan.capacity is not None or plan.cycle > 1:
            rule = self._descend(rule, moves)
            for own in ("", "backup_"):
                level, threshold, weight = (own + x for x in ("level", "threshold", "weight"))
                options = [
                    rule.at(**{threshold: round(x * self.demand), weight: y}).moved(**{level: z})
                    for x in (0.5, 1, 1.4)
                    for y in (40, 80)
                    for z in (0, -self.scales.step)
                ]
                rule = improved(options)
                if not getattr(rule.numbers, weight):
                    rule = rule.at(**{threshold: round(self.demand)})
                moves += [{weight: 1}, {threshold: 1}, {threshold: 1, level: -1}]
                moves += [{weight: 1, level: -1}]
        caps = {max(1, round(x * self.scales.demand)) for x in (0.5, 1, 1.3, 1.7)}
        rule = improved([rule.at(cap=cap) for cap in (*sorted(caps), UNLIMITED)])
        if rule.numbers.cap < UNLIMITED:
            moves += [{"cap": 1}, {"cap": -1, self.second: 1}]
        return self._descend(rule, moves)

    def _descend(self, rule: Rule, moves: Sequence[dict[str, int]]) -> Rule:
        def at(point: Point) -> Rule:
            return rule._replace(numbers=DualNumbers(*point))

        directions = []
        for move in moves:
            if any(key.endswith("weight") for key in move):
                # A weight moves in steps of its own, and takes any level along by a little.
                units = max(1, self.step // 4)
                move = {
                    k: x * (_FINEST_WEIGHT if k.endswith("weight") else units)
                    for k, x in move.items()
                }
                steps = _WEIGHT_STEP // _FINEST_WEIGHT, 1
            else:
                steps = self.step, self.finest
            directions.append(Direction(tuple(move.get(x, 0) for x in DualNumbers._fields), *steps))
        return at(descend_in_turn(lambda point: self.cost(at(point)), rule.numbers, directions))


_search = lru_cache(maxsize=1)(_Search)
