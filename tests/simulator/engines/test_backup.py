"""A backup supplier on both engines."""

import math

import numpy as np
import pandas as pd
import pytest
from generated import any_scenarios
from hypothesis import given, settings
from hypothesis import strategies as st

from policies import PolicyError, compiled
from scenarios import Backup, Constant, InputError, Scenario, load, to_toml
from simulator import Episode, Pipeline, Supplier, check_policy, compare, events, trace

WORKED = Scenario(
    periods=3,
    lead_time=2,
    discount=0.5,
    costs={"holding": 1, "backorder": 10, "unit": 1},
    demand=Constant(value=4),
    capacity=Constant(value=3),
    backup=Backup(lead_time=1, unit=5, fixed_order=7, capacity=2, initial_pipeline=[1]),
)


@compiled
def reads_everything(state):
    """It returns a pair on one branch, and a number on the other."""
    ages = sum(k * units for k, units in enumerate(state.backup_pipeline)) + len(state.pipeline)
    ages += sum(k * units for k, units in enumerate(state.pipeline)) + len(state.backup_pipeline)
    if state.period % 4 == 0:
        return max(0, 12 - state.inventory_position)
    return ages % 7, min(state.backup_capacity + 1, max(0, 6 - state.net_inventory))


def test_a_worked_run():
    table = trace(WORKED, lambda state: (5, 3))
    assert table["shipped"].tolist() == [3, 3, 3, 0]
    assert table["backup_shipped"].tolist() == [2, 2, 2, 0]
    assert table["net_inventory"].tolist() == [-3, -5, -4, -3]
    assert table["inventory_position"].tolist() == [1, 2, 3, 4]
    found = compare(WORKED, lambda state: (5, 3), replications=2).outcomes[0].measures
    assert (found.main_cost.mean, found.backup_cost.mean) == (3 * 1.75, 17 * 1.75)
    assert (found.main_units.mean, found.backup_units.mean) == (3, 2)
    assert found.startup_cost.mean == 30
    assert found.cost.mean == table["counted_cost"].sum() == 20 * 1.75 + 25 + 10 + 3.75


backups = st.fixed_dictionaries(
    {
        "unit": st.just(3),
        "fixed_order": st.sampled_from([0, 2]),
        "lead_time": st.integers(0, 4),
        "capacity": st.sampled_from([None, 0, 2]),
    }
)


@settings(max_examples=40)
@given(
    any_scenarios,
    backups,
    st.sampled_from([reads_everything, "dual-index:level=9,backup_level=5", "base-stock:level=9"]),
)
def test_the_engines_agree_and_units_are_conserved(plan, backup, policy):
    opening = [2] * backup["lead_time"]
    plan = plan.with_changes({"backup": backup | {"initial_pipeline": opening}})
    length = None if plan.horizon else 30
    table, slow = (trace(plan, policy, length=length, engine=x) for x in ("compiled", "simpy"))
    pd.testing.assert_frame_equal(table, slow)
    total, last = table.sum(), table.iloc[-1]
    received = total["arrived"] + total["backup_arrived"]
    left = total["demand"] - total["lost"] + total.get("expired", 0)
    assert plan.initial_inventory + received - left == last["net_inventory"]
    assert (
        sum(opening) + total["backup_shipped"]
        == total["backup_arrived"] + last["backup_in_transit"]
    )


def test_a_run_of_several_blocks_carries_both_pipelines(monkeypatch):
    plan = load("backup").with_changes({"backup.lead_time": 3})
    whole = trace(plan, reads_everything)
    monkeypatch.setattr("simulator.engines.world.BLOCK", 7)
    pd.testing.assert_frame_equal(trace(plan, reads_everything), whole)


def test_long_run_measures_are_those_of_the_trace():
    result = compare("backup", reads_everything, replications=1, length=3000, warmup=10)
    found, table = result.outcomes[0].measures, result.trace()[10:]
    assert found.cost.mean == pytest.approx(table["cost"].mean())
    assert found.backup_units.mean == pytest.approx(table["backup_shipped"].mean())
    assert found.backup_cost.mean == pytest.approx(table["backup_cost"].mean())
    assert found.cost_p95 == np.quantile(table["cost"], 0.95, method="inverted_cdf")


@pytest.mark.usefixtures("quick_tuning")
@pytest.mark.parametrize("name", ["outages", "peak-season", "lost-sales"])
def test_a_backup_with_no_capacity_changes_no_order(name):
    plan = load(name).with_changes({"aci_horizon": 1, "lead_time": int(name != "peak-season")})
    idle = plan.with_changes({"backup": {"unit": 1, "capacity": 0}})
    for policy in ("optimal", "lookahead", "heuristic", "base-stock"):
        alone = trace(plan, policy)
        pd.testing.assert_frame_equal(trace(idle, policy)[alone.columns], alone)


def test_actors_concern_the_main_supplier_only():
    class Shut(Supplier):
        def capacity(self, period):
            return 1

    class Slow(Pipeline):
        def carry(self, units):
            yield self.env.timeout(50)
            return units

    table = trace(WORKED, lambda state: (5, 3), actors=[Shut, Slow])
    assert (table["shipped"].sum(), table["arrived"].sum()) == (3, 0)
    assert table["backup_arrived"].tolist() == [1, 2, 2, 2]


def test_the_event_log_tells_the_suppliers_apart():
    log = events(WORKED, lambda state: (5, 3)).query("period == 2").set_index(["actor", "event"])
    figures = log[["quantity", "concerns"]].apply(tuple, axis=1)
    assert figures["retailer", "backup_order"] == (3, 2)
    assert figures["backup", "ship"] == (2, 3)
    assert figures["backup", "arrive"] == (2, 1)
    assert figures["supplier", "ship"] == (3, 4)


def test_an_episode_replays_a_trace():
    table, episode = trace(WORKED, reads_everything), Episode(WORKED)
    assert episode.state.backup_pipeline == (1,)
    for orders in table[["order", "backup_order"]].to_numpy()[:3]:
        episode.step(orders)
    pd.testing.assert_frame_equal(episode.trace(), table)
    assert episode.cost == pytest.approx(table["counted_cost"].sum())


@compiled
def pair(state, backup=0.0):
    return 1, backup


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_bad_pairs_are_refused(engine):
    with pytest.raises(PolicyError, match=r"A pair needs a \[backup\]"):
        trace("outages", pair, engine=engine)
    for units in (-1, 0.5):
        with pytest.raises(PolicyError, match=r"ordered .1, .*or a pair \(main, backup\)"):
            trace("backup", pair.with_parameters(backup=units), engine=engine)


def test_the_checker_tries_a_backup_that_is_gone():
    assert not check_policy(reads_everything, "backup").problems
    (problem,) = check_policy(lambda s: (3, int(1 / s.backup_capacity)), "backup").problems
    assert "with the backup gone" in problem.message


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("backup", {"backup.unit": -1}, "backup.unit: must be a number from 0"),
        ("backup", {"backup.lead_time": 1.5}, "backup.lead_time: must be a whole"),
        ("backup", {"backup.capacity": math.nan}, "backup.capacity: must be a whole"),
        ("backup", {"backup.initial_pipeline": [1]}, "the lead time is 0"),
        ("outages", {"backup.lead_time": 1}, "backup.unit: this key is missing"),
        ("chain", {"backup.unit": 1}, "backup.unit: in a network it belongs to a node"),
    ],
)
def test_bad_backups_are_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        load(name).with_changes(changes)


def test_what_needs_a_backup_or_cannot_take_one_says_so(acisim):
    assert "needs a [backup]" in acisim("run", "outages", "--policy", "dual-index").err
    assert "only where the plan has" in acisim("run", "outages", "--actual", "backup.unit=1").err
    assert "The game has one supplier" in acisim("play", "backup", "--port", "0").err


def test_a_file_keeps_its_backup(tmp_path):
    (tmp_path / "own.toml").write_text(to_toml(WORKED))
    assert load(tmp_path / "own.toml").backup == WORKED.backup
