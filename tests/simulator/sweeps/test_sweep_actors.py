"""Users' actors on the command line, and in a sweep's workers and store."""

from pathlib import Path

import pytest

from acisim import Customers, InputError, Scenario, Supplier, compare, sweep

pytestmark = pytest.mark.usefixtures("in_process")
ACTORS = """
import acisim

STATE = {"delay": 1.5}

class Road(acisim.Pipeline):
    def carry(self, units):
        yield self.env.timeout(self.rng.exponential(STATE["delay"]))
        return units

class Rush(acisim.Customers):
    def demand(self, period):
        STATE["delay"] = 1.5 if period == 6 else 0.5
        return super().demand(period)

class Spins(acisim.Supplier):
    def capacity(self, period):
        while True:
            pass
"""
OPTIONS = {"policies": "myopic", "replications": 20, "actors": ["a.py:Road", "a.py:Rush"]}


@pytest.fixture(autouse=True)
def _file(tmp_path):
    (tmp_path / "a.py").write_text(ACTORS, encoding="utf-8")


def costs(**options):
    result = sweep("peak-season", {"lead_time": [0, 1]}, **OPTIONS, **options)
    return [row["cost"] for row in result.rows()], result.computed


def test_rows_are_those_of_compare_and_are_computed_again_when_an_actor_changes():
    first, computed = costs(out="s.db", workers=2)
    assert first[0] == compare("peak-season", **OPTIONS).outcomes[0].cost.mean
    alone = compare("peak-season", **OPTIONS | {"actors": "a.py:Road"})
    assert first[0] != alone.outcomes[0].cost.mean  # The two actors share their file's variables.
    assert (computed, costs(out="s.db", workers=1)) == (2, (first, 0))
    Path("a.py").write_text(ACTORS.replace("else 0.5", "else 2.5"), encoding="utf-8")
    changed, computed = costs(out="s.db", workers=1)
    assert computed == 2
    assert changed[0] > first[0]


class InTheClass(Customers):
    Units = 1

    def demand(self, period):
        return self.Units


class WorkedOut(Customers):
    Units = 1

    def __init__(self):
        self.each = self.Units

    def demand(self, period):
        return self.each


class AnArgument(WorkedOut):
    def __init__(self, Units):  # noqa: N803
        self.each = abs(Units)


class InTheObject(InTheClass):
    def __init__(self):
        self.Units = 1


class Idle(Supplier):
    def start(self):
        self.late = 0


def unserved(actors, vary):
    """Nothing can be shipped, so the cost is the demand of the only period."""
    nothing = {"distribution": "constant", "value": 0}
    costs = {"holding": 1, "backorder": 1}
    scenario = Scenario(periods=1, demand=nothing, capacity=nothing, costs=costs)
    options = {"policies": "base-stock:level=0", "replications": 2, "actors": actors}
    return sweep(scenario, vary, out="s.db", **options)


@pytest.mark.parametrize("actor", [InTheClass, WorkedOut, AnArgument, InTheObject, InTheObject()])
def test_an_attribute_is_varied_wherever_it_is_set(actor):
    result = unserved([Idle, actor], {"actor.Units": [2, 5]})
    assert result.summary()[["actor.Units", "cost"]].values.tolist() == [[2, 2], [5, 5]]
    assert getattr(actor, "Units", 1) == 1


def test_only_a_new_value_of_an_attribute_is_computed():
    unserved(InTheClass, {"actor.Units": [2]})
    assert unserved(InTheClass, {"actor.Units": [3, 2]}).computed == 1


@pytest.mark.parametrize(
    ("actors", "vary", "message"),
    [
        (None, {"actor.Units": [1]}, "there is no actor"),
        (InTheClass, {"actor.Unit": [1]}, "Did you mean 'actor.Units'"),
        (InTheClass, {"actor.demand": [1]}, "no actor has"),
        (Idle, {"actor.late": [1]}, r"start\(\) runs too late"),
        (AnArgument, {"actor.Units": [1, "a"]}, "With actor.Units=a: .*TypeError"),
    ],
)
def test_an_attribute_that_fits_nothing_is_refused(actors, vary, message):
    with pytest.raises(InputError, match=message):
        unserved(actors, vary)
    assert not Path("s.db").exists()


@pytest.mark.slow
def test_dask_gives_the_same_rows_and_stops_an_endless_loop():
    from distributed import Client

    with Client(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as dask:
        assert costs(out="dask.db", scheduler=dask) == costs(out="local.db", workers=1)
        options = {"policies": "myopic", "actors": "a.py:Spins", "scheduler": dask}
        (row,) = sweep("peak-season", {"lead_time": [0]}, out="spin.db", **options).rows()
    assert row["status"] == "failed"
    assert "'Spins'" in row["reason"]


def test_every_command_takes_them_or_says_why_not(acisim):
    given = "peak-season", "--actor", "a.py:Road", "--actor", "a.py:Rush", "--policy", "myopic"
    few = "--replications", 20
    run = acisim("run", *given, *few, "--events", "e.csv", "--json").json
    assert run["actors"] == ["Road", "Rush"]
    test = acisim("stress", *given, *few, "--stress", "Demand 20% higher", "--json").json
    assert test["stresses"][0]["policies"][0]["cost"] == run["policies"][0]["cost"]
    exactly = "--vary", "lead_time=0", "--exact", "--out", "exact.db"
    assert "no exact cost" in acisim("sweep", *given, *exactly).err
    assert "--actor" in acisim("stress", *given, "--breaking-point", "lead_time=3").err

    Path("study").mkdir()
    Path("a.py").rename("study/a.py")
    Path("study/s.toml").write_text(
        'scenario = "peak-season"\npolicies = ["myopic"]\nreplications = 20\n'
        'actors = ["a.py:Road", "a.py:Rush"]\nvary = { lead_time = [0] }\n',
        encoding="utf-8",
    )
    swept = acisim("sweep", "study/s.toml", "--out", "s.db", "--workers", 1, "--json").json
    assert swept["rows"][0]["cost"] == run["policies"][0]["cost"]["mean"]
    assert "With your own Road and Rush" in acisim("sweep", "s.db").out
