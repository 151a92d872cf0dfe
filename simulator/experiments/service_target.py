"""A lineup whose built-in policies each just meet a fill rate."""

import copy
from collections.abc import Container, Iterator, Sequence
from functools import cached_property, partial

from policies import Policy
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
from simulator.experiments.service.setting import setting_of
from simulator.experiments.service.trial import ServiceTrial, trial_world
from simulator.findings.ranking import worst_served
from simulator.output.notes import note
from simulator.output.wording import as_typed
from simulator.statistics.by_node import NodeMeasures

_MOST_TUNINGS, _USUAL_TRIES = 3, 8
_NEAR_ITS_MOST = 0.002
_NAMED_PARAMETERS = 6


class ServiceTarget:
    """Sets policies for `plan`, and keeps each one's `Calibration`."""

    def __init__(self, plan: Scenario, fill_rate: float, workers: int) -> None:
        self.plan, self.workers = plan, workers
        self.fill_rate = float(check("fill_rate", fill_rate))
        if self.fill_rate == 1:
            raise InputError("fill_rate: no stock can promise 100%. Ask for less, such as 99.9%.")
        self._calibrations: list[tuple[Policy, Calibration]] = []

    def line_up(self, policies: Policies) -> Lineup:
        """Its notes lack those of `notes`, which a caller's own draws may overrule."""
        return line_up(self.plan, policies, self.workers, make_ready=self.ready)

    def calibration(self, policy: Policy) -> Calibration | None:
        """None for a policy that runs as it was given."""
        return next((found for each, found in self._calibrations if each is policy), None)

    def ready(self, source: Policy) -> Policy:
        """Prepare a policy and, if it is a built-in, set it."""
        builtin = builtin_of(source)
        if not (builtin and builtin.follows_costs) or source._parameters():
            return ready(source, self.plan, self.workers)
        label = f"Setting {source.name} to {as_typed(self.fill_rate)}"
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
        found = Calibration(status, factor, search.fill_rate(step), other, lacks_capacity, search)
        # Its numbers have moved since they were tuned.
        policy.notes = tuple(each for each in policy.notes if kind_of(each) != "tuned")
        self._calibrations.append((policy, found))
        return policy

    def worst_served(self, policy: Policy) -> NodeMeasures | None:
        """On the draws that set the policies."""
        if len(self.plan.network.shops) == 1:
            return None
        return worst_served(self.plan, ServiceTrial(self._world, self.workers).by_node(policy))

    def notes(self, policies: Sequence[Policy], overruled: Container[str] = ()) -> Iterator[str]:
        """On the policies' numbers, and on each that is not just at the target."""
        target, plan = self.fill_rate, self.plan
        yield from coverage_notes(plan)
        found = {each.name: x for each in policies if (x := self.calibration(each))}
        for policy in policies:
            if policy.name in found and 0 < len(policy._parameters()) <= _NAMED_PARAMETERS:
                numbers = policy._parameters()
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
                (name, each.fill_rate, each.other_fill_rate)
                for name, each in found.items()
                if (each.status, each.lacks_capacity) == case and name not in overruled
            ]:
                yield note(kind, target=target, rates=rates)
        if given := [each.name for each in policies if each.name not in found]:
            yield note("as_given", policies=given)

    @cached_property
    def _world(self) -> World:
        return trial_world(self.plan)

    @cached_property
    def _first_factor(self) -> float:
        return factors.first_factor(self.plan, self.fill_rate)

    def _start(self, source: Policy) -> tuple[float, Search]:
        """Tuning is slow, so it is repeated only until it suits a fill rate like the target."""
        trial, factor = ServiceTrial(self._world, self.workers), self._first_factor
        (lowest, highest), previous = factors.factor_range(self.plan), None
        for tunings in range(1, _MOST_TUNINGS + 1):
            plan = factors.with_shortage_costs(self.plan, factor)
            policy = self._ready_for(source, plan)
            service = trial.measure(policy, self.fill_rate)
            needed = unmet_halvings(service.fill_rate, self.fill_rate)
            is_stuck = previous is not None and abs(needed - previous) < 0.1
            if abs(needed) <= 1 or is_stuck or tunings == _MOST_TUNINGS:
                break
            if not policy._is_tuned:
                break
            factor, previous = min(max(factor * 2 ** max(needed, -4), lowest), highest), needed
        setting = setting_of(policy, plan, partial(self._ready_for, source))
        return factor, Search(setting, trial, policy, service)

    def _ready_for(self, source: Policy, plan: Scenario) -> Policy:
        return ready(copy.copy(source), plan, self.workers)

    def _choose(self, search: Search) -> tuple[int, Status, float | None]:
        target = self.fill_rate
        precision = tolerance(target) / 3
        short, meets = search.close_in(target, precision)
        if meets is not None and is_near(search.fill_rate(meets), target):
            return meets, "met", None
        if short is not None and meets is not None:
            return meets, "stepped_over", search.fill_rate(short)
        rates = {step: search.fill_rate(step) for step in search.tried}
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
        best = search.policy_at(max(search.tried, key=search.fill_rate))
        trial = ServiceTrial(World(self._world.plan, changes), self.workers)
        return trial.measure(best).fill_rate >= self.fill_rate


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
