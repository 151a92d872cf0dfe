"""The best parameters for users' rules, within the ranges that they declare."""

import copy
import math
from collections.abc import Callable
from itertools import product

from policies import ByNode, PolicyError
from policies.rule import Rule
from policies.users_rule import UsersRule
from scenarios import Scenario
from scenarios.nodes import EVERY_NODE
from scenarios.properties import is_random
from scenarios.runtime import progress
from simulator.engines.world import World
from simulator.experiments.tuning.search import Cost, Parameter, Values, remembered, search
from simulator.experiments.tuning.trial import PYTHON_SLOWNESS, Trial
from simulator.experiments.tuning.tuner import Tuner
from simulator.experiments.vetting import check_independent
from simulator.output.notes import note
from simulator.output.wording import spelt

_FEWEST_STEPS = 200  # Across the range of a fractional parameter.
_SCANS = {1: 17, 2: 7, 3: 4}  # The values first tried for each parameter, by their number.


def ready_rules(
    policy: Rule, plan: Scenario, tuner: Tuner, prepared: Callable[[Rule], Rule]
) -> Rule:
    """`policy` with users' rules tuned, if it is one or gives any to nodes.

    In a network the cost is the whole network's, and nodes that share a rule share its parameters.
    """
    parameters = declared(policy)
    if not parameters:
        return at(policy, {}) if rules_in(policy) else policy
    draft = prepared(at_ends_of_ranges(policy)[0])
    # Python can change a global, which is better found before a slow search.
    check_independent(World(plan, None, tuner.actors), draft, seed=0)
    trial = Trial(plan, tuner, slowness=1 if draft.traits.compiled else PYTHON_SLOWNESS)

    def cost(values: Values) -> float:
        try:
            return trial.cost(prepared(at(policy, values)))
        except PolicyError as error:
            error.args = (f"{error} It was being tuned, at {spelt(values)}.",)
            raise

    with progress.task(f"Tuning {policy.name}", None):
        known = remembered(cost)
        tuned = at(policy, search(known, parameters, _starts(known, parameters)))
    best = values_of(tuned, parameters)
    at_ends = [
        each.name
        for each in parameters
        if best[each.name] in (each.low, each.high) and not isinstance(each.low, bool)
    ]
    kind = "tuned_to_an_end" if at_ends else "tuned_rule"
    fields = {"parameters": best, "ends": at_ends}
    tuned.notes += (note(kind, policy=policy.name, is_random=is_random(plan), **fields),)
    tuned.is_tuned = True
    return tuned


def _starts(cost: Cost, parameters: list[Parameter]) -> list[list[Values]]:
    """A scan, since a user's rule may have many dips and flat stretches. The best two start."""
    names = [each.name for each in parameters]
    if count := _SCANS.get(len(parameters)):
        scans = product(*(_scan(each, count) for each in parameters))
        grid: list[Values] = [dict(zip(names, point, strict=True)) for point in scans]
        return [[values] for values in sorted(grid, key=cost)[:2]]
    values: Values = {each.name: _scan(each, 3)[1] for each in parameters}
    for each in parameters * 2:
        values = min(({**values, each.name: x} for x in _scan(each, _SCANS[2])), key=cost)
    return [[values]]


def _scan(parameter: Parameter, count: int) -> list[float]:
    steps = math.ceil(round((parameter.high - parameter.low) / parameter.finest, 6))
    spread = (round(steps * k / (count - 1)) for k in range(count))
    return sorted({parameter.moved(parameter.low, each) for each in spread})


def declared(policy: Rule) -> list[Parameter]:
    """The parameters that are still to be tuned. In a team, each is named with its node."""
    ranges = {
        _label(node, key): ends
        for node, rule in rules_in(policy).items()
        for key, ends in rule.ranges.items()
    }
    parameters, count = [], _SCANS.get(len(ranges), _SCANS[2])
    for name, (low, high) in ranges.items():
        finest = 10.0 ** math.floor(math.log10((high - low) / _FEWEST_STEPS))
        step = (high - low) / (2 * count)
        parameters.append(Parameter(name, step, 1 if isinstance(low, int) else finest, low, high))
    return parameters


def values_of(policy: Rule, parameters: list[Parameter]) -> Values:
    """What a policy has for these `parameters`, whether or not it is prepared."""
    values = {
        _label(node, key): value
        for node, rule in rules_in(policy).items()
        for key, value in rule.parameters.items()
    }
    return {each.name: values[each.name] for each in parameters}


def at_ends_of_ranges(policy: Rule) -> list[Rule]:
    """Copies with all ranges at their low ends and at their high ends, or one if there are none."""
    lows = {each.name: each.low for each in declared(policy)}
    highs = {each.name: each.high for each in declared(policy)}
    return [at(policy, values) for values in ([lows, highs] if lows else [lows])]


def rules_in(policy: Rule) -> dict[str, UsersRule]:
    """The users' rules that an unprepared policy is, or gives to nodes."""
    members = policy.policies if isinstance(policy, ByNode) else {EVERY_NODE: policy}
    return {node: each for node, each in members.items() if isinstance(each, UsersRule)}


def at(policy: Rule, values: Values) -> Rule:
    """An unprepared copy, with these values of its declared parameters."""
    rules = {
        node: rule.at({k: values[_label(node, k)] for k in rule.ranges if values})
        for node, rule in rules_in(policy).items()
    }
    if not isinstance(policy, ByNode):
        return rules[EVERY_NODE]
    team = copy.copy(policy)
    team.policies = policy.policies | rules
    # Left empty, they become each node's own.
    team.parameters = rules[EVERY_NODE].parameters if team.policies.keys() == {EVERY_NODE} else {}
    return team


def _label(node: str, key: str) -> str:
    return key if node == EVERY_NODE else f"{node}.{key}"
