"""The best parameters for users' compiled rules, within the ranges that they give."""

import copy
import math
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import NamedTuple

from policies import ByNode, CompiledRule, Policy, PolicyError
from scenarios import Scenario
from scenarios.nodes import EVERY_NODE
from scenarios.properties import is_random
from scenarios.runtime import progress
from simulator.engines.world import World
from simulator.experiments.tuning.search import Cost, Direction, Point, descend, descend_in_turn
from simulator.experiments.tuning.trial import Trial
from simulator.experiments.vetting import check_independent
from simulator.output.notes import note
from simulator.output.wording import spelt

_FEWEST_STEPS = 200  # Across the range of a fractional parameter.
_SCANS = {1: 17, 2: 7, 3: 4}  # The values first tried on each axis, by the number of axes.


class Axis(NamedTuple):
    """A parameter's range, as whole steps from its low end."""

    node: str
    key: str
    low: float
    high: float

    @property
    def label(self) -> str:
        return self.key if self.node == EVERY_NODE else f"{self.node}.{self.key}"

    @property
    def places(self) -> int:
        """The decimal places of one step."""
        if isinstance(self.low, int):
            return 0
        return -math.floor(math.log10((self.high - self.low) / _FEWEST_STEPS))

    @property
    def last(self) -> int:
        return math.ceil(round((self.high - self.low) * 10.0**self.places, 6))

    def value(self, step: int) -> float:
        if step <= 0 or step >= self.last:
            return self.low if step <= 0 else self.high
        return type(self.low)(round(self.low + step * 10.0**-self.places, self.places))

    def scan(self, count: int) -> list[int]:
        return sorted({round(self.last * k / (count - 1)) for k in range(count)})


def ready_rules(
    policy: Policy, plan: Scenario, workers: int, prepared: Callable[[Policy], Policy]
) -> Policy:
    """`policy` with its compiled rules tuned, if it is one or gives any to nodes.

    In a network the cost is the whole network's, and nodes that share a rule share its parameters.
    """
    axes = _axes(policy)
    if not axes:
        return _at(policy, [], ()) if rules_in(policy) else policy
    trial = Trial(plan, workers)
    if not all(rule._traits().compiled for rule in rules_in(policy).values()):
        # As Python a rule can change a global, which is better found before a slow search.
        check_independent(World(plan), prepared(at_ends_of_ranges(policy)[0]), seed=0)

    @cache
    def cost(point: Point) -> float:
        if not all(0 <= step <= axis.last for axis, step in zip(axes, point, strict=True)):
            return math.inf
        try:
            return trial.cost(prepared(_at(policy, axes, point)))
        except PolicyError as error:
            error.args = (f"{error} It was being tuned, at {spelt(_values(axes, point))}.",)
            raise

    with progress.task(f"Tuning {policy.name}", None):
        best = _search(cost, axes)
    tuned = _at(policy, axes, best)
    at_ends = [
        axis.label
        for axis, step in zip(axes, best, strict=True)
        if step in (0, axis.last) and not isinstance(axis.low, bool)
    ]
    kind = "tuned_to_an_end" if at_ends else "tuned_rule"
    found = {"parameters": _values(axes, best), "ends": at_ends}
    tuned.notes += (note(kind, policy=policy.name, is_random=is_random(plan), **found),)
    return tuned


def _search(cost: Cost, axes: list[Axis]) -> Point:
    """A scan first, since a user's rule may have many dips and flat stretches."""
    if count := _SCANS.get(len(axes)):
        starts = sorted(product(*(axis.scan(count) for axis in axes)), key=cost)[:2]
    else:
        count, point = _SCANS[2], tuple(axis.last // 2 for axis in axes)
        for k, axis in [*enumerate(axes)] * 2:
            point = min(((*point[:k], x, *point[k + 1 :]) for x in axis.scan(count)), key=cost)
        starts = [point]
    directions = [
        Direction(tuple(int(j == k) for j in range(len(axes))), axis.last // (2 * count))
        for k, axis in enumerate(axes)
    ]
    best = min((descend_in_turn(cost, start, directions) for start in starts), key=cost)
    if len(axes) in (2, 3):  # Parameters that offset each other must move together.
        best = descend(cost, best, max(1, min(each.step for each in directions)), 1, len(axes))
    return best


def is_to_be_tuned(policy: Policy) -> bool:
    return bool(_axes(policy))


def at_ends_of_ranges(policy: Policy) -> list[Policy]:
    """Copies with all ranges at their low ends and at their high ends, or one if there are none."""
    axes = _axes(policy)
    ends = dict.fromkeys([tuple(0 for _ in axes), tuple(axis.last for axis in axes)])
    return [_at(policy, axes, point) for point in ends]


def _axes(policy: Policy) -> list[Axis]:
    return [
        Axis(node, key, *ends)
        for node, rule in rules_in(policy).items()
        for key, ends in rule._ranges.items()
    ]


def rules_in(policy: Policy) -> dict[str, CompiledRule]:
    """The compiled rules that an unprepared policy is, or gives to nodes."""
    members = policy.policies if isinstance(policy, ByNode) else {EVERY_NODE: policy}
    return {node: each for node, each in members.items() if isinstance(each, CompiledRule)}


def _at(policy: Policy, axes: list[Axis], point: Point) -> Policy:
    rules = rules_in(policy)
    for node, rule in rules.items():
        pairs = zip(axes, point, strict=True)
        rules[node] = rule._with({x.key: x.value(step) for x, step in pairs if x.node == node})
    if not isinstance(policy, ByNode):
        return rules[EVERY_NODE]
    for rule in rules.values():
        rule._in_network = True
    team = copy.copy(policy)
    team.policies = policy.policies | rules
    team._reported = {}  # Left empty, it gets each node's own.
    if team.policies.keys() == {EVERY_NODE}:
        team._reported = rules[EVERY_NODE].parameters
    return team


def _values(axes: list[Axis], point: Point) -> dict[str, float]:
    return {axis.label: axis.value(step) for axis, step in zip(axes, point, strict=True)}
