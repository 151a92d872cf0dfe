"""A lineup whose built-in policies each just meet a fill rate."""

import copy
from collections.abc import Iterable
from functools import cached_property

from policies import Policy
from scenarios import InputError, Scenario
from scenarios.runtime import progress
from simulator.engines.world import World
from simulator.experiments.limits import check
from simulator.experiments.lineup import Lineup, Policies, line_up, ready
from simulator.experiments.service import factors
from simulator.experiments.service.dials import can_be_set, dial_of, is_tuned
from simulator.experiments.service.search import Search, halvings, is_near, tolerance
from simulator.experiments.service.setting import Setting, Status, describe, share
from simulator.experiments.service.trial import ServiceTrial, trial_world

_MOST_TUNINGS, _USUAL_TRIES = 3, 8
_NEAR_ITS_MOST = 0.002


class ServiceTarget:
    """Sets policies for `plan`, and keeps each one's `Setting`."""

    def __init__(self, plan: Scenario, fill_rate: float, workers: int) -> None:
        self.plan, self.workers = plan, workers
        self.fill_rate = float(check("fill_rate", fill_rate))
        if self.fill_rate == 1:
            raise InputError("fill_rate: no stock can promise 100%. Ask for less, such as 99.9%.")
        self._settings: list[tuple[Policy, Setting]] = []

    def line_up(self, policies: Policies) -> Lineup:
        lineup = line_up(self.plan, policies, self.workers, make_ready=self.ready)
        return lineup._replace(notes=lineup.notes + self.notes(lineup.policies))

    def notes(self, policies: Iterable[Policy]) -> list[str]:
        settings = [(policy, self.setting(policy)) for policy in policies]
        return describe(settings, self.fill_rate, self.plan)

    def setting(self, policy: Policy) -> Setting | None:
        """None for a policy that runs as it was given."""
        return next((setting for each, setting in self._settings if each is policy), None)

    def ready(self, source: Policy) -> Policy:
        """Prepare a policy and, if it is a built-in, set it."""
        if not can_be_set(source):
            return ready(source, self.plan, self.workers)
        label = f"Setting {source.name} to {share(self.fill_rate)}"
        with progress.task(label, 1) as advance:
            factor, search = self._start(source)
            tries = search.readings

            # The number of tries is not known, so each takes a share of what is left of the bar.
            def left(count: int) -> float:
                return (1 - 2 / _USUAL_TRIES) ** count

            advance(1 - left(1))
            search.on_try = lambda: advance(left(len(tries) - 1) - left(len(tries)))
            notch, status, other = self._choose(search)
            search.on_try = lambda: None
            policy = search.policy_at(notch)
            lacks_capacity = status == "out_of_reach" and self._would_reach(search)
        search.forget_policies()
        factor *= search.dial.factor_at(notch)
        setting = Setting(status, factor, search.fill_rate(notch), other, lacks_capacity, search)
        policy.notes = tuple(note for note in policy.notes if " was tuned on " not in note)
        self._settings.append((policy, setting))
        return policy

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
            policy = ready(copy.copy(source), plan, self.workers)
            reading = trial.read(policy, self.fill_rate)
            needed = halvings(reading.fill_rate, self.fill_rate)
            is_stuck = previous is not None and abs(needed - previous) < 0.1
            if abs(needed) <= 1 or is_stuck or tunings == _MOST_TUNINGS:
                break
            if not is_tuned(policy, plan):
                break
            factor, previous = min(max(factor * 2 ** max(needed, -4), lowest), highest), needed
        return factor, Search(dial_of(source, policy, plan, self.workers), trial, policy, reading)

    def _choose(self, search: Search) -> tuple[int, Status, float | None]:
        target = self.fill_rate
        precision = tolerance(target) / 3
        short, meets = search.close_in(target, precision)
        if meets is not None and is_near(search.fill_rate(meets), target):
            return meets, "met", None
        # The reported draws differ a little, so a setting that falls short needs room to spare.
        if short is not None and target - search.fill_rate(short) <= tolerance(target) * 2 / 3:
            if meets is not None:
                return short, "met", None
        elif short is not None and meets is not None:
            return meets, "stepped_over", search.fill_rate(short)
        rates = {notch: search.fill_rate(notch) for notch in search.readings}
        if short is None:
            return max(k for k in rates if rates[k] <= min(rates.values())), "exceeded", None
        # Its last gains would take any amount of stock, so it stops just short of them.
        most = max(rates.values())
        _, enough = search.close_in(most - _NEAR_ITS_MOST, _NEAR_ITS_MOST / 2)
        assert enough is not None
        return enough, "out_of_reach", most

    def _would_reach(self, search: Search) -> bool:
        """Whether the policy at its best would meet the target if no capacity were ever short."""
        changes = unlimited(self.plan)
        if not changes:
            return False
        best = search.policy_at(max(search.readings, key=search.fill_rate))
        trial = ServiceTrial(World(self._world.plan, changes), self.workers)
        return trial.read(best).fill_rate >= self.fill_rate


def unlimited(plan: Scenario) -> dict[str, None]:
    """The changes that take every limit on capacity out of `plan`."""
    keys = [f"nodes.{name}.capacity" for name, x in plan.nodes.items() if x.capacity is not None]
    return dict.fromkeys(keys if plan.capacity is None else ["capacity", *keys])
