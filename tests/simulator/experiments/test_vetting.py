"""Users' code gives a right figure or a refusal, without anyone having checked it."""

import itertools
import random
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import acisim as package
from acisim import Customers, OrderUpTo, Pipeline, Policy, PolicyError, compare, stress
from simulator.experiments import recording

seen = []
counter = itertools.count()


def average(state):
    if state.last_demand is not None:
        seen.append(state.last_demand)
    return max(0, round(3 * (sum(seen) / len(seen) if seen else 5)) - state.inventory_position)


class Remembering(Customers):
    earlier = []  # noqa: RUF012

    def demand(self, period):
        self.earlier.append(period)
        return len(self.earlier) % 7


class Drifting(OrderUpTo):
    def levels(self, periods, announced):
        return np.random.randint(10, 30, len(periods))  # noqa: NPY002


class NoAxis(OrderUpTo):
    def levels(self, periods, announced):
        return np.full(len(periods), 25 if (announced < 5).any() else 15)


@pytest.mark.parametrize(
    ("policy", "actors", "cause"),
    [
        (average, [], "the global `seen`"),
        (lambda state: next(counter) % 11, [], "the global `counter`"),
        (lambda state: int(np.random.default_rng().integers(99)), [], "played again"),
        ("myopic", [Remembering], "Remembering.earlier"),
        (Drifting, [], "no memory and no randomness"),
        (NoAxis, [], "axis=1"),
    ],
)
@pytest.mark.parametrize("study", [compare, stress])
def test_what_would_make_the_figures_wrong_is_refused(study, policy, actors, cause):
    with pytest.raises(PolicyError, match=cause):
        study("peak-season", [policy], actors=actors)
    assert seen == Remembering.earlier == []


def test_the_trial_leaves_no_trace_in_a_harmless_log(capsys):
    log = []

    def logging(state):
        log.append(state.period)
        print("asked")
        return 5

    compare("peak-season", logging, replications=2)
    assert log == [1, 2, 3, 4, 5, 6] * 2
    assert capsys.readouterr().out.count("asked") == 12


class Frozen(Policy):
    def __init__(self):
        self.law = stats.randint(5, 25)
        self.law.random_state = np.random.default_rng(0)

    def __call__(self, state):
        return int(self.law.rvs())


class Holding(Policy):
    def __init__(self, rng):
        self.rng = rng

    def __call__(self, state):
        return 5 + int(20 * self.rng.random())


shared = np.random.default_rng(0)
RANDOMISED = {
    "a seeded attribute": lambda: Holding(np.random.default_rng(0)),
    "an unseeded attribute": lambda: Holding(np.random.default_rng()),
    "a Random": lambda: Holding(random.Random(1)),
    "a RandomState": lambda: Holding(np.random.RandomState(1)),
    "a library's object": Frozen,
    "the module random": lambda: lambda state: random.randrange(5, 25),
    "NumPy's global": lambda: lambda state: np.random.randint(5, 25),  # noqa: NPY002
    "a global generator": lambda: lambda state: int(shared.integers(5, 25)),
}


@pytest.mark.parametrize("make", RANDOMISED.values(), ids=RANDOMISED)
def test_a_policys_own_chance_differs_by_replication_and_repeats_with_the_seed(make, monkeypatch):
    monkeypatch.setattr(recording, "_MOST_RUNS", 3)
    # Nothing is sold, so the cost is the one order: 14.5 on average.
    plan = package.Scenario(
        periods=1, costs={"holding": 1, "backorder": 9}, demand=package.Constant(0)
    )
    before = random.getstate(), shared.bit_generator.state
    first, again, other = (
        compare(plan, [make()], replications=count, seed=seed, confidence=0.999)
        for count, seed in ((100, 0), (10, 0), (10, 1))
    )
    cost = first.outcomes[0].cost
    assert cost.low < 14.5 < cost.high < 19
    costs = [each.replications()["cost"].tolist()[:10] for each in (first, again, other)]
    assert costs[0] == costs[1] != costs[2]
    assert first.trace(replication=7)["cost"].sum() == first.replications()["cost"].iloc[6]
    assert (random.getstate(), shared.bit_generator.state) == before


def test_each_node_draws_for_itself():
    table = package.trace("beer-game", Holding(np.random.default_rng(0)))
    assert len({tuple(orders) for _, orders in table.groupby("node")["order"]}) == 4


class Road(Pipeline):
    def carry(self, units):
        yield self.env.timeout(self.lead_time)
        return units


def test_the_scenarios_yield_acts_on_what_a_pipeline_carries():
    plan = package.load("outages").with_changes({"yield_rate": 0.8, "capacity.value": 14})
    own, usual = (package.trace(plan, "myopic", actors=actors) for actors in ([Road], []))
    assert own["spoiled"].sum() > 0
    assert own.equals(usual)


def write(path, text):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(text)


def test_each_policy_file_has_its_own_neighbours(acisim):
    at_the_top = "import helpers\ndef rule(state):\n    return helpers.order()"
    within = "def rule(state):\n    from helpers import order\n    return order()"
    for folder, units, policy in ("a", 3, at_the_top), ("b", 8, within), ("c", 5, within):
        write(f"{folder}/mine.py", policy)
        write(f"{folder}/helpers.py", "def order():\n    import sizes\n    return sizes.UNITS")
        write(f"{folder}/sizes.py", f"UNITS = {units}")
    specs = ["a/mine.py:rule", "b/mine.py:rule", "c/mine.py:rule"]
    result = compare("peak-season", specs, replications=30)
    assert [set(result.trace(name)["order"]) for name in result] == [{3}, {8}, {5}]
    swept = package.sweep(
        "peak-season", {"lead_time": [0]}, out="s.db", policies=specs, replications=30
    )
    assert swept.summary()["cost"].tolist() == [each.cost.mean for each in result.outcomes]


@pytest.mark.parametrize("name", ["policies", "statistics"])
def test_a_neighbour_with_a_taken_name_is_refused(acisim, name):
    write(f"own/{name}.py", "LEVEL = 3")
    write("own/mine.py", f"import {name}\ndef rule(state):\n    return 1")
    with pytest.raises(package.InputError, match=f"{name}.py has the name of .*Rename it"):
        compare("peak-season", "own/mine.py:rule")


def test_a_built_ins_own_error_is_not_blamed_on_the_user(monkeypatch):
    monkeypatch.setattr(package.Myopic, "prepare", lambda self, plan: [][0])
    with pytest.raises(IndexError):
        compare("peak-season", "myopic")
