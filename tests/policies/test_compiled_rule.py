"""Compiled rules against the same functions in plain Python.

Compiling takes a second or two, so the cases share a few rules and pick a branch by a parameter.
"""

import math
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
from generated import any_scenarios
from hypothesis import given, settings

import scenarios
from acisim import (
    ByNode,
    InputError,
    NodeState,
    PolicyError,
    State,
    compare,
    compiled,
    prepare,
    trace,
)
from scenarios.runtime import progress

LINK = scenarios.load("peak-season").with_changes(
    {"periods": 100, "lead_time": 2, "aci_horizon": 3, "initial_pipeline": [2, 3]}
)
WEIGHTS, PACKS, BY_PERIOD = [0.5, 0.25, 1], [[1, 2], [3, 4.0]], {1: 4, 2: 7}
TABLE, SETTINGS = np.array([1, 2, 3]), SimpleNamespace(level=12)
LEVELS = {"factory": 24, "wholesaler": 30}


def cautious(state):
    level = 25 if min(state.announced, default=99) < 5 else 15
    return max(0, level - state.inventory_position)


def shortfall(state, level, *, least=0):
    return max(least, level - state.inventory_position)


def agreed(plan, policy, **options):
    fast = trace(plan, policy, engine="compiled", **options)
    assert fast.equals(trace(plan, policy, engine="simpy", **options))
    return fast


@compiled(memory={"forecast": 5, "recent": [0, 0, 0]})
def varied(state, memory, case=0, weight=0.2):
    last, ahead = state.last_demand, state.announced
    if case == 0:
        if last is not None:
            memory.forecast += weight * (last - memory.forecast)
            memory.recent = memory.recent[1:] + [last]  # noqa: RUF005
            memory.recent[state.period % 3] += 1
        return shortfall(state, round(3 * memory.forecast + max(memory.recent)))
    if case == 1:
        return sum(a < 8 for a in ahead) + any(a > 9 for a in ahead) + 2 * all(state.pipeline)
    if case == 2:
        return (last or 3) + (last == 5) + (not ahead) + (state.pipeline != (2, 3)) + (9 in ahead)
    if case == 3:
        weighted = sum(w * a for w, a in zip(WEIGHTS, ahead[::-1], strict=False))
        return int(weighted) + state.pipeline[-1]
    if case == 4:
        fixed = (
            BY_PERIOD.get(state.period, 1) + TABLE[state.period % 3] + PACKS[state.period % 2][1]
        )
        return shortfall(state, SETTINGS.level, least=1) + fixed
    if case == 5:  # Every other period is a tie.
        return round(state.period / 2) % 5 + np.clip(state.net_inventory, 0, 3)
    return math.ceil(math.sqrt(state.period)) + min(state.capacity, 7, state.period**2)


@pytest.mark.parametrize("case", range(7))
def test_the_trace_is_the_plain_rules(case):
    assert agreed(LINK, varied.with_parameters(case=case), seed=case)["order"].nunique() > 2


@compiled(memory={"hash": 1})
def jumpy(state, memory):
    """Any difference in any field of any state changes the later orders."""
    mixed = memory.hash + state.net_inventory + 3 * state.inventory_position + state.period
    for figure in state.announced:
        mixed = 5 * mixed % 101 + min(figure, 50)
    for units in state.pipeline:
        mixed = 7 * mixed % 101 + units + 1
    memory.hash = (mixed + min(state.capacity, 50) + 11 * (state.last_demand or 0)) % 101
    return int(memory.hash) % 17


@settings(max_examples=6)
@given(any_scenarios)
def test_each_replication_is_shown_the_same_states_by_both_engines(scenario):
    costs = [compare(scenario, jumpy, replications=3, engine=e) for e in ("compiled", "simpy")]
    assert costs[0]["jumpy"].measures == costs[1]["jumpy"].measures


@compiled(memory={"seen": 0}, tune={"extra": (0, 12)})
def player(state, memory, extra=0):
    memory.seen += state.last_demand or 0
    level = LEVELS.get(state.node, 28) + memory.seen // 100
    level += state.orders_on_way % 3 + min(state.outside_capacity, 2)
    return max(0, level + extra - state.inventory_position)


@compiled(tune={"level": (5, 40)})
def steady(state, level=10, share=1.0):
    return max(0, round(share * (level - state.inventory_position)))


def test_it_runs_at_every_node_of_a_network():
    assert set(vars(NodeState(State(1, 0, 0, 0, ()), ""))) <= set(
        player.__wrapped__.__code__.co_names
    )
    team = ByNode(
        {"wholesaler": steady.with_parameters(level=30), "*": player.with_parameters(extra=1)}
    )
    assert agreed("beer-game", team)["order"].nunique() > 2


def test_a_network_is_tuned_on_its_whole_cost():
    def outcome(rule, engine):
        return compare("beer-game", rule, replications=1, engine=engine).outcomes[0]

    tuned = outcome(player, "compiled")
    best = tuned.parameters["extra"]
    for other in {max(best - 1, 0), best + 1} - {best}:
        assert outcome(player.with_parameters(extra=other), "simpy").cost.mean >= tuned.cost.mean


def test_tuning_finds_the_best_base_stock_level():
    result = compare("lost-sales", [steady, "base-stock"], replications=2, length=500)
    ours, builtin = result.outcomes
    assert ours.parameters == {"level": builtin.parameters["level"], "share": 1.0}
    assert f"“steady” was tuned on separate runs: level {ours.parameters['level']}." in result.notes


@pytest.mark.usefixtures("quick_tuning")
def test_a_fractional_parameter_at_the_end_of_its_range_is_noted():
    rule = compiled(steady.__wrapped__, tune={"share": (0.1, 0.35)}).with_parameters(level=12)
    result = compare("lost-sales", rule, replications=2, length=500)
    assert result.outcomes[0].parameters == {"level": 12, "share": 0.35}
    assert "share is at an end of its range" in result.notes[0]


@compiled(memory={"left": 300})
def late_fault(state, memory, case=0):
    """It goes wrong in one period, which no trial reaches."""
    memory.left -= 1
    if state.period != 301:
        return 5
    if case == 0:
        return state.pipeline[7]
    if case == 1:
        return TABLE[state.period]
    if case == 2:
        return BY_PERIOD[state.period]
    if case == 3:
        return 10 // (state.period - 301)
    if case == 4:
        return max(0, 0 * math.sqrt(memory.left))
    if case == 5:
        return min(5, int(state.period * math.inf))
    if case == 6:
        return state.period / 2
    if case == 7:
        return memory.left
    if case == 8:
        return state.period * 10**10 * 10**10 % 7
    if case == 9:
        total = 8 * 10**18
        total += total + state.period
        return total % 7
    if case == 10:
        return int(4 * 2**-state.period) + state.period**9 % 7
    if case == 11:
        return (min(state.capacity, 3) * 10**17 + 1) % 7
    return None


@pytest.mark.parametrize("case", [*range(8), 12])
def test_a_late_fault_gets_the_plain_rules_error(case):
    errors = []
    for engine in ("compiled", "simpy"):
        with pytest.raises(PolicyError, match="in period 301") as caught:
            trace("lost-sales", late_fault.with_parameters(case=case), length=310, engine=engine)
        errors.append(str(caught.value))
    assert errors[0] == errors[1]


@pytest.mark.parametrize("case", [8, 9, 10, 11])
def test_a_late_number_beyond_64_bits_stops_the_run(case):
    with pytest.raises(PolicyError, match="in period 301 as plain Python, but compiled it fails"):
        trace("lost-sales", late_fault.with_parameters(case=case), length=310)


def test_it_is_still_a_python_function():
    @compiled(memory={"calls": 0})
    def counting(state, memory, step=1):
        """Counts."""
        memory.calls += step
        return memory.calls

    state = State(1, 0, 0, 10, ())
    assert [counting(state), counting(state, step=5)] == [1, 6]
    assert (counting.__name__, counting.__doc__) == ("counting", "Counts.")
    assert prepare(counting, "peak-season")(state) == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: compiled(dict), "takes a function"),
        (lambda: compiled(lambda state, memory: 0), "A memory is declared"),
        (lambda: compiled(cautious, memory={"a": 1}), "must take state and memory"),
        (lambda: compiled(cautious, memory={"a": None}), "must be a number"),
        (lambda: compiled(lambda state, mode="a": 0), "must be a number"),
        (lambda: compiled(lambda state, a=1: 0, tune={"a": (3, 1)}), "lowest and highest"),
        (lambda: steady.with_parameters(levl=3), "Did you mean 'level'"),
        (lambda: steady.with_parameters(level=2.5), "write its default as 10.0"),
        (lambda: steady.with_parameters(share=math.nan), "share"),
    ],
)
def test_a_bad_declaration_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_whoever_waits_for_a_plain_function_is_told_of_the_decorator():
    labels = []

    def listener(label, total):
        labels.append(label)
        return nullcontext(lambda amount: None)

    with progress.listening(listener):
        compare(LINK, ["myopic", cautious], replications=2)
    assert {x.split()[1] for x in labels if "acisim.compiled" in x} == {"cautious"}


def test_a_rule_that_has_passed_its_trial_is_tried_again_once_a_constant_changes(monkeypatch):
    @compiled
    def rule(state):
        return max(0, min(_HUGE * _HUGE, 9) - state.inventory_position)

    def notes():
        return " ".join(compare("peak-season", rule, replications=2).notes)

    assert "Python" not in notes() + notes()
    monkeypatch.setitem(globals(), "_HUGE", 2**40)
    assert "Python" in notes()


_HUGE = 5


def test_a_rule_may_read_the_ages_of_goods_that_keep():
    @compiled
    def wary(state):
        return max(0, 14 + sum(state.stock_by_age[:1]) - state.inventory_position)

    result = compare("peak-season", [wary, "base-stock:level=14"], engine="compiled")
    assert result["wary"].cost == result["base-stock:level=14"].cost
