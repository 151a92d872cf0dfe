"""What a sweep concludes: differences as `compare` has them, and figures that are known by hand."""

import math
import re
from itertools import product
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acisim import InputError, Scenario, compare, load, read_sweep, sweep
from simulator.findings.effects import Design
from simulator.output.cells import where
from simulator.sweeps import records

pytestmark = pytest.mark.usefixtures("in_process")
# Demand is always 5. In its one period, a level of 7 costs 2h, and a level of 4 costs b.
DEMAND = {"distribution": "constant", "value": 5}
CERTAIN = Scenario(periods=1, demand=DEMAND, costs={"holding": 1, "backorder": 1})
HIGH, LOW = "base-stock:level=7", "base-stock:level=4"
COSTS = {"costs.holding": [1, 3], "costs.backorder": [1, 2, 10]}
GRID = [{"a": a, "b": b, "c": c} for a, b, c in product(range(3), range(3), range(2))]


def by_hand(vary=COSTS, policies=(LOW, HIGH), **options):
    return sweep(CERTAIN, vary, out="s.db", policies=policies, **{"replications": 2, **options})


def effects(result, policy, measure):
    table = result.effects().query("policy == @policy and measure == @measure")
    return table.drop(columns=["policy", "measure"]).values.tolist()


@pytest.mark.parametrize(
    ("name", "policies", "options"),
    [
        ("peak-season", None, {"max_periods": 15_000}),
        ("outages", ["myopic", "heuristic", "base-stock:level=30"], {"length": 300, "seed": 3}),
        ("outages", ["myopic", "heuristic"], {"length": 3000, "replications": 1}),
        ("beer-game", None, {"replications": 2}),  # `compare` leaves out one policy and adds one.
    ],
)
def test_a_cell_is_what_compare_gives(quick_tuning, name, policies, options):
    result = sweep(name, {"costs.holding": [1, 2]}, out="s.db", policies=policies, **options)
    direct = compare(load(name).with_changes({"costs.holding": 2}), policies, **options)

    def in_the_cell(table, *index):
        return table[table.pop("costs.holding") == 2].set_index(list(index))

    assert in_the_cell(result.differences(), "policy", "versus").equals(direct.differences())
    raw = in_the_cell(result.replications(), "policy", "replication")
    assert raw.equals(direct.replications("cost"))
    assert read_sweep("s.db").differences().equals(result.differences())


def test_pairing_separates_policies_whose_intervals_overlap():
    policies = ["optimal", "heuristic"]
    result = sweep("outages", {"aci_horizon": [2]}, out="s.db", policies=policies, length=200)
    best, other = result.rows()
    assert other["cost_low"] < best["cost_high"] and other["gap_low"] > 0
    assert result.verdict.startswith("“optimal” wins the only cell.")


@pytest.mark.parametrize("exact", [False, True])
def test_the_ranking_and_the_verdict_by_hand(exact):
    result = by_hand(exact=exact)
    assert result.differences()["difference"].tolist() == pytest.approx([1, 0, -8, 5, 4, -4])
    assert result.ranking().values.tolist() == [
        [LOW, pytest.approx((4 + 4 / 6) / 6), pytest.approx(4), 3, 1, 2, 0],
        [HIGH, pytest.approx((1 + 5 + 2) / 6), pytest.approx(5), 2, 1, 3, 0],
    ]
    assert result.verdict.startswith(
        f"“{LOW}” wins 3 of 6 cells (where costs.backorder is 1, and in 1 other cell), and "
        f"ties in 1 more. "
        f"“{HIGH}” wins 2 of 6 cells (where costs.backorder is 10), and ties in 1 more."
    )


def test_effects_by_hand():
    result = by_hand()
    assert effects(result, HIGH, "cost") == [
        ["costs.holding", 4, 1, 3, 6],
        ["costs.backorder", 0, 1, 10, 6],
    ]
    # The gaps of HIGH are 1, 0 and 0 where h is 1, and 5, 2 and 0 where it is 3.
    assert effects(result, HIGH, "gap") == [
        ["costs.backorder", -3, 1, 10, 6],
        ["costs.holding", pytest.approx(2), 1, 3, 6],
        ["costs.holding × costs.backorder", -2, "[1, 1]", "[3, 10]", 6],
    ]
    assert result.effects().loc[0, ["key", "policy"]].tolist() == ["costs.backorder", LOW]


def test_a_two_level_design_has_the_textbooks_effects():
    """The cost is h × (level − 5), and b does nothing."""
    vary = {"policy.level": [6, 10], "costs.backorder": [1, 2], "costs.holding": [1, 4]}
    result = by_hand(vary, "base-stock")
    table = result.summary()
    signs = {key: table[key].map({low: -1, high: 1}) for key, (low, high) in vary.items()}
    signs["policy.level × costs.holding"] = signs["policy.level"] * signs["costs.holding"]
    contrasts = {key: (sign * table["cost"]).sum() / 4 for key, sign in signs.items()}
    assert result.effects().set_index("key")["effect"].to_dict() == contrasts
    assert result.effects()["effect"].tolist() == [10, 9, 0, 6]


def test_a_hole_in_the_design_lends_no_key_the_effect_of_another():
    grids = [
        {"costs.holding": [1, 3], "costs.backorder": 1},
        {"costs.holding": 3, "costs.backorder": 10},
    ]
    assert effects(by_hand(grids), HIGH, "cost") == [
        ["costs.holding", 4, 1, 3, 2],
        ["costs.backorder", 0, 1, 10, 2],
    ]
    in_step = [{"costs.holding": k, "costs.backorder": k} for k in (1, 2)]
    assert by_hand(in_step).effects().empty


def test_a_policy_that_diverges_loses_and_one_that_fails_is_not_judged():
    idle = "anchoring:smoothing=0,adjustment=0"  # It goes on ordering 5, though 6 are sold.

    def faulty(state):
        return 1 / 0

    options = {"policies": [faulty, idle, HIGH], "length": 10, "warmup": 5}
    result = by_hand({"periods": ["infinite"]}, actual={"demand.value": 6}, **options)
    assert result.ranking().fillna(-1).values.tolist() == [
        [HIGH, 0, 0, 1, 0, 0, 0],
        [idle, math.inf, math.inf, 0, 0, 1, 0],
        ["faulty", -1, -1, 0, 0, 0, 1],
    ]
    result.to_json("s.json")


def test_one_run_names_no_winner():
    result = by_hand(replications=1)
    assert result.ranking()["undecided"].tolist() == [6, 6]
    assert result.verdict.startswith("Too little is known to name a winner in 6 cells.")


def test_one_policy_has_nothing_to_win():
    result = by_hand(policies=LOW, exact=True)
    assert result.differences().empty and "versus" in result.differences()
    assert result.verdict == "6 rows: 6 ok. 6 computed in this run."
    with pytest.raises(InputError, match="No row has replications"):
        result.replications()


@given(st.sets(st.integers(0, 17), min_size=3), st.data())
def test_a_region_in_words_is_true_of_the_cells(kept, data):
    cells = [cell for number, cell in enumerate(GRID) if number in kept]
    chosen = data.draw(st.sets(st.integers(0, len(cells) - 1), min_size=2, max_size=len(kept) - 1))
    words, _, others = where(Design(cells), chosen).partition(", and in ")
    conditions = re.findall(r"([abc]) is ([\d, or]+)", words)
    meeting = {k for k, x in enumerate(cells) if all(str(x[key]) in v for key, v in conditions)}
    assert set() < meeting <= chosen
    assert len(chosen - meeting) == int(others.partition(" ")[0] or 0)


def test_cells_that_one_condition_fits_are_given_by_it():
    chosen = [k for k, cell in enumerate(GRID) if cell["a"] != 1 and cell["c"] == 1]
    assert where(Design(GRID), chosen) == "where a is 0 or 2 and c is 1"
    with_holes = [{"a": 0, "b": 0}, {"a": 0, "b": 1}, {"a": 1, "b": 0}, {"a": 2, "b": 2}]
    assert where(Design(with_holes), [0, 1]) == "where a is 0"


def test_the_command_ends_with_the_answer_and_writes_every_table(acisim, monkeypatch):
    result = by_hand()
    out = " ".join(acisim("sweep", "s.db").out.split())
    assert f"Ranking Policy Mean gap Worst gap Wins Ties Losses {'─' * 59} {LOW} 77.8%" in out
    assert out.endswith(read_sweep("s.db").verdict)

    flags = {x: f"--{x}" for x in ("differences", "ranking", "effects")}
    flags["replications"] = "--replications-csv"
    facts = acisim("sweep", "s.db", "--json", *(f"{f}={x}.csv" for x, f in flags.items())).json
    for name in flags:
        table = getattr(result, name)()
        assert len(facts[name]) == len(table) > 0
        numbers = table.select_dtypes("number")
        pd.testing.assert_frame_equal(pd.read_csv(f"{name}.csv")[numbers.columns], numbers)
    assert facts["differences"][0]["difference"] == {"mean": 1, "low": 1, "high": 1}

    monkeypatch.setattr(records, "_MOST_IN_JSON", 23)
    assert result.to_dict()["replications"] is None


def test_a_result_outlives_a_change_of_folder_and_its_store(tmp_path, monkeypatch):
    result = by_hand()
    monkeypatch.chdir(tmp_path.parent)
    assert len(result.replications()) == 24
    Path(tmp_path, "s.db").unlink()
    assert len(result.to_dict()["differences"]) == 6
    with pytest.raises(InputError, match="does not exist"):
        result.replications()
