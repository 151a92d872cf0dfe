"""What a verdict and a page say to do, and in which words."""

import re
from html import unescape

import pytest

import scenarios
from policies import Optimal, OrderUpTo
from policies.custom import adopt
from scenarios import InputError
from simulator import compare, solve, stress, write_report
from simulator.experiments.builtins import describe
from simulator.output.money import Money

JARGON = r"\bdraws?\b|(?<!--)replication|unconverged|diverge|regret|warm-up"


def test_the_verdict_quotes_the_exact_costs_and_the_page_says_the_same(peak, tmp_path):
    result = compare(peak, ["myopic", "optimal"], replications=50)
    assert result.verdict.startswith(
        "Order by the policy “optimal”. It has an exact cost of 68.97 over 6 periods, which is "
        "62.1% less than “myopic”."
    )
    write_report(result, tmp_path / "r.html", currency="€")
    page = re.sub("</?strong>", "", (tmp_path / "r.html").read_text(encoding="utf-8"))
    assert result.verdict.replace("68.97", "€68.97") in page
    assert all(note in unescape(page) for note in result.notes)
    assert "€" not in result.verdict


@pytest.mark.parametrize(
    ("policies", "replications", "action"),
    [
        (["optimal"], 50, "“optimal” has a simulated cost of"),
        (["optimal", "myopic"], 1, "Do not choose yet"),
        (["optimal", "lookahead", "myopic"], 200, r"Order by the policy “[ol]\w+” or “[ol]\w+”\."),
    ],
)
def test_no_winner_is_named_beyond_the_figures(peak, policies, replications, action):
    result = compare(peak, policies, replications=replications, exact_costs=False)
    assert re.match(action, result.verdict)


def test_figures_that_have_not_settled_choose_nothing_and_the_note_names_the_remedy():
    plan = scenarios.load("tight-capacity").with_changes({"initial_inventory": 1000})
    settings = {"warmup": 0, "length": 50, "replications": 3, "exact_costs": False}
    result = compare(plan, ["myopic", "heuristic"], **settings)
    assert result.verdict.startswith("Do not choose yet: ask for a longer simulation.")
    notes = " ".join(result.notes)
    assert "to settle" in notes and "Raise --warmup" in notes
    assert not re.search(JARGON, notes)


def test_a_cheap_policy_with_poor_service_is_questioned(peak):
    plan = peak.with_changes({"costs.backorder": 0.5})
    verdict = compare(plan, ["myopic", "base-stock:level=40"], replications=50).verdict
    assert "“base-stock:level=40” meets" in verdict.partition("Decide whether a fill rate of")[2]


def test_a_stress_that_saves_money_is_nothing_to_guard_against(peak):
    test = stress(peak, "myopic", stresses="Demand 20% lower", replications=50)
    assert test.verdict.startswith("No stress")
    assert "another policy" in test.verdict


def test_a_fitted_page_keeps_its_caveats_in_plain_words(tmp_path):
    plan = scenarios.fit([41, 66, 70, 52, 39], capacity_ratio=1.5).scenario
    result = compare(plan, ["optimal:step=4", "myopic"], replications=10, exact_costs=False)
    result.notes.append("A <new> kind of note.")
    write_report(result, tmp_path / "r.html", currency="CHF")
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    body = html[html.index("<main>") : html.index("For the analyst")]
    text = unescape(re.sub("<[^>]+>", " ", body))
    wanted = ["made-up figures", "CHF\xa0", "only 5 records", "steps of 4 units", "A <new> kind"]
    places = [text.index(each) for each in wanted]
    assert places == sorted(places)
    assert places[-1] < text.index("Why")
    assert "Advance capacity information" in text
    assert "CVaR" in text
    assert not re.search(JARGON, text, re.I)


def test_a_policy_is_explained_by_what_it_is_and_not_by_its_name(peak):
    impostor, solver = type("Mine", (OrderUpTo,), {"name": "lookahead"})(), Optimal()
    solver.why_inexact = "its table is too large"
    mine, inexact = describe(adopt(impostor), peak), describe(solver, peak)
    assert mine == "A rule supplied for this study."
    assert "orders like lookahead" in inexact


@pytest.mark.parametrize(
    ("currency", "cost", "text"),
    [
        ("$", -1234.5, "-$1,234"),
        ("EUR", 2, "EUR\xa02.00"),
        ("", 0.00123, "0.0012"),
        ("£", 0, "£0"),
    ],
)
def test_money(currency, cost, text):
    assert Money("per period", currency)(cost) == text


def test_bad_arguments_are_refused_before_any_work(acisim, peak, tmp_path):
    assert "Add --report" in acisim("run", "peak-season", "--currency", "$").err
    assert "currency must" in acisim("stress", "x", "--report", "r.html", "--currency", " ").err
    with pytest.raises(InputError, match="not of a Solution"):
        write_report(solve(peak, "myopic"), tmp_path / "r.html")


def test_a_backtest_reports_what_would_have_happened(acisim, tmp_path):
    sales = [5] * 9 + [5, 8, 4]
    rows = "".join(f"2024-{month:02},{units}\n" for month, units in enumerate(sales, 1))
    (tmp_path / "shop.csv").write_text(f"month,sold\n{rows}", encoding="utf-8")
    line = "backtest shop.csv --holdout 3 --set lead_time=0 --set initial_inventory=0"
    line += " --set costs.holding=2 --policy base-stock:level=20 --policy base-stock:level=8"
    acisim(*line.split(), "--report", "r.html", "--currency", "£")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Shortlist the policy “base-stock:level=8”" in page
    assert "would have cost £14.00 over 3 months" in page  # It holds 3, 0 and 4 units.
    assert "3 months, 2024-10 to 2024-12" in page
    assert acisim(*line.split(), "--report", "shop.csv").status
    assert (tmp_path / "shop.csv").read_text(encoding="utf-8").endswith(rows)


def test_at_a_service_target_no_stock_is_saved_at_any_price(peak, tmp_path):
    plan = peak.with_changes({"capacity": "unlimited", "costs.fixed_order": 500})
    lean, batches = "base-stock:level=30", "min-max:reorder=25,level=80"
    result = compare(plan, [lean, batches], fill_rate=0.98, replications=30)
    assert result.to_dict()["service_target"]["ranking"][0] == lean
    assert f"order by the policy “{batches}”." in result.verdict
    write_report(result, tmp_path / "r.html")
    assert result.verdict in re.sub("</?strong>", "", (tmp_path / "r.html").read_text("utf-8"))


def test_at_a_service_target_the_verdict_goes_by_stock(peak):
    # The cheaper policy misses the target.
    policies = ["base-stock:level=7", "base-stock:level=60"]
    plan = peak.with_changes({"capacity": "unlimited", "costs.backorder": 1})
    result = compare(plan, policies, fill_rate=0.98, replications=30)
    assert result[policies[0]].cost.high < result[policies[1]].cost.low
    assert result.verdict.startswith(
        f"For a fill rate of 98%, order by the policy “{policies[1]}”."
    )
    result = compare(plan, policies[0], fill_rate=0.98, replications=30)
    assert result.verdict.startswith("Do not promise")
