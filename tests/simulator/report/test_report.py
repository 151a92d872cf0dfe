"""Pages, plots, the terminal and CSV, with names that each could mistake for its own markup."""

import csv
import io
import re
from html import unescape

import matplotlib as mpl
import pytest

import scenarios
from policies import Myopic
from scenarios import Shock, Stress
from simulator import backtest, breaking_point, compare, solve, stress, write_report, write_table

NAMES = ["<script>alert(1)</script>", r"$x$ $\oops$", "[bold]b[/nothing]", "=1+1", "_under"]


def named(name):
    policy = Myopic()
    policy.name = name
    return policy


@pytest.fixture(scope="module")
def awkward():
    stresses = [Stress(name=name, shocks=[Shock(first=3, last=3, capacity=0)]) for name in NAMES]
    return scenarios.load("peak-season").with_changes({"name": NAMES[0], "stresses": stresses})


@pytest.fixture(scope="module")
def test(awkward):
    policies = [named(name) for name in NAMES]
    return stress(awkward, policies, stresses=NAMES, replications=20)


def drawn_text(figure):
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(image := io.StringIO(), format="svg")
    return unescape(" ".join(re.findall(r">([^<]+)</text>", image.getvalue())))


def test_names_stay_text_in_plots(test):
    for figure in (test.plot(), test.plot_worst_stresses(), test.plot_shock(NAMES[1])):
        text = drawn_text(figure).replace(" ", "")
        assert all(name.replace(" ", "") in text for name in NAMES)


def test_names_stay_text_in_csv(test, tmp_path):
    test.to_csv(tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {row["policy"] for row in rows} == {*NAMES, "'=1+1"} - {"=1+1"}


def test_names_stay_text_in_the_terminal(acisim, awkward, tmp_path):
    coded = awkward.with_changes({"name": "\x1b[2J[red]"})
    (tmp_path / "s.toml").write_text(scenarios.to_toml(coded), encoding="utf-8")
    out = acisim("stress", "s.toml", "--policy", "myopic", "--replications", 5).out
    assert all(name in out for name in [*NAMES, r"\x1b[2J[red]"])
    assert "\x1b" not in out


@pytest.mark.slow
def test_the_page_opens_in_a_browser_with_no_request_and_no_script(test, tmp_path, page):
    write_report(test, tmp_path / "report.html", currency="<i>$x$")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert page.locator("script, i").count() == 0
    assert page.locator("h2").first.inner_text() == "What to do"
    assert "<i>$x$" in page.inner_text("#advice")
    page.set_viewport_size({"width": 375, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert all(name in page.inner_text("main") for name in NAMES)
    widths = page.eval_on_selector_all("img", "all => all.map(image => image.naturalWidth)")
    assert len(widths) == 2 + len(NAMES)
    assert all(widths)


@pytest.mark.parametrize("name", ["peak-season", "outages"])
def test_a_page_holds_what_is_needed_to_repeat_it(tmp_path, name):
    policies = ["heuristic", "myopic"]
    length = 100 if name == "outages" else None
    result = compare(name, policies, seed=77, replications=40, length=length)
    write_report(result, tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    (tmp_path / "again.toml").write_text(unescape(re.search("<pre>(.*?)</pre>", html, re.S)[1]))
    settings = {
        key: int(value)
        for key, value in re.findall(r"<dt>(seed|replications|length)</dt><dd>(\d+)", html)
    }
    assert compare(tmp_path / "again.toml", policies, **settings).to_dict() == result.to_dict()


def test_plots_show_the_results_figures(peak):
    solution, result = solve(peak), compare(peak)
    lines = {line.get_label(): list(line.get_ydata()) for line in solution.plot().axes[0].lines}
    assert lines["Myopic"] == [7, 7, 7, 21, 7, 7]
    assert lines["Low capacity announced"] == list(solution.levels()["low"])
    assert "12.0%" in drawn_text(solution.plot_value_of_aci())
    widths = [bar.get_width() for bar in result.plot().axes[0].patches]
    assert sum(widths) == pytest.approx(result.summary()["cost"].sum())


def test_a_notebook_shows_a_result_as_its_verdict_and_table(awkward, test):
    policy = named(NAMES[0])
    comparison = compare(awkward, [policy, "optimal"], replications=20)
    search = {"key": "demand.scale", "limit": 2, "fill_rate": 0.5, "replications": 20}
    results = [
        comparison,
        test,
        solve(awkward, policy),
        breaking_point(awkward, policy, **search),
        backtest([4, 6, 7, 5, 3, 6], policy),
    ]
    for result in results:
        assert all(
            text in unescape(result._repr_html_()) for text in (result.verdict, *result.notes)
        )
    for result in (*results, comparison[NAMES[0]]):
        html = result._repr_html_()
        assert "<table>" in html
        assert "<script" not in html
        assert NAMES[0] in unescape(html)
    assert len(repr(comparison["optimal"])) < 100


def test_the_heat_map_is_darkest_where_all_policies_suffer_alike(peak):
    stresses = ["Demand 20% lower", "Lead time 1 longer"]
    test = stress(peak, ["optimal", "lookahead"], stresses=stresses, replications=50)
    axes = test.plot().axes[0]
    rows = [label.get_text() for label in axes.get_yticklabels()]
    shades = dict(zip(rows, axes.collections[0].get_array(), strict=True))
    assert rows[0] == "Lead time 1 longer"
    assert shades[rows[0]].min() > 1.5 * shades["As planned"].max()


def test_a_page_on_the_tail_says_so_and_pictures_the_policy_that_it_advises(tmp_path):
    policies = ["base-stock:level=17", "base-stock:level=26"]
    result = compare("peak-season", policies, objective="cvar", tail=0.02, replications=2_000)
    assert result[policies[0]].cost.mean < result[policies[1]].cost.mean
    write_report(result, path := tmp_path / "tail.html")
    page = unescape(path.read_text())
    assert f"Order by the policy “{policies[1]}”" in page
    assert f"One simulated run under “{policies[1]}”" in page
    assert "cvar" in page


def test_a_stress_may_take_something_away(tmp_path):
    test = stress("peak-season", "myopic", actual={"capacity": None}, replications=20)
    write_report(test, path := tmp_path / "stress.html")
    assert 'capacity = ""' in unescape(path.read_text())


def test_a_table_for_a_paper_keeps_every_reorder_point(peak, tmp_path):
    levels = solve(peak.with_changes({"costs.fixed_order": 20}), "optimal").levels()
    write_table(levels, path := tmp_path / "levels.md")
    assert "reorder_low" in path.read_text().replace("\\", "")
