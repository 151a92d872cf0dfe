"""A rule that does not compile, or then decides otherwise, runs as Python, and a note says why."""

import random

import numpy as np
import pytest

import scenarios
from acisim import (
    ByNode,
    InputError,
    PolicyError,
    check_policy,
    compare,
    compiled,
    prepare,
    trace,
)

LINK = scenarios.load("peak-season").with_changes({"lead_time": 2, "initial_pipeline": [2, 3]})
LOG, SMALL = [], np.uint8(200)


def misspelt(state):
    return state.invntory_position


def logs(state):
    LOG.append(state.period)
    return len(LOG)


def catches(state, level=3):
    try:
        return max(0, level - state.inventory_position) + state.announced[5]
    except IndexError:
        return max(0, level - state.inventory_position)


def keeps_a_generator(state):
    shipments = (each for each in state.pipeline)
    return sum(shipments) + sum(shipments)


def sets_on_one_branch(state):
    if state.period < 900:
        early = 1
    return early


def extends_an_alias(state):
    first = second = [1]
    second += [2]
    return len(first)


def nests(state):
    def shortfall():
        return 9 - state.inventory_position

    return max(0, shortfall())


def first_of(*orders):
    return orders[0]


def counts_down(count):
    return counts_down(count - 1) if count else 0


def why_python(policy):
    (note,) = [each for each in policy.notes if "runs as plain Python" in each]
    return note


@pytest.mark.parametrize(
    ("function", "line", "hint"),
    [
        (lambda state: misspelt(state), "return state.invntory", "mean 'inventory_position'"),
        (logs, "LOG.append", "in a memory"),
        (catches, "try:", "cannot use try"),
        (keeps_a_generator, "shipments = (", "square brackets"),
        (sets_on_one_branch, "return early", "might have no value"),
        (extends_an_alias, "second += [2]", "Write x = x + y"),
        (lambda state: first_of(3), "def first_of", "Name each"),
        (nests, "def shortfall", "Move it out"),
        (lambda state: int(round(state.period / 3, 1)), "round(", "only to whole numbers"),
        (lambda state: counts_down(3), "def counts_down", "cannot call itself"),
        (lambda state: random.randint(0, 3), "randint", "random numbers"),
        (lambda state: len(state.node), "len(state.node)", "Only a node of a network"),
        (lambda state: 5 + ~state.period % 3, "~state", "in place of ~"),
        (lambda state: int(SMALL) + 1, "int(SMALL)", "cannot use SMALL"),
    ],
)
def test_what_does_not_compile_is_noted_with_its_line(function, line, hint):
    where, source, advice = why_python(prepare(compiled(function), LINK)).split("`", 2)
    number = int(where.split("Line ")[1].split()[0])
    with open(__file__, encoding="utf-8") as file:  # noqa: PTH123
        assert line in file.readlines()[number - 1]
    assert where.endswith("test_compiled_fallback.py, ")
    assert line in source
    assert hint in advice


@pytest.mark.parametrize(("plan", "node"), [(LINK, None), ("beer-game", "factory")])
def test_it_gives_the_plain_figures_and_the_compiled_engine_refuses_it(plan, node):
    rule, plain = (
        ByNode({node: each, "*": "anchoring"}) if node else each
        for each in (compiled(catches), catches)
    )
    ours, theirs = compare(plan, [rule, plain], replications=5).outcomes
    assert (ours.engine, ours.cost) == ("simpy", theirs.cost)
    with pytest.raises(InputError, match=r"Line \d+ of .*cannot use try"):
        compare(plan, rule, engine="compiled")


@pytest.mark.usefixtures("quick_tuning")
def test_it_is_tuned_as_python():
    result = compare(LINK, compiled(catches, tune={"level": (0, 3)}), replications=2)
    assert result.outcomes[0].parameters == {"level": 3}  # All are far too low.
    assert "cannot use try" in why_python(result)


@pytest.mark.parametrize("tune", [None, {"extra": (0, 99)}])
def test_as_python_it_may_not_keep_memory_in_a_global(tune):
    with pytest.raises(PolicyError, match="the global `LOG`"):
        compare(LINK, compiled(lambda state, extra=0: logs(state) + extra, tune=tune))
    assert LOG == []


@compiled(memory={"total": 0})
def departs(state, memory, case=0):
    # An array of capacities is of whole numbers in Python, and of floats when compiled.
    pair = np.array([min(state.capacity, 9), 1])
    pair[1] = 2.5
    if case == 1:
        return int(2 * pair[1])
    if case == 2:
        memory.total += pair[1]
    if case == 3:
        return state.period**5 % 7
    if case == 4:
        return state.period > 2 and 5
    return 4


@pytest.mark.parametrize(
    ("case", "plan", "words"),
    [
        (1, LINK, "in period 1 it ordered 4 as plain Python, and ordered 5 compiled"),
        (2, LINK, "in period 1 its memory's total is another"),
        (3, "lost-sales", "as plain Python, and failed compiled"),
        (4, LINK, "it failed as plain Python, and ordered 0 compiled"),
    ],
)
def test_the_trial_finds_where_it_departs_from_python(case, plan, words):
    assert words in why_python(prepare(departs.with_parameters(case=case), plan))


def test_the_ends_of_a_range_are_tried_before_tuning(quick_tuning):
    rule = compiled(departs.__wrapped__, memory={"total": 0}, tune={"case": (0, 1)})
    assert "ordered 5 compiled" in why_python(prepare(rule, LINK))


def test_the_checker_reports_a_rule_that_runs_as_python():
    assert check_policy(departs).passed
    rule = departs.with_parameters(case=1)
    assert trace(LINK, rule)["order"][0] == 4
    for each, words in ((rule, "ordered 5 compiled"), (compiled(catches), "cannot use try")):
        (problem,) = check_policy(each).problems
        assert problem.kind == "compiled"
        assert words in problem.message


def test_a_negative_power_of_a_literal_compiles():
    rule = compiled(lambda state: 10 * 2**-1)
    orders = trace("lost-sales", rule, length=3, engine="compiled")["order"]
    assert orders.tolist() == [5, 5, 5]
