"""Whether a user's rule can run compiled: it must compile, and decide as its Python does.

States are recorded on SimPy, as planned and in awkward worlds. The compiled decision and the
Python then meet them side by side, so no kernel of the engine is compiled for the trial.
"""

import io
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import redirect_stdout
from itertools import zip_longest

import numpy as np

from policies import CompiledRule, NodeState, PolicyError, State
from policies.answers import checked_pair, when
from policies.contract import Pair
from policies.decision import FAILED, Decision
from policies.rule import Rule
from scenarios import Scenario
from scenarios.pmf import Floats
from simulator.experiments.awkward import awkward_worlds
from simulator.experiments.recording import in_words, runs_in
from simulator.experiments.tuning.rules import at_ends_of_ranges, rules_in
from simulator.user_code.shared_state import SharedState, members

_MUCH_LATER, _LATE_PERIODS = 10_000, 20
_IF_IT_FAILS = (
    "Compiled, whole numbers have 64 bits and no negative powers (write 2.0 ** -n), and a "
    "generator expression works out all its items."
)
_IF_IT_DIFFERS = (
    "Look for NumPy's rounding, its bools and small integer types, or an array made from "
    "capacities without a dtype, which is of floats when compiled."
)
_passed = deque[list[object]](maxlen=8)  # The latest trials, which a later study need not repeat.


def settle_compiling(
    source: Rule, make_ready: Callable[[Rule], Rule], plan: Scenario | None
) -> None:
    """Try the rules of an unprepared policy before any tuning, at the ends of their ranges.

    Without a `plan` they are only compiled.
    """
    for draft in at_ends_of_ranges(source) if _compiled_rules(source) else ():
        if not try_rules(source, make_ready(draft), plan):
            return


def try_rules(source: Rule, policy: Rule, plan: Scenario | None) -> bool:
    """Whether `policy` passes. If not, the rule at fault in its `source` will run as Python."""
    if not _compiled_rules(source) or not policy.traits.compiled:
        return True  # On SimPy, every rule is Python.
    if failure := _first_failure(policy, plan):
        culprit, fault = failure
        for rule in _compiled_rules(source):
            if rule.function is culprit.function:
                rule.fault = fault
    return failure is None


def fault_of(source: Rule) -> str:
    """Why one of the rules in an unprepared policy runs as Python, if one does."""
    return next((rule.fault for rule in _compiled_rules(source) if rule.fault), "")


def _compiled_rules(source: Rule) -> list[CompiledRule]:
    return [rule for rule in rules_in(source).values() if isinstance(rule, CompiledRule)]


def _first_failure(policy: Rule, plan: Scenario | None) -> tuple[CompiledRule, str] | None:
    trials = []
    # All must compile before any is played, for only then can none of them change a global.
    for group in _by_function(policy):
        rules = list(group.values())
        try:
            decision = rules[0].decision_for(rules) if rules[1:] else rules[0].decision()
        except PolicyError as error:
            return rules[0], str(error)
        trials.append((list(group), rules, decision))
    # Compiled code is made anew whenever a constant that it reads has changed.
    case: list[object] = [plan, [member.name for member in members(policy)]]
    case += [(x.decide, x.tables.tobytes(), x.memory.tobytes()) for _, _, x in trials]
    if plan is None or case in _passed:
        return None
    with SharedState(policy), redirect_stdout(io.StringIO()):  # Other nodes may run users' Python.
        for situation, by_node in _states_shown(policy, plan):
            for nodes, rules, decision in trials:
                periods = zip(*(by_node[node] for node in nodes), strict=False)
                if fault := _disagreement(rules, decision, periods):
                    return rules[0], f"Run {situation}, {fault}"
    _passed.append(case)
    return None


def _by_function(policy: Rule) -> list[dict[int, CompiledRule]]:
    """The rules of a prepared policy by node, in groups that share their compiled code."""
    groups: dict[object, dict[int, CompiledRule]] = {}
    for node, member in enumerate(members(policy)):
        if isinstance(member, CompiledRule):
            kind = member.function, repr(member.first_memory), member.has_backup
            groups.setdefault(kind, {})[node] = member
    return list(groups.values())


def _states_shown(policy: Rule, plan: Scenario) -> Iterator[tuple[str, list[list[State]]]]:
    """For each replication: its situation, and each node's states."""
    for situation, world in awkward_worlds(plan):
        for run in runs_in(situation, world):
            by_node = [[step.state for step in steps] for steps in run.play(policy).by_node()]
            yield situation, by_node
        if not world.horizon and world.is_as_planned:  # What grows with the period may overflow.
            yield situation, [_much_later(states) for states in by_node]


def _much_later(states: Sequence[State]) -> list[State]:
    later = [x._replace(period=x.period + _MUCH_LATER) for x in states[1:_LATE_PERIODS]]
    return [*states[:1], *later]


def _disagreement(
    rules: list[CompiledRule], decision: Decision, periods: Iterable[tuple[State, ...]]
) -> str | None:
    """The first difference in the orders, or in the memory, which would show in later ones."""
    rules, memory = [rule.fresh() for rule in rules], decision.memory.copy()
    memories = np.split(memory, len(rules))
    for states in periods:
        compiled = _compiled(decision, states, memory)
        for rule, state, fast, numbers in zip(rules, states, compiled, memories, strict=True):
            if (plain := _in_python(rule, state)) != fast:
                one, other = in_words(plain, fast), in_words(fast, plain)
                hint = _IF_IT_DIFFERS if fast else _IF_IT_FAILS
                return f"{when(state)} it {one} as plain Python, and {other} compiled. {hint}"
            if plain is None:
                return None  # A fault of the rule itself, which the study reports if it meets it.
            if name := rule.differing_memory(numbers):
                return f"{when(state)} its memory's {name} is another compiled. {_IF_IT_DIFFERS}"
    return None


def _in_python(rule: CompiledRule, state: State) -> Pair | None:
    try:
        return checked_pair(rule, state)
    except PolicyError:
        return None


def _compiled(decision: Decision, states: tuple[State, ...], memory: Floats) -> list[Pair | None]:
    first = states[0]
    capacity = first.outside_capacity if isinstance(first, NodeState) else first.capacity
    orders: list[int] = decision.call(states, capacity, memory).tolist()
    pairs = zip_longest(orders[: len(states)], orders[len(states) :], fillvalue=0)
    return [None if FAILED in pair else pair for pair in pairs]
