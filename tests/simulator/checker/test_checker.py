"""Each check fires on a policy with that fault alone, and sound policies pass."""

import json
import random
import textwrap

import numpy as np
import pytest

from scenarios import load
from simulator import check_policy
from simulator.checker import check
from simulator.cli import main
from simulator.experiments.builtins import BUILTINS

IMPORTS = """
import collections, datetime, functools, itertools, logging, random, time
import numpy as np
from policies import Heuristic, OrderUpTo, Policy
"""


@pytest.fixture(autouse=True)
def _few_runs(monkeypatch):
    """Every fault here shows within a few replications in each world."""
    monkeypatch.setattr(check, "_MOST_RUNS", 3)


@pytest.fixture
def write(tmp_path):
    """Save source that defines `rule`, and give its spec."""

    def write(source):
        path = tmp_path / "mine.py"
        path.write_text(IMPORTS + textwrap.dedent(source))
        return f"{path}:rule"

    return write


def only_problem(result):
    assert len(result.problems) == 1, result
    assert not result.passed
    return result.problems[0]


@pytest.mark.usefixtures("quick_tuning")
@pytest.mark.parametrize(
    ("name", "scenario"),
    [*((name, "peak-season") for name in BUILTINS), ("myopic", "outages")],
)
def test_every_built_in_passes(name, scenario):
    if name == "dual-index":
        scenario = load(scenario).with_changes({"backup.unit": 4})
    result = check_policy(name, scenario)
    assert result.passed, result


SOUND = {
    "function": """
        def rule(state):
            level = 25 if min(state.announced, default=99) < 5 else 15
            return max(0, level - state.inventory_position)
    """,
    "memory in an instance": """
        class rule(Policy):
            def __init__(self):
                self.seen = []
            def __call__(self, state):
                self.seen.append(state.last_demand or 0)
                return max(self.seen)
    """,
    "plain class": """
        class rule:
            total = 0
            def __call__(self, state):
                self.total += state.last_demand or 0
                return self.total // state.period
    """,
    "seeded generator in an instance": """
        class rule(Policy):
            def prepare(self, plan):
                self.rng = np.random.default_rng(1)
            def __call__(self, state):
                return self.rng.integers(10)
    """,
    "generator seeded from the state": """
        def rule(state):
            return random.Random(state.period).randrange(10)
    """,
    "cache": """
        cache = {}
        def rule(state):
            return cache.setdefault(state.period, 2 * state.period)
    """,
    "log and timer": """
        log = []
        def rule(state):
            logging.getLogger("mine").warning("ordering")
            log.append((state, time.perf_counter(), datetime.datetime(2020, 1, 1).time()))
            return 5
    """,
    "global that is reset": """
        seen = []
        def rule(state):
            if state.period == 1:
                seen.clear()
            seen.append(state.last_demand or 0)
            return max(seen)
    """,
    "levels": """
        class rule(OrderUpTo):
            def levels(self, periods, announced):
                return 10 + 5 * (announced < 5).sum(axis=1)
    """,
    "a built-in's wrapper": """
        class rule(OrderUpTo):
            def prepare(self, plan):
                self.inner = Heuristic()
                self.inner.prepare(plan)

            def levels(self, periods, announced):
                return self.inner.levels(periods, announced) + 2
    """,
}


@pytest.mark.parametrize("source", SOUND.values(), ids=SOUND)
def test_sound_policies_pass(write, source):
    result = check_policy(write(source))
    assert result.passed, result


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ("2.5", "ordered 2.5 in period 1"),
        ("None", "ordered None in period 1"),
        ("100 - state.inventory_position", "from a large stock"),
        ("state.capacity", "with unlimited capacity"),
        ("state.last_demand + 1", "last_demand=None"),
        ("min(5, state.announced[0])", "in period 6: IndexError"),
        ("5 if state.capacity or any(state.announced) or state.period > 1 else -1", "no capacity"),
        ("5 if state.net_inventory > -500 else 1 / 0", "from a deep backlog"),
        ("5 // (state.last_demand != 0)", "ZeroDivisionError"),
        ("[5][len(state.pipeline)]", "with a longer lead time"),
    ],
)
def test_invalid_orders_are_reported_once_with_the_state(write, order, words):
    problem = only_problem(check_policy(write(f"def rule(state): return {order}")))
    assert problem.kind == "order"
    assert words in problem.message
    assert "State(period=" in problem.message


def test_the_long_run_is_also_tried_with_nothing_announced(write):
    spec = write("def rule(state): return min(5, state.announced[0])")
    message = only_problem(check_policy(spec, "outages")).message
    assert "aci_horizon = 0" in message
    assert "(in rule, line 5)" in message


def test_different_failures_are_all_listed(write):
    spec = write("def rule(state): return state.capacity if state.net_inventory < 500 else -1")
    assert [problem.kind for problem in check_policy(spec).problems] == ["order", "order"]


def test_a_failure_to_prepare_is_a_problem(write):
    spec = write("class rule(Policy):\n  def prepare(self, plan): plan.weeks")
    assert "failed in prepare: AttributeError" in only_problem(check_policy(spec)).message


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def rule(state): return random.randint(0, 9)", "global generator of `random`"),
        ("@functools.cache\ndef rule(state): return random.randint(0, 9)", "of `random`"),
        ("def rule(state): return int(np.random.rand() < 1e-12)", "of `numpy.random`"),
        ("rng = np.random.default_rng(1)\ndef rule(state): return rng.integers(9)", "global `rng`"),
        ("def rule(state, rng=random.Random(1)): return rng.randrange(9)", "argument `rng`"),
        ("def rule(state): return np.random.default_rng().integers(9)", "unseeded generator"),
        ("def rule(state): return time.perf_counter_ns() % 997", "a timer"),
        ("def rule(state): return int(time.time() // 10**6)", "reads the clock"),
        ("def rule(state): return datetime.date.today().weekday()", "reads the clock"),
        ("def rule(state): return datetime.datetime.now().year", "reads the clock"),
        ("N = random.Random().randrange(10**9)\ndef rule(state): return N", "prepared again"),
        (
            """
            log = []  # It changes, but is not to blame.
            def rule(state):
                log.append(state)
                return random.Random().randrange(9)
            """,
            "unseeded generator",
        ),
        (
            """
            class rule(Policy):
                def __init__(self): self.rng = np.random.default_rng()
                def __call__(self, state): return self.rng.integers(9)
            """,
            "prepared again",
        ),
        (
            """
            class rule(Policy):
                def prepare(self, plan): self.order = random.randint(0, 1)
                def __call__(self, state): return self.order
            """,
            "Preparing the policy draws from",
        ),
    ],
)
def test_hidden_randomness(write, source, words):
    problem = only_problem(check_policy(write(source)))
    assert problem.kind == "randomness"
    assert words in problem.message


LEAKS = {
    "the global `peak`": """
        peak = 0
        def rule(state):
            global peak
            peak = max(peak, state.last_demand or 0)
            return peak
    """,
    "the global `seen`": """
        seen = collections.deque(maxlen=3)
        def forecast(demand):
            seen.append(demand)
            return sum(seen) // 3
        def rule(state):
            return forecast(state.last_demand or 0)
    """,
    "the global `counts`": """
        counts = np.zeros(2, int)
        def rule(state):
            counts[state.period % 2] += 1
            return counts[0]
    """,
    "the global `orders`": """
        orders = [5] * 100  # Runs out only in a later replication.
        def rule(state):
            return orders.pop()
    """,
    "the closure variable `calls`": """
        def make():
            calls = 0
            def rule(state):
                nonlocal calls
                calls += 1
                return calls
            return rule
        rule = make()
    """,
    "the default of the argument `seen`": """
        def rule(state, seen={}):
            return seen.setdefault(state.period, state.last_demand or 0)
    """,
    "the class attribute `rule.seen`": """
        class rule(Policy):
            seen = []
            def __call__(self, state):
                self.seen.append(state.last_demand or 0)
                return sum(self.seen) // len(self.seen)
    """,
    "the function attribute `rule.calls`": """
        def rule(state):
            rule.calls = getattr(rule, "calls", 0) + 1
            return rule.calls
    """,
    "the attribute `total` of the global `tally`": """
        class Tally:
            def __init__(self): self.total = 0
        tally = Tally()
        def rule(state):
            tally.total += 1
            return tally.total
    """,
    "an iterator, the global `ticks`": """
        ticks = itertools.count()
        def rule(state):
            return next(ticks)
    """,
    "subclass Policy instead": """
        class rule(OrderUpTo):
            calls = 0
            def levels(self, periods, announced):
                self.calls += 1
                return self.calls + 0 * periods
    """,
}


@pytest.mark.parametrize("words", LEAKS)
def test_a_leak_is_traced_to_its_variable(write, words):
    problem = only_problem(check_policy(write(LEAKS[words])))
    assert problem.kind == "leak"
    assert words in problem.message


def test_randomness_and_a_leak_are_told_apart_in_one_policy(write):
    spec = write("def rule(state, seen=[]): return seen.append(random.random()) or len(seen)")
    assert [problem.kind for problem in check_policy(spec).problems] == ["randomness", "leak"]


@pytest.mark.parametrize(
    ("levels", "words"),
    [
        ("10 + (announced < 5).sum()", "when asked alone"),
        ("10 + np.arange(len(periods))", "when asked alone"),
        ("np.maximum.accumulate(periods)", "when asked alone"),
        ("20 if periods == 3 else 10", "many levels at once"),
    ],
)
def test_levels_that_depend_on_other_rows(write, levels, words):
    spec = write(f"class rule(OrderUpTo):\n  def levels(self, periods, announced): return {levels}")
    problem = only_problem(check_policy(spec))
    assert problem.kind == "levels"
    assert words in problem.message


def test_checking_leaves_no_trace():
    seen = [1]

    def rule(state):
        seen.append(random.random() + np.random.rand())  # noqa: NPY002
        return len(seen)

    before = random.getstate()
    assert check_policy(rule).problems == check_policy(rule).problems != []
    assert seen == [1]
    assert random.getstate() == before


def run_command(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["check", *arguments])
    return stop.value.code, *capsys.readouterr()


def test_the_command_exits_by_what_it_finds(capsys, write):
    assert run_command(capsys, "myopic")[:2] == (0, "myopic passed every check on peak-season.\n")
    status, out, _ = run_command(capsys, write("def rule(state): return '[red]\x1b'"), "outages")
    assert status == 1
    assert r"'[red]\x1b'" in out
    assert out.endswith("rule has 1 problem on outages.\n")
    status, _, err = run_command(capsys, "miopic")
    assert status == 2
    assert "Did you mean 'myopic'?" in err


def test_json_stands_alone_though_the_policy_prints(capsys, write):
    status, out, _ = run_command(capsys, write("def rule(state): print('hi')"), "--json")
    facts = json.loads(out)
    assert (status, facts["policy"], facts["passed"]) == (1, "rule", False)
    assert [problem["kind"] for problem in facts["problems"]] == ["order"]
