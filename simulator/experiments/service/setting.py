"""How a policy was set to a fill rate, and what a reader should know of that."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

from policies import NoPlanError, Policy
from scenarios import Scenario
from scenarios.runtime import progress
from simulator.experiments.service.search import Search, halvings
from simulator.experiments.service.trial import Reading
from simulator.output.wording import listed, percent

Status = Literal["met", "stepped_over", "exceeded", "out_of_reach"]

_NAMED_PARAMETERS = 6
_APART = 0.1  # In halvings of the demand that is missed.
# A curve is drawn from this many times the target's missed demand, down to that share of it.
_CURVE_SPAN, _CURVE_POINTS = 4, 9
_LEVELLED = 0.002


class Setting(NamedTuple):
    """How one policy was set. Its fill rates are those of the trial's draws."""

    status: Status
    factor: float  # On the shortage costs that it plans with, or that it was tuned for.
    fill_rate: float
    other_fill_rate: float | None  # That of the step below or, if it is out of reach, the most.
    lacks_capacity: bool
    search: Search

    def stock_between(self, poorer: float, better: float) -> float:
        """Roughly the stock that it takes to raise a fill rate near its own by a little."""
        search = self.search
        if len({each.fill_rate for each in search.readings.values()}) == 1:
            with suppress(NoPlanError):
                search.try_notch(min(search.readings) - search.dial.stride)
            search.forget_policies()

        def distance(reading: Reading) -> float:
            return abs(halvings(reading.fill_rate, self.fill_rate))

        # Two readings that nearly coincide would give a slope that is mostly chance.
        own, *others = sorted(search.readings.values(), key=distance)
        other = next((each for each in others if distance(each) > _APART), [own, *others][-1])
        if not distance(other):
            return 0.0
        return abs(other.stock - own.stock) / distance(other) * max(halvings(poorer, better), 0)

    def curve(self, target: float) -> list[Reading]:
        """Readings around `target`, by rising service. Each new one may take a new plan."""
        search, missed = self.search, 1 - target
        with progress.task("Tracing stock against fill rate", None), suppress(NoPlanError):
            poorest = max(1 - _CURVE_SPAN * missed, target / 2)
            poorest = (
                min(poorest, 1 - 2 * (1 - self.fill_rate)) if self.fill_rate > 0.6 else poorest
            )
            ends = []
            for aim in (poorest, 1 - missed / _CURVE_SPAN):
                short, meets = search.close_in(aim, (1 - aim) / 2)
                if meets is None:  # Beyond its most, the curve only goes straight up.
                    most = max(map(search.fill_rate, search.readings))
                    short, meets = search.close_in(most - _LEVELLED, _LEVELLED / 2)
                ends += [each for each in (meets, short) if each is not None][:1]
            gap = (ends[1] - ends[0]) / (_CURVE_POINTS - 1)
            for notch in (round(ends[0] + k * gap) for k in range(_CURVE_POINTS)):
                if min(abs(notch - known) for known in search.readings) > gap / 2:
                    search.try_notch(notch)
        search.forget_policies()
        return list(dict.fromkeys(search.readings[notch] for notch in sorted(search.readings)))


def share(fill_rate: float) -> str:
    """A target as it was typed, such as 98% or 99.95%."""
    return f"{100 * fill_rate:.6g}%"


def describe(
    settings: Sequence[tuple[Policy, Setting | None]], fill_rate: float, plan: Scenario
) -> list[str]:
    """Notes on the policies' numbers, and on each that is not just at the target."""
    target, notes = share(fill_rate), []
    found = [(policy.name, setting) for policy, setting in settings if setting]
    for policy, setting in settings:
        if setting and 0 < len(numbers := policy._parameters()) <= _NAMED_PARAMETERS:
            spelt = ", ".join(f"{key} {value:,}" for key, value in numbers.items())
            notes.append(f"{policy.name} was set on other draws: {spelt}.")

    if steps := [
        f"{name} steps from {percent(x.other_fill_rate)} to {percent(x.fill_rate)}"
        for name, x in found
        if x.status == "stepped_over"
    ]:
        notes.append(
            f"Whole units allow no fill rate close to {target}, so the next above it is taken: "
            f"{listed(steps)}."
        )
    if over := [f"{name} ({percent(x.fill_rate)})" for name, x in found if x.status == "exceeded"]:
        notes.append(f"Even the lowest setting exceeds {target}, for {listed(over)}.")

    def held_back(*, by_capacity: bool) -> list[str]:
        return [
            f"{name} ({percent(x.other_fill_rate)} at most)"
            for name, x in found
            if x.status == "out_of_reach" and x.lacks_capacity == by_capacity
        ]

    if short := held_back(by_capacity=True):
        notes.append(f"Capacity puts {target} out of reach of {listed(short)}.")
    if short := held_back(by_capacity=False):
        note = f"{target} is out of reach of {listed(short)}, however ample capacity is."
        if plan.nodes and plan.horizon and plan.network.longest_journey:
            note += " Until the first orders arrive, only the opening stock and pipeline can serve."
        notes.append(note)
    if given := [policy.name for policy, setting in settings if setting is None]:
        notes.append(
            f"{listed(given)} {'runs as it is' if len(given) == 1 else 'run as they are'}, "
            "whatever the target. Only a built-in policy that plans from the costs is set to one."
        )
    return notes
