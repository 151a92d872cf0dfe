"""Compiled rules against the same functions in plain Python.

Compiling takes a second or two, so the cases share a few rules and pick a branch by a parameter.
"""

import logging
import math
import random
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import cloudpickle
import numba
import numpy as np
import pytest
from generated import any_scenarios
from hypothesis import given, settings
from numba.core import event

import scenarios
from policies import ByNode, NodeState, PolicyError, State, compiled
from policies.compiling.functions import FUNCTIONS
from policies.state import NODE_FIELDS
from scenarios import InputError
from simulator import check_policy, compare, trace
from simulator.statistics import slow_rules

LINK = scenarios.load("peak-season").with_changes(
    {"periods": 40, "lead_time": 2, "aci_horizon": 3, "initial_pipeline": [2, 3]}
)
WEIGHTS, PACKS, BY_PERIOD = [0.5, 0.25, 1], ([1, 2], [3]), {1: 4, 2: 7}
TABLE, SETTINGS, LOG = np.array([1, 2, 3]), SimpleNamespace(level=12), []
LEVELS = {"factory": 24, "wholesaler": 30}


def cautious(state):
    level = 25 if min(state.announced, default=99) < 5 else 15
    return max(0, level - state.inventory_position)


def shortfall(state, level, *, least=0):
    return max(least, level - state.inventory_position)


@compiled(memory={"forecast": 5, "recent": [0, 0, 0]})
def varied(state, memory, case=0, weight=0.2):
    last, ahead = state.last_demand, state.announced
    if case == 0:
        if last is not None:
            memory.forecast += weight * (last - memory.forecast)
            memory.recent = memory.recent[1:] + [last]  # noqa: RUF005
        return shortfall(state, round(3 * memory.forecast + max(memory.recent)))
    if case == 1:
        return sum(a < 8 for a in ahead) + any(a > 9 for a in ahead) + 2 * all(state.pipeline)
    if case == 2:
        return (last or 3) + (last == 5) + (not ahead) + (state.pipeline == (2, 3)) + (9 in ahead)
    if case == 3:
        return int(sum(w * a for w, a in zip(WEIGHTS, ahead[::-1]))) + state.pipeline[-1]  # noqa: B905
    if case == 4:
        fixed = BY_PERIOD.get(state.period, 1) + TABLE[state.period % 3] + PACKS[0][1]
        return shortfall(state, SETTINGS.level, least=1) + fixed
    return math.ceil(math.sqrt(state.period)) + min(state.capacity, 7, state.period**2)


@compiled(memory={"left": 3})
def faulty(state, memory, case=0):
    memory.left -= 1
    if state.period < 3:
        early = 1
    if case == 0:
        return state.announced[2]
    if case == 1:
        return max(0, 10 // (state.period - 3))
    if case == 2:
        return state.last_demand + 1
    if case == 3:
        return state.period < 3 and 5
    if case == 4:
        return state.period / 2
    if case == 5:
        return memory.left
    if case == 6:
        return early
    if case == 7:
        return max(0, 0 * math.sqrt(memory.left))
    if case == 8:
        return min(5, int(state.period * math.inf))
    if case == 9:
        return BY_PERIOD[state.period]
    if case == 10:
        return min(5, state.period * 10**10 * 10**10)
    if case == 11:
        return int(4 * 2**-state.period)
    return None


@compiled(memory={"seen": 0}, tune={"extra": (0, 12)})
def player(state, memory, extra=0):
    memory.seen += state.last_demand or 0
    level = 32 if state.node == "retailer" else LEVELS.get(state.node, 28)
    if state.node in ("factory", "distributor"):
        level += state.orders_on_way % 3 + memory.seen // 100
    return shortfall(state, level + extra) + sum(state.pipeline) % 2


@compiled(tune={"level": (5, 40)})
def steady(state, level=10, share=1.0):
    return max(0, round(share * (level - state.inventory_position)))


def compilations(work):
    with event.install_recorder("numba:compile") as recorder:
        work()
    return len(recorder.buffer)


@pytest.mark.parametrize("name", ["peak-season", "outages", "lost-sales", "tight-capacity"])
def test_the_manuals_rule_needs_only_the_decorator(name):
    assert trace(name, compiled(cautious), engine="compiled").equals(trace(name, cautious))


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


@settings(max_examples=60)
@given(any_scenarios)
def test_it_is_shown_the_same_states_by_both_engines(scenario):
    costs = [compare(scenario, jumpy, replications=3, engine=e) for e in ("compiled", "simpy")]
    assert costs[0]["jumpy"].measures == costs[1]["jumpy"].measures


@pytest.mark.parametrize("capacity", [{"distribution": "poisson", "mean": 6}, "unlimited"])
def test_a_compiled_rule_reads_every_declared_field_as_python_does(capacity):
    """The rule is written from the declarations, so a new field is in it at once."""
    fields = [*State._fields, *NODE_FIELDS]
    sample = NodeState(State(1, 0, 0, 0, ()), "depot")
    assert set(vars(sample)) == set(NODE_FIELDS)
    as_number = {str: "len({})", tuple: "min(sum({}), 99)"}
    figures = [
        as_number.get(type(getattr(sample, field)), "min({} or 0, 99)").format(f"state.{field}")
        for field in fields
    ]
    mixed = " + ".join(f"{k} * {figure}" for k, figure in enumerate(figures, start=1))
    rule = compiled(eval(f"lambda state: int({mixed}) % 13"))
    changes = {"periods": 30, "nodes.depot.order_delay": 2, "nodes.plant.capacity": 5}
    chain = scenarios.load("chain").with_changes({**changes, "capacity": capacity})
    assert trace(chain, rule, engine="compiled").equals(trace(chain, rule, engine="simpy"))


def test_a_failed_call_is_replayed_with_the_outside_capacity():
    rule = compiled(lambda state: 10 // int(state.outside_capacity - 7))
    chain = scenarios.load("chain").with_changes({"capacity.value": 7})
    with pytest.raises(PolicyError, match="in period 1 at 'plant': ZeroDivisionError"):
        trace(chain, rule, engine="compiled")


def test_a_rule_is_compiled_only_once_however_long_it_runs():
    assert trace(LINK, jumpy).equals(trace(LINK, jumpy, engine="simpy"))
    compare("lost-sales", jumpy, length=1_000, replications=2)
    assert not compilations(lambda: compare("lost-sales", jumpy, length=100_000, replications=2))


@pytest.mark.parametrize("case", range(6))
def test_the_trace_is_the_plain_rules(case):
    rule = varied.with_parameters(case=case)
    fast = trace(LINK, rule, engine="compiled", seed=case)
    assert fast.equals(trace(LINK, rule, engine="simpy", seed=case))
    assert fast["order"].nunique() > 2


def test_each_replication_starts_with_a_fresh_memory():
    fast, plain = (compare(LINK, varied, replications=6, engine=e) for e in ("compiled", "simpy"))
    assert fast.outcomes[0].cost == plain.outcomes[0].cost


@pytest.mark.parametrize("case", [*range(10), 12])
def test_a_fault_gets_the_plain_rules_error(case):
    errors = []
    for engine in ("compiled", "simpy"):
        with pytest.raises(PolicyError) as caught:
            trace(LINK, faulty.with_parameters(case=case), engine=engine)
        errors.append(str(caught.value))
    assert errors[0] == errors[1]


@pytest.mark.parametrize("case", [10, 11])
def test_what_64_bits_cannot_hold_runs_as_python(case):
    rule = faulty.with_parameters(case=case)
    assert trace(LINK, rule).equals(trace(LINK, rule, engine="simpy"))


def test_rounding_to_places_is_pythons():
    rounded = FUNCTIONS[round]
    fast = numba.njit(lambda x, places: rounded(x, places))
    draws = random.Random(0)
    for _ in range(5_000):
        x, places = draws.randint(-9999, 9999) * 5 / 10 ** draws.randint(0, 4), draws.randint(-2, 3)
        assert fast(x, places) == round(x, places), (x, places)


def test_it_runs_at_every_node_of_a_network():
    rule = player.with_parameters(extra=1)
    for team in (rule, ByNode({"retailer": steady.with_parameters(level=30), "*": rule})):
        fast = trace("beer-game", team, engine="compiled")
        assert fast.equals(trace("beer-game", team, engine="simpy"))


@pytest.mark.parametrize("name", ["peak-season", "beer-game"])
def test_the_simpy_engine_runs_a_rule_as_plain_python(name, monkeypatch):
    @compiled
    def paused(state):
        breakpoint()
        return 4

    stops = []
    monkeypatch.setattr(sys, "breakpointhook", lambda: stops.append(1))
    assert len(trace(name, paused, engine="simpy")) == len(stops)
    assert compare(name, paused, engine="simpy", replications=2).outcomes[0].engine == "simpy"
    with pytest.raises(PolicyError, match="cannot use breakpoint"):
        trace(name, paused)
    assert [problem.kind for problem in check_policy(paused, name).problems] == ["compiled"]


def test_a_network_is_tuned_on_its_whole_cost():
    def cost(rule):
        return compare("beer-game", rule, replications=1).outcomes[0]

    costs = [cost(player.with_parameters(extra=x)).cost.mean for x in range(13)]
    tuned = cost(player)
    assert tuned.cost.mean == min(costs) == costs[tuned.parameters["extra"]]


def test_tuning_finds_the_best_base_stock_level():
    result = compare("lost-sales", [steady, "base-stock"], replications=2, length=500)
    ours, builtin = result.outcomes
    assert ours.parameters == {"level": builtin.parameters["level"], "share": 1.0}
    assert f"“steady” was tuned on separate runs: level {ours.parameters['level']}." in result.notes


def test_a_fractional_parameter_at_the_end_of_its_range_is_noted():
    rule = compiled(steady.__wrapped__, tune={"share": (0.1, 0.35)}).with_parameters(level=12)
    result = compare("lost-sales", rule, replications=2, length=500)
    assert result.outcomes[0].parameters == {"level": 12, "share": 0.35}
    assert "share is at an end of its range" in result.notes[0]


def test_only_a_changed_global_compiles_again():
    names = {"ORDER": 3}
    exec("def rule(state, extra=0): return ORDER + extra", names)
    rule = compiled(names["rule"])
    assert trace(LINK, rule)["order"][0] == 3
    copy = cloudpickle.loads(cloudpickle.dumps(rule.with_parameters(extra=2)))
    assert compilations(lambda: trace(LINK, copy)) == 0
    names["ORDER"] = 4
    assert trace(LINK, rule)["order"][0] == 4


def test_it_is_still_a_python_function():
    @compiled(memory={"calls": 0})
    def counting(state, memory, step=1):
        """Counts."""
        memory.calls += step
        return memory.calls

    state = State(1, 0, 0, 10, ())
    assert [counting(state), counting(state, step=5)] == [1, 6]
    assert (counting.__name__, counting.__doc__) == ("counting", "Counts.")
    assert trace(LINK, counting, engine="simpy")["order"][0] == 1


def misspelt(state):
    return state.invntory_position


def writes_a_global(state):
    LOG.append(state.period)


def catches(state):
    try:
        return state.announced[0]
    except IndexError:
        return 0


def keeps_a_generator(state):
    shipments = (each for each in state.pipeline)
    return sum(shipments) + sum(shipments)


@pytest.mark.parametrize(
    ("function", "line", "hint"),
    [
        (lambda state: misspelt(state), "return state.invntory", "mean 'inventory_position'"),
        (writes_a_global, "LOG.append", "in a memory"),
        (catches, "except IndexError", "cannot use try"),
        (keeps_a_generator, "shipments = (", "square brackets"),
        (lambda state: random.randint(0, 3), "randint", "random numbers"),
        (lambda state: len(state.node), "len(state.node)", "this is one link"),
        (lambda state: isinstance(state.capacity, int), "isinstance(", "cannot use isinstance"),
    ],
)
def test_what_cannot_be_compiled_is_shown_with_its_line(function, line, hint):
    with pytest.raises(PolicyError) as caught:
        trace(LINK, compiled(function))
    where, source, advice = str(caught.value).splitlines()
    assert Path(__file__).name in where
    assert line in source
    assert hint in advice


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


def test_the_checker_compares_compiled_with_plain():
    assert check_policy(varied).passed
    assert [x.kind for x in check_policy(faulty.with_parameters(case=11)).problems] == ["compiled"]
    # NumPy wraps a small integer around, and Numba widens it.
    small = np.uint8(200)
    with np.errstate(over="ignore"):
        result = check_policy(compiled(lambda state: small + small))
    assert "orders 144 as plain Python and 400 compiled" in result._repr_html_()


def test_a_slow_plain_function_is_told_of_the_decorator_once(caplog, monkeypatch):
    monkeypatch.setattr(slow_rules, "_told", type(slow_rules._told)())
    monkeypatch.setattr(slow_rules, "_SLOW", math.inf)
    with caplog.at_level(logging.WARNING, "acisim"):
        quick = compare(LINK, cautious, replications=2)
        monkeypatch.setattr(slow_rules, "_SLOW", -1)
        compare(LINK, ["myopic", compiled(cautious)], replications=2)
        assert not caplog.records
        slow = [compare(LINK, cautious, replications=2) for _ in range(2)]
    assert caplog.text.count("acisim.compiled") == 1
    assert slow[0].to_dict() == quick.to_dict()


def test_the_compiler_is_loaded_on_first_use():
    code = "import sys, policies; policies.compiled(lambda s: 0); print(*sys.modules)"
    assert b"policies.compiling" not in subprocess.check_output([sys.executable, "-c", code])
