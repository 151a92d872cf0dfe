"""The worlds that ranges of keys span: those that a user gives, or the standard stresses'."""

import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import Any

from scenarios import InputError, Scenario, Shock, Stress, limits
from scenarios.changes import fold_key
from scenarios.errors import brief, suggest
from scenarios.nodes import EVERY_NODE, check_nodes
from scenarios.pmf import Floats
from scenarios.table import BadKeyError, checked, is_list, number
from simulator.engines.world import World
from simulator.findings.failures import Range
from simulator.output.notes import note
from simulator.studies.keys import applies, takes_fractions, value_at
from simulator.studies.stress_test import suite

START, LENGTH, DEPTH, NODE = _SHOCK_KEYS = [
    f"shock.{key}" for key in ("start", "length", "depth", "node")
]


@dataclass(frozen=True)
class Ranges:
    """A key is the scenario's, or an unannounced shock's, or the name of one of the `switches`."""

    plan: Scenario
    ranges: list[Range]
    switches: Mapping[str, Stress] = field(default_factory=dict)  # Each happens or does not.

    def values(self, shares: Floats) -> tuple[float, ...]:
        """Each key's value, at its share of the way through its range."""
        return tuple(each.at(share) for each, share in zip(self.ranges, shares, strict=True))

    def stress(self, shares: Floats, warmup: int) -> Stress:
        """That world. A shock's start counts from the end of the `warmup`."""
        pairs = zip(self.ranges, self.values(shares), strict=True)
        return self.stress_of({each.key: each.shown(value) for each, value in pairs}, warmup)

    def stress_of(self, values: Mapping[str, Any], warmup: int = 0) -> Stress:
        actual: dict[str, Any] = {}
        for key, value in values.items():
            if key in self.switches:
                actual |= self.switches[key].actual if value else {}
            elif key not in _SHOCK_KEYS:
                actual[key] = value
        shocks = []
        length = values.get(LENGTH, suite.outage_length(self.plan))
        if length and values.keys() & _SHOCK_KEYS:
            first = warmup + values.get(START, (self.plan.horizon or 0) // 2 or 1)
            left, node = 1 - values.get(DEPTH, 1), values.get(NODE)
            last = first + length - 1
            shocks = [Shock(first=first, last=last, capacity=left, announced=False, node=node)]
        return Stress(name="A world", actual=actual, shocks=tuple(shocks))


def given_ranges(plan: Scenario, given: Mapping[str, Any]) -> Ranges:
    """A user's ranges, once the model has taken their ends."""
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        example = '{"demand.scale": (0.8, 1.2)}'
        raise InputError(
            f"ranges must give each key its ends, as in {example}, not {brief(given)}."
        )
    ranges = [_range(plan, fold_key(key), ends) for key, ends in given.items()]
    if len({each.key for each in ranges}) < len(ranges):
        raise InputError("A key has two ranges. Remove one.")
    space = Ranges(plan, ranges)
    for values in _corners(ranges):
        try:
            World(plan, space.stress_of(values))
        except InputError as error:
            place = " and ".join(f"{key} = {value}" for key, value in values.items())
            raise InputError(f"The ranges reach {place}, where {error}") from None
    return space


def _range(plan: Scenario, key: str, ends: Any) -> Range:
    if key == NODE:
        return _places(_nodes_between(plan, ends))
    if not (is_list(ends) and len(ends) == 2 and all(map(_is_number, ends))):
        raise BadKeyError(key, f"a range is two numbers, the lower first, not {brief(ends)}.")
    low, high = ends
    if low >= high:
        problem = f"the range from {low} to {high} is empty. Its first end must be the lower."
        raise BadKeyError(key, problem)
    is_whole = all(isinstance(end, numbers.Integral) for end in ends)
    if key.startswith("shock."):
        _check_shock(plan, key, ends)
        is_whole |= key != DEPTH
    low, high = (int(end) if is_whole else float(end) for end in ends)
    planned = value_at(plan, key)
    return Range(key, low, high, planned if _is_number(planned) else None, is_whole)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _check_shock(plan: Scenario, key: str, ends: Sequence[float]) -> None:
    checks = {
        START: number(1, plan.horizon or limits.PERIODS, whole=True),
        LENGTH: number(0, limits.PERIODS, whole=True),
        DEPTH: number(0, 1),
    }
    if key not in checks:
        raise BadKeyError(key, f"unknown key. {suggest(key, _SHOCK_KEYS)}")
    for end in ends:
        checked(key, end, checks[key])
    if key == DEPTH and not any(x.capacity for x in (plan, *plan.network)):
        raise BadKeyError(key, "capacity is unlimited in this scenario, so only a full stop tells.")


def _nodes_between(plan: Scenario, ends: Any) -> list[str | None]:
    """Those from one to another in the file or, for a `*`, all and the outside supplier."""
    names = list(plan.nodes)
    if names and isinstance(ends, str) and ends == EVERY_NODE:
        return [None, *names]
    if not (names and is_list(ends) and len(ends) == 2):
        wanted = f"give a first and a last node, or {EVERY_NODE}, not {brief(ends)}."
        raise BadKeyError(NODE, wanted if names else "this scenario has no nodes.")
    find = check_nodes(plan.nodes).find
    first, last = sorted(names.index(checked(NODE, str(end), find)) for end in ends)
    return [*names[first : last + 1]]


def _places(nodes: Sequence[str | None]) -> Range:
    return Range(NODE, 0, len(nodes) - 1, is_whole=True, choices=tuple(nodes))


def _corners(ranges: Sequence[Range]) -> Iterator[dict[str, Any]]:
    """Each key's ends and a value between, and the ends of any two that may limit each other."""
    for each in ranges:
        for value in (each.low, each.high, each.at(1 / math.pi)):
            yield {each.key: each.shown(value)}
    for first, second in combinations(ranges, 2):
        if first.key.rpartition(".")[0] == second.key.rpartition(".")[0] and not first.choices:
            for ends in product(first.extent, second.extent[:2]):
                yield dict(zip((first.key, second.key), ends, strict=True))


def standard_ranges(plan: Scenario) -> Ranges:
    """From the plan to each standard stress. One that is not a change of one number is a switch."""
    ends: dict[str, list[float]] = {}
    others = []
    for stress in suite.standard_changes(plan):
        if stress.name in suite.too_harsh(plan) or not applies(plan, stress):
            continue
        (key, value), *more = stress.actual.items()
        if more or not _is_number(value) or not _is_number(planned := value_at(plan, key)):
            others.append(stress)
        else:
            ends.setdefault(key, [planned]).append(value)
    ranges = []
    for key, values in ends.items():
        low, high = round(min(values), 10), round(max(values), 10)
        ranges.append(Range(key, low, high, values[0], not takes_fractions(plan, key, low, high)))
    switches: dict[str, Stress] = {}
    taken = list(ends)
    for stress in others:
        if not suite.overlap(plan, stress.actual, taken):
            switches[stress.name] = stress
            taken += stress.actual
            ranges.append(Range(stress.name, 0, 1, 0, is_whole=True, choices=(False, True)))
    return Ranges(plan, [*ranges, *_outage_ranges(plan)], switches)


def narrow_ranges(plan: Scenario, ranges: Sequence[Range]) -> list[str]:
    """Notes on ranges such as 1:2, which give two values to a key that could take any between."""
    return [
        note("whole_range", key=x.key, low=x.low, high=x.high)
        for x in ranges
        if x.is_whole
        and x.high - x.low == 1
        and (x.key == DEPTH or takes_fractions(plan, x.key, x.low, x.high))
    ]


def _outage_ranges(plan: Scenario) -> Iterator[Range]:
    """The long run has none, since one outage leaves its average as it is."""
    if not plan.horizon:
        return
    length = suite.outage_length(plan)
    yield Range(LENGTH, 0, length, 0, is_whole=True)
    if plan.horizon > length:
        yield Range(START, 1, plan.horizon - length + 1, is_whole=True)
    if shut := suite.shutdowns(plan, 0):
        yield _places([None, *shut])
