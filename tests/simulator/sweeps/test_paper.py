"""The built-in study against Table 2 of Jakšič and Rusjan (2009)."""

import pytest

from simulator import sweep
from simulator.sweeps import paper


@pytest.fixture(scope="module")
def result(tmp_path_factory, in_process):
    """All 74 cells, without lookahead, which takes three times as long as the rest."""
    out = tmp_path_factory.mktemp("paper") / "paper.db"
    return sweep("paper", out=out, policies=["optimal", "heuristic"])


@pytest.fixture(scope="module")
def table(result):
    return result.summary().set_index(["policy", *paper.KEYS]).sort_index()


def test_every_cell_has_an_exact_and_a_printed_cost(table):
    assert len(table) == 2 * 74
    assert table[["cost", "printed_cost"]].notna().all(axis=None)
    assert not table["is_estimate"].any()


def test_the_printed_costs_cannot_follow_from_the_stated_parameters(table):
    certain = table.loc["optimal", 0, 0, 20, 0]
    assert certain["cost"] == pytest.approx(5 * 0.99**2)  # Five units, held through period 3.
    assert certain["printed_cost"] == round(3 * 0.99**3, 2)
    assert (table["printed_cost"] / table["cost"])["optimal"].between(0.35, 0.7).all()


def test_the_printed_costs_give_the_printed_shares(table):
    assert table["printed_value_of_aci"]["optimal", 0.25, 0.5, 20, 4] == pytest.approx(0.2263, 1e-3)
    gap = table["printed_gap"]["heuristic", 0.25, 0.5, 20, 0]
    assert gap / (1 + gap) == pytest.approx(0.1252, 1e-3)  # The paper divides by heuristic's cost.


def test_the_findings_carry_over(table):
    optimal, heuristic = table.loc["optimal"], table.loc["heuristic"]
    assert optimal["value_of_aci"].corr(optimal["printed_value_of_aci"]) > 0.9
    assert heuristic["gap"].mean() == pytest.approx(heuristic["printed_gap"].mean(), abs=0.005)
    assert heuristic["gap"].idxmax() == heuristic["printed_gap"].idxmax() == (0.25, 0.5, 20, 0)
    assert heuristic["gap"].min() > -1e-9


def test_the_command_prints_ours_beside_the_printed(result, acisim):
    status, out, _ = acisim("sweep", result.path)
    words = " ".join(out.split())
    assert status == 0
    assert "0.25 0.25 5 0 26.01 13.84 26.38 13.99" in words
    assert "peaks at 18.7% (printed: 22.6%), and correlates at 0.92" in words


def test_lookahead_is_added(tmp_path, in_process):
    vary = {"demand.cv": 0.25, "capacity.cv": 0.5, "costs.backorder": 20, "aci_horizon": [1]}
    rows = {row["policy"]: row for row in sweep("paper", vary, out=tmp_path / "p.db").rows()}
    assert 0 <= rows["lookahead"]["gap"] < rows["heuristic"]["gap"]
    assert rows["lookahead"]["printed_cost"] is None


def test_printed_figures_stand_only_beside_the_papers_model():
    described = {"varied": paper.KEYS, "exact": True, "actual": None}
    scenario = paper.study().scenario
    assert paper.is_described_by({**described, "scenario": scenario.to_dict()})
    changed = scenario.with_changes({"lead_time": 1})
    assert not paper.is_described_by({**described, "scenario": changed.to_dict()})
