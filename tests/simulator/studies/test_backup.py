"""The studies, on a link with a backup supplier."""

import pandas as pd
import pytest

from policies import BackupState, Lookahead, NoPlanError, State
from policies.dual_sourcing import table_of
from scenarios import InputError, load
from simulator import (
    InventoryEnv,
    backtest,
    compare,
    prepare,
    recommend_orders,
    solve,
    stress,
    sweep,
    trace,
)
from simulator.experiments.tuning import trial
from simulator.findings.worth import Remedies, Worth
from simulator.output.worth import on_remedies
from simulator.statistics.intervals import Estimate

PLAN = load("backup")
SHORT = PLAN.with_changes({"aci_horizon": 1, "periods": 6})


def test_the_four_costs_are_the_optima_of_their_own_scenarios():
    found = solve(PLAN, "optimal").remedies()["cost"]
    for remedy, horizon in (("neither", 0), ("announcements", 3)):
        alone = PLAN.with_changes({"backup": None, "aci_horizon": horizon})
        assert found[remedy] == pytest.approx(solve(alone, "optimal").costs["optimal"])
    assert found[["backup", "both"]].tolist() == pytest.approx([6.133645, 5.872756])


def test_in_a_finite_run_all_four_cover_the_same_periods():
    found = solve(SHORT.with_changes({"backup.unit": 1000}), "optimal").remedies()["cost"]
    assert found["backup"] == pytest.approx(found["neither"])
    assert found["both"] == pytest.approx(found["announcements"])


@pytest.mark.usefixtures("quick_tuning")
def test_without_an_exact_solver_optimal_gives_way_and_the_four_are_simulated():
    solution = solve(SHORT.with_changes({"yield_rate": 0.8, "periods": 4}), "optimal")
    assert "a backup with random yield" in solution.notes[0]
    found = solution.remedies()
    assert not found["is_exact"].any()
    assert 0 < found.loc["both", "saving_low"] < found.loc["both", "saving_high"] < 1


@pytest.mark.usefixtures("quick_tuning")
def test_a_main_supplier_that_cannot_keep_up_alone():
    plan = PLAN.with_changes({"capacity.value": 3, "aci_horizon": 1})
    solution = solve(plan)
    assert list(solution.costs) == ["optimal", "lookahead", "dual-index"]
    assert "nothing replaces the backup" in solution.verdict
    assert compare(plan, "base-stock:level=20", length=100).outcomes[0].diverges
    with pytest.raises(NoPlanError, match="main supplier alone, which cannot keep up"):
        prepare("heuristic", plan)
    with pytest.raises(InputError, match="with the backup's"):
        solve(plan.with_changes({"capacity.value": 2, "backup.capacity": 1}))


@pytest.mark.parametrize(
    ("savings", "margin", "words"),
    [
        ((0.1, 0.3, 0.31), None, "The backup largely replaces announcements"),
        ((0.3, 0.1, 0.35), None, "Announcements partly replace the backup"),
        ((0.1, 0.3, 0.4), None, "their savings about add up"),
        ((0.1, 0.3, 0.5), None, "each makes the other worth more"),
        ((0.1, 0.3, 0.37), 0.05, "cannot tell"),
        ((0.1, 0.0, 0.1), None, "the backup nothing."),
    ],
)
def test_the_verdict_claims_what_the_figures_show(savings, margin, words):
    def figure(x):
        return Estimate(x, x - margin, x + margin) if margin else Estimate(x)

    shares = zip(("neither", "announcements", "backup", "both"), (0, *savings), strict=True)
    rows = {name: Worth(figure(1 - share), figure(share)) for name, share in shares}
    overlap = figure(savings[0] + savings[1] - savings[2])
    assert words in on_remedies(Remedies(rows, overlap=overlap))


def test_without_its_table_lookahead_is_near_the_optimum_and_beats_the_plain_rule(
    monkeypatch, quick_tuning, no_quick_tables
):
    monkeypatch.setattr(trial, "_EFFORT", 10_000)
    assert table_of(prepare(Lookahead(), PLAN)) is None
    least, own, plain = solve(PLAN, ["optimal", "lookahead", "dual-index"]).costs.values()
    assert least < own < 1.03 * least < plain


def test_the_table_the_advice_and_the_orders_agree_with_a_run(tmp_path):
    plan = SHORT.with_changes({"initial_inventory": 1, "initial_pipeline": [0, 4]})
    solution, run = solve(plan, "optimal"), trace(plan, "optimal")
    solution.write_table(tmp_path / "table.csv")
    table = pd.read_csv(tmp_path / "table.csv")
    assert set(table["format_version"]) == {3}
    known = ["period", "announced_1", "capacity", "inventory_position", "due_in_1"]
    rows = run.assign(due_in_1=run["shipped"].shift(fill_value=4))[known].merge(table)
    orders = ["order", "backup_order"]
    pd.testing.assert_frame_equal(rows[orders], run[orders])

    first = run.iloc[0]
    news = {"capacity": first["capacity"], "announced": [first["announced_1"]]}
    advice = solution.advise(1, 5, pipeline=[0, 4], **news)
    listed = recommend_orders(plan, **news)
    assert advice[1:] == (listed.orders["retailer"], listed.backup_order) == tuple(first[orders])
    assert f"{listed.backup_order} units from the backup" in listed.verdict


def test_the_stresses_of_the_backup_hurt_only_those_who_use_it():
    names = ["Backup 50% dearer", "Backup 1 period slower", "Backup gone"]
    _, *runs = stress(PLAN, ["optimal", "myopic"], stresses=names, length=500).to_dict()["stresses"]
    for optimal, myopic in (run["policies"] for run in runs):
        assert optimal["change"]["low"] > 0
        assert myopic["change"]["mean"] == pytest.approx(0, abs=0.05)


def test_a_sweep_over_the_price_shifts_units_to_the_main_supplier(tmp_path, in_process):
    table = sweep(
        SHORT,
        {"backup.unit": [1, 4, 100]},
        out=tmp_path / "s.db",
        policies="optimal",
        replications=50,
        workers=1,
    ).summary()
    assert table["backup_units"].is_monotonic_decreasing
    assert table["backup_units"].iloc[-1] == 0 < table["backup_units"].iloc[0]


@pytest.mark.usefixtures("quick_tuning")
def test_a_service_target_is_met_with_both_suppliers():
    plan = SHORT.with_changes({"yield_rate": 0.9})
    for outcome in compare(plan, ["lookahead", "dual-index"], fill_rate=0.97).outcomes:
        assert 0.96 < outcome.measures.fill_rate.mean < 0.995
        assert outcome.measures.backup_units.mean > 0


def test_the_environment_takes_a_pair():
    plan = SHORT.with_changes({"backup.lead_time": 1, "backup.capacity": 3})
    env, run = InventoryEnv(plan), trace(plan, lambda state: (2, 3))
    assert env.action_space.nvec.tolist() == [7, 4]
    env.reset(seed=0)
    steps = [env.step((2, 3)) for _ in range(6)]
    assert steps[0][0][env.observation_names.index("backup_pipeline_1")] == 3
    assert -sum(step[1] for step in steps) == pytest.approx(run["counted_cost"].sum())


def test_the_dual_index_counts_only_what_arrives_in_time():
    plan = PLAN.with_changes({"lead_time": 0, "backup.lead_time": 3})
    policy = prepare("dual-index:level=10,backup_level=30,cap=9", plan)
    state = BackupState(State(5, 2, 14, 6, (6, 6, 6)), backup_pipeline=(3, 4, 5))
    assert policy(state) == (10 - 2 - 3, 9)


def test_a_backtest_replays_both_suppliers():
    changes = {"backup.unit": 3, "lead_time": 2, "costs.holding": 1, "costs.backorder": 9}
    result = backtest([3, 4, 2, 9, 1, 0] * 6, "dual-index:level=9,backup_level=4", changes=changes)
    (outcome,), run = result.outcomes, result.trace()
    assert outcome.measures.backup_cost.mean == 3 * run["backup_shipped"].sum() > 0
    assert outcome.cost.mean == run["counted_cost"].sum()


def test_a_backup_that_never_pays_leaves_lookahead_its_rule_for_lost_sales():
    """The best known cost is 4.872, and a plan by the position alone is 1% or more above it."""
    changes = {"lead_time": 6, "costs.lost_sale": 4, "backup": {"unit": 50, "lead_time": 7}}
    plan = load("lost-sales").with_changes(changes)
    assert compare(plan, "lookahead", length=50_000)["lookahead"].cost.mean < 1.006 * 4.872
