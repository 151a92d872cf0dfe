"""A fit's warnings and placeholders reach every result, until they are filled in."""

import pytest

import scenarios
from scenarios import InputError, Records, fit
from simulator import compare, solve

SALES = [4, 6, 7, 5, 3, 6]


def said(scenario):
    return " ".join(scenario.caveats.notes(scenario, scenario.nodes))


def test_results_repeat_the_warnings_and_placeholders(tmp_path):
    fit(SALES).save(path := tmp_path / "shop.toml")
    for result in (solve(path, "optimal"), compare(path, "myopic", replications=2)):
        assert "only 6 records" in result.notes[0]
        assert "costs.backorder = 20" in result.notes[1]


def test_a_placeholder_goes_when_it_is_edited_or_set(tmp_path):
    path = tmp_path / "shop.toml"
    path.write_text(fit(SALES).to_toml().replace("backorder = 20", "backorder = 7"))
    scenario = scenarios.load(path)
    assert "backorder" not in said(scenario)
    assert "lead_time = 0" in said(scenario)
    assert "lead_time" not in said(scenario.with_changes({"lead_time": 0}))


def test_in_a_network_a_placeholder_counts_where_it_is_used():
    node = {"demand": {"distribution": "poisson", "mean": 3}, "initial_inventory": 4}
    stocks = [f"nodes.{name}.initial_inventory=4" for name in ("a.1", "b=2")]
    scenario = scenarios.Scenario(
        periods=3,
        costs={"holding": 1, "backorder": 9},
        nodes={"a.1": node, "b=2": node},
        caveats={"placeholders": ["costs.holding=1", *stocks]},
    )
    assert "costs.holding = 1, initial_inventory at 2 of 2" in said(scenario)
    assert "at 1 of 2" in said(scenario.with_changes({"nodes.a.1.initial_inventory": 4}))
    filled = {"nodes.*.initial_inventory": 4, "nodes.a.1.costs.holding": 1}
    assert said(scenario.with_changes(filled | {"nodes.b=2.costs.holding": 2})) == ""


def test_a_placeholder_needs_its_number():
    with pytest.raises(InputError, match="KEY=NUMBER"):
        scenarios.load("peak-season").with_changes({"caveats.placeholders": ["lead_time"]})


def test_a_notebook_shows_a_fit_as_a_table_and_names_as_text():
    records = fit(SALES).demand.records
    page = fit(Records(records.quantities, records.periods, "<b>.csv"))._repr_html_()
    assert "<td>poisson</td>" in page
    assert "&lt;b&gt;.csv" in page
