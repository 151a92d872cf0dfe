"""Operators and calls on which Numba and Python differ: a rule orders alike, or is refused."""

import dis
import sys
from types import FunctionType

import numpy as np
import pytest

import scenarios
from policies import PolicyError, compiled
from policies.compiling import bytecode
from simulator import check_policy, trace

LINK = scenarios.load("peak-season").with_changes(
    {"periods": 12, "lead_time": 2, "aci_horizon": 3, "initial_pipeline": [2, 3]}
)
TABLE = np.array([1, 2, 3])


def outcome(rule, engine):
    """The orders, or the error."""
    try:
        return list(trace(LINK, rule, engine=engine)["order"])
    except PolicyError as error:
        return str(error)


@compiled
def in_place(state, case=0):
    first = TABLE + state.period
    alias = first
    if case == 0:
        alias **= 2
    elif case == 1:
        alias <<= 2
    elif case == 2:
        alias >>= 1
    elif case == 3:
        alias += first[::-1]
    elif case == 4:
        alias *= first[::-1]
    elif case == 5:
        alias ^= first[::-1]
    else:
        alias **= 3 - state.period
    return first[0] + 7 * first[2]


@compiled
def numbers(state, case=0):
    period, ahead, early = state.period, state.announced, state.period < 5
    if case == 0:
        return 1000 >> period * (period - 1)
    if case == 1:
        return 9 + -early + 2 * +early + (early + early) + (early << early) + (early & True)
    if case == 2:
        return sum(k * figure for k, figure in enumerate(ahead, start=1))
    if case == 3:
        return sum(a * b for a, b in zip(ahead, state.pipeline, strict=False))
    if case == 4:
        return np.clip(period, 3, 6) + np.clip(period, None, 2) + np.clip(period, 9, None)
    if case == 5:
        return (int(TABLE[2]) < period) + early + period  # These are Python's own bools.
    if case == 6:
        return 1000 >> 3 - period
    return sum(a * b for a, b in zip(ahead[:2], state.pipeline, strict=True))


@pytest.mark.parametrize("rule", [in_place, numbers])
@pytest.mark.parametrize("case", range(6))
def test_the_orders_are_pythons(rule, case):
    plain = outcome(rule.with_parameters(case=case), "simpy")
    assert isinstance(plain, list)
    assert len(set(plain)) > 2
    assert outcome(rule.with_parameters(case=case), "compiled") == plain


@pytest.mark.parametrize(("rule", "case"), [(in_place, 6), (numbers, 6), (numbers, 7)])
def test_the_errors_are_pythons(rule, case):
    plain = outcome(rule.with_parameters(case=case), "simpy")
    assert "ValueError" in plain
    assert outcome(rule.with_parameters(case=case), "compiled") == plain


def both(x, y):
    return (x < 2) + (y < 3)


def sorts_a_number(state):
    level = 20
    return level - len(sorted(state.period))


@pytest.mark.parametrize(
    ("function", "line", "hint"),
    [
        (lambda state: 5 + ~(state.period < 10), "~(state", "Write `not`"),
        (lambda state: 1 * ((TABLE[0] < 2) + (TABLE[1] < 3)), "TABLE[0] < 2", "True + True"),
        (lambda state: 1 * both(TABLE[0], TABLE[1]), "(x < 2) + (y < 3)", "True + True"),
        (lambda state: ((TABLE < 3) - (TABLE < 2)).sum(), "TABLE < 3", "no - for True"),
        (lambda state: 9 + (-(TABLE < 3)).sum(), "TABLE < 3", "no - for True"),
        (sorts_a_number, "len(sorted(", "this call to sorted."),
        (lambda state: np.median(TABLE, axis=0), "np.median", "this call to np.median."),
        (lambda state: np.pad(TABLE, 1)[0], "np.pad", "has no np.pad."),
    ],
)
def test_a_refusal_names_its_line_and_its_cause(function, line, hint):
    _, source, advice = outcome(compiled(function), "compiled").splitlines()
    assert line in source
    assert hint in advice


def test_the_checker_finds_an_array_of_capacities_that_holds_fractions_only_when_compiled():
    def halves(state):
        shares = np.zeros_like(np.array([state.capacity, state.capacity]))
        shares[0] = shares[1] = 22.5
        return int(shares[0] + shares[1])

    (problem,) = check_policy(compiled(halves)).problems
    assert problem.message.startswith("Run as planned, in period")
    assert "orders 44 as plain Python and 45 compiled" in problem.message
    assert "capacities without a dtype" in problem.message


def as_python_3_14_writes_it(function, name, monkeypatch):
    """`function` with 3.14's test of whether `name` is the built-in, and a branch for when it is.

    An older instruction stands in for LOAD_COMMON_CONSTANT, and one that Numba cannot compile for
    the inline loop. The branch is long enough to need a jump with an extended argument.
    """
    code, padding = function.__code__, 300
    jump = "POP_JUMP_FORWARD_IF_FALSE" if sys.version_info < (3, 12) else "POP_JUMP_IF_FALSE"
    test = ["COPY", "LOAD_ASSERTION_ERROR", "IS_OP", jump]
    monkeypatch.setattr(bytecode, "_IS_BUILT_IN", test)
    steps = list(dis.get_instructions(code))
    (after,) = [steps[k + 1].offset for k, step in enumerate(steps) if step.argval == name]
    high, low = divmod(padding + 1, 256)
    added = [("COPY", 1), (test[1], 0), ("IS_OP", 0), ("EXTENDED_ARG", high), (jump, low)]
    added += [("CACHE", 0)] * (sys.version_info >= (3, 13))
    added += [("NOP", 0)] * (padding - 1) + [("LOAD_BUILD_CLASS", 0), ("RETURN_VALUE", 0)]
    inserted = bytes(byte for step, argument in added for byte in (dis.opmap[step], argument))
    data = code.co_code[:after] + inserted + code.co_code[after:]
    on_the_first_line = b"\xe8\x00" * (len(data) // 2)
    code = code.replace(
        co_code=data, co_linetable=on_the_first_line, co_stacksize=code.co_stacksize + 2
    )
    return FunctionType(code, function.__globals__)


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("any", lambda state: 3 + any(each > 9 for each in state.announced)),
        ("all", lambda state: 3 + all(each > 9 for each in state.announced)),
    ],
)
def test_any_and_all_of_a_generator_compile_from_python_3_14s_bytecode(name, function, monkeypatch):
    plain = outcome(function, "simpy")
    assert {3, 4} <= set(plain)
    if sys.version_info < (3, 14):
        function = as_python_3_14_writes_it(function, name, monkeypatch)
    assert outcome(compiled(function), "compiled") == plain
