"""A lineup whose policies each just meet a service target, as far as they can be set."""

import copy
from collections.abc import Container, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

from policies.rule import Rule
from scenarios import InputError, Scenario
from scenarios.notes import kind_of
from scenarios.opening import unreachable_periods
from scenarios.properties import is_random
from scenarios.runtime import progress
from simulator.engines.world import World
from simulator.experiments.builtins import builtin_of
from simulator.experiments.limits import check
from simulator.experiments.lineup import Lineup, Policies, line_up, ready
from simulator.experiments.service import factors
from simulator.experiments.service.calibration import Calibration, Status
from simulator.experiments.service.search import Search, is_near, tolerance, unmet_halvings
from simulator.experiments.service.setting import by_parameter, setting_of
from simulator.experiments.service.trial import ServiceTrial, trial_world
from simulator.experiments.tuning import rules
from simulator.experiments.tuning.tuner import Tuner
from simulator.findings.ranking import Target, worst_served
from simulator.output.notes import note
from simulator.output.wording import as_typed
from simulator.statistics.by_node import NodeMeasures

_MOST_TUNINGS, _USUAL_TRIES = 3, 8
_NEAR_ITS_MOST = 0.002
_NAMED_PARAMETERS = 6


def target_of(fill_rate: float | None, in_stock_rate: float | None = None) -> Target | None:
    if fill_rate is not None and in_stock_rate is not None:
        raise InputError("Give either a fill_rate or an in_stock_rate, and not both.")
    if (given := in_stock_rate if fill_rate is None else fill_rate) is None:
        return None
    measure: Any = "in_stock_rate" if fill_rate is None else "fill_rate"
    if (rate := float(check(measure, given))) == 1:
        raise InputError(f"{measure}: no stock can promise 100%. Ask for less, such as 99.9%.")
    return Target(measure, rate)


class ServiceTarget:
    """Sets policies for `plan`, and keeps each one's `Calibration`."""

    def __init__(self, plan: Scenario, target: Target, tuner: Tuner) -> None:
        self.plan, self.target, self.rate, self.tuner = plan, target, target.rate, tuner
        self._calibrations: list[tuple[Rule, Calibration]] = []

    def line_up(self, policies: Policies) -> Lineup:
        """Its notes lack those of `notes`, which a caller's own draws may overrule."""
        return line_up(self.plan, policies, self.tuner, make_ready=self.ready)

    def calibration(self, policy: Rule) -> Calibration | None:
        """None for a policy that runs as it was given."""
        return next((x for each, x in self._calibrations if each is policy), None)

    def ready(self, source: Rule) -> Rule:
        """Prepare a policy and, if it plans from the costs or has parameters to tune, set it."""
        builtin = builtin_of(source)
        follows_costs = builtin and builtin.follows_costs and not source.parameters
        if not (follows_costs or rules.declared(source)):
            return ready(source, self.plan, self.tuner)
        label = f"Setting {source.name} to {as_typed(self.rate)}"
        with progress.task(label, 1) as advance:
            factor, search = self._start(source)
            tries = search.tried

            # The number of tries is not known, so each takes a share of what is left of the bar.
            def left(count: int) -> float:
                return (1 - 2 / _USUAL_TRIES) ** count

            advance(1 - left(1))
            search.on_try = lambda: advance(left(len(tries) - 1) - left(len(tries)))
            step, status, other = self._choose(search)
            search.on_try = lambda: None
            policy = search.policy_at(step)
            lacks_capacity = status == "out_of_reach" and self._would_reach(search)
        search.forget_policies()
        factor *= search.setting.factor_at(step)
        calibration = Calibration(status, factor, search.rate(step), other, lacks_capacity, search)
        # Its numbers have moved since they were tuned.
        policy.notes = tuple(each for each in policy.notes if not kind_of(each).startswith("tuned"))
        self._calibrations.append((policy, calibration))
        return policy

    def worst_served(self, policy: Rule) -> NodeMeasures | None:
        """On the draws that set the policies."""
        if len(self.plan.network.shops) == 1:
            return None
        return worst_served(self.plan, self._trial(self._world, policy).by_node(policy))

    def notes(self, policies: Sequence[Rule], overruled: Container[str] = ()) -> Iterator[str]:
        """On the policies' numbers, and on each that is not just at the target."""
        target, plan = self.rate, self.plan
        yield from coverage_notes(plan)
        calibrations = {each.name: x for each in policies if (x := self.calibration(each))}
        for policy in policies:
            if policy.name in calibrations and 0 < len(policy.parameters) <= _NAMED_PARAMETERS:
                numbers = policy.parameters
                yield note("set", policy=policy.name, parameters=numbers, is_random=is_random(plan))
        starts_slowly = plan.nodes and plan.horizon and plan.network.longest_journey
        counts_opening = starts_slowly and not unreachable_periods(plan)
        beyond_reach = "unreachable_at_first" if counts_opening else "unreachable"
        kinds = {
            ("stepped_over", False): "stepped_over",
            ("exceeded", False): "exceeded",
            ("out_of_reach", True): "short_of_capacity",
            ("out_of_reach", False): beyond_reach,
        }
        for case, kind in kinds.items():
            if rates := [
                (name, each.rate, each.other_rate)
                for name, each in calibrations.items()
                if (each.status, each.lacks_capacity) == case and name not in overruled
            ]:
                yield note(kind, target=target, rates=rates)
        if given := [each.name for each in policies if each.name not in calibrations]:
            yield note("as_given", policies=given)

    @cached_property
    def _world(self) -> World:
        return trial_world(self.plan, self.tuner.actors)

    @cached_property
    def _first_factor(self) -> float:
        return factors.first_factor(self.plan, self.target)

    def _start(self, source: Rule) -> tuple[float, Search]:
        """Tuning is slow, so it is repeated only until it suits a fill rate like the target."""
        trial, factor = None, self._first_factor
        (lowest, highest), previous = factors.factor_range(self.plan), None
        for tunings in range(1, _MOST_TUNINGS + 1):
            plan = factors.with_shortage_costs(self.plan, factor)
            policy = self._ready_for(source, plan)
            trial = trial or self._trial(self._world, policy)
            service = trial.measure(policy, self.rate)
            needed = unmet_halvings(service.rate, self.rate)
            is_stuck = previous is not None and abs(needed - previous) < 0.1
            if abs(needed) <= 1 or is_stuck or tunings == _MOST_TUNINGS:
                break
            if not policy.is_tuned or len(rules.declared(source)) == 1:  # One number is just set.
                break
            factor, previous = min(max(factor * 2 ** max(needed, -4), lowest), highest), needed
        assert trial is not None
        if parameters := rules.declared(source):
            setting = by_parameter(
                parameters,
                rules.values_of(policy, parameters),
                lambda values: self._ready_for(rules.at(source, values), plan),
                lambda rule: unmet_halvings(trial.measure(rule).rate, self.rate),
            )
        else:
            setting = setting_of(policy, plan, partial(self._ready_for, source))
        return factor, Search(setting, trial, policy, service)

    def _trial(self, world: World, policy: Rule) -> ServiceTrial:
        in_python = not policy.traits.compiled
        return ServiceTrial(world, self.target.measure, self.tuner.workers, in_python=in_python)

    def _ready_for(self, source: Rule, plan: Scenario) -> Rule:
        return ready(copy.copy(source), plan, self.tuner)

    def _choose(self, search: Search) -> tuple[int, Status, float | None]:
        target = self.rate
        precision = tolerance(target) / 3
        short, meets = search.close_in(target, precision)
        if meets is not None and is_near(search.rate(meets), target):
            return meets, "met", None
        if short is not None and meets is not None:
            return meets, "stepped_over", search.rate(short)
        rates = {step: search.rate(step) for step in search.tried}
        if short is None:
            return max(k for k in rates if rates[k] <= min(rates.values())), "exceeded", None
        # Its last gains would take any amount of stock, so it stops just short of them.
        _, enough = search.close_in(
            max(map(search.assured, rates)) - _NEAR_ITS_MOST, _NEAR_ITS_MOST / 2
        )
        assert enough is not None
        return enough, "out_of_reach", max(rates.values())

    def _would_reach(self, search: Search) -> bool:
        """Whether the policy at its best would meet the target if no capacity were ever short."""
        changes = unlimited(self.plan)
        if not changes:
            return False
        best = search.policy_at(max(search.tried, key=search.rate))
        trial = self._trial(World(self._world.plan, changes, self.tuner.actors), best)
        return trial.measure(best).rate >= self.rate


def coverage_notes(plan: Scenario) -> list[str]:
    """What the fill rates of a service target leave out, if anything."""
    unreachable, network = unreachable_periods(plan), plan.network
    if not unreachable:
        return []
    never = [network[shop].name for shop, count in unreachable.items() if count == plan.horizon]
    waits = [unreachable.get(shop, 0) for shop in network.shops if network[shop].demand.average]
    waits = [count for count in waits if count != plan.horizon]
    notes: list[str] = []
    if max(waits):
        notes.append(note("opening_left_out", periods=(min(waits), max(waits))))
    if never:
        notes.append(note("nodes_left_out", nodes=never))
    return notes


def unlimited(plan: Scenario) -> dict[str, None]:
    """The changes that take every limit on capacity out of `plan`."""
    keys = [f"nodes.{name}.capacity" for name, x in plan.nodes.items() if x.capacity is not None]
    return dict.fromkeys(keys if plan.capacity is None else ["capacity", *keys])
