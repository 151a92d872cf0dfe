"""Studies of networks. The beer game has no chance in it, so its figures can be worked out."""

import re
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import scenarios
from scenarios import InputError, Scenario
from simulator import backtest, breaking_point, compare, solve, stress, trace
from simulator.studies.stress_test.path import Path as SearchPath
from simulator.studies.stress_test.suite import shutdowns, standard_stresses

pytestmark = pytest.mark.usefixtures("quick_tuning")
AWKWARD = "=<b>$\\frac$ [red]St. Ives"
OUTAGES = {"distribution": "two_point", "value": 6, "availability": 0.7}


def poisson(mean):
    return {"distribution": "poisson", "mean": mean}


def network(nodes, **more):
    defaults = {"periods": 12, "lead_time": 1, "costs": {"holding": 1, "backorder": 9}}
    return Scenario(**defaults | more, nodes=nodes)


def chain(**more):
    nodes = {"Depot": {"costs": {"holding": 0.4}, "initial_inventory": 4}}
    nodes[AWKWARD] = {"supplier": "Depot", "demand": poisson(2), "initial_inventory": 5}
    return network(nodes, **{"capacity": OUTAGES, "aci_horizon": 2} | more)


def tree(depots, shops, **more):
    nodes = {}
    for d in range(depots):
        nodes[f"depot {d}"] = {"costs": {"holding": 0.4}, "initial_inventory": 2 * shops * (d + 1)}
        for s in range(shops):
            own = {"demand": poisson(d + 1), "initial_inventory": 2 * d + 3}
            nodes[f"shop {d}.{s}"] = {"supplier": f"depot {d}", **own}
    return network(nodes, **more)


def texts(figure):
    figure.canvas.draw()
    return [each.get_text() for each in figure.findobj(lambda x: hasattr(x, "get_text"))]


def test_run_gives_the_beer_game_by_node(acisim):
    files = "--nodes-csv", "n.csv", "--trace", "t.csv"
    out = acisim(
        "run", "beer-game", "--policy", "anchoring", "--replications", 2, "--details", *files
    ).out
    assert "a chain of 4 nodes" in out
    assert re.search(r"retailer +299\.00 ", out)
    assert re.search(r"All 4 stock points +2,699 ", out)
    assert pd.read_csv("n.csv")["cost"].tolist() == [742.5, 962.5, 695, 299]
    assert len(pd.read_csv("t.csv")) == 4 * 36


def test_a_chains_verdict_rests_on_its_figures():
    solution = solve(chain())
    costs, simulated = solution.costs, solution.simulation()
    assert costs["base-stock"] is None
    assert f"The exact optimum is {costs['optimal']:.2f} over" in solution.verdict
    on_top = 1 - costs["optimal"] / costs["no-aci"]
    assert f"save {on_top:.1%} on top (“optimal” against “no-aci”, exact)" in solution.verdict
    central = 1 - simulated["no-aci"].cost.mean / simulated["base-stock"].cost.mean
    said = re.search(r"saves ([\d.]+)% ±.*“base-stock, stopping before the end”", solution.verdict)
    assert 0 < float(said[1]) / 100 < central
    stock = simulated.by_node().loc["optimal", "average_stock"]
    assert f"{stock['Depot'] / stock.sum():.1%} at Depot" in solution.verdict
    by_horizon = solution.value_of_aci()["cost"]
    assert by_horizon[0] == pytest.approx(costs["no-aci"], rel=1e-3)
    assert by_horizon[1] == pytest.approx(solve(chain(aci_horizon=1), "optimal").costs["optimal"])
    assert solution.to_dict()["lower_bound"] is None
    assert "Depot" in texts(solution.plot())


def test_a_shops_level_is_the_newsvendors_at_its_echelon_cost():
    plan = tree(1, 1, periods="infinite").with_changes({"nodes.*.demand.mean": 20})
    levels = solve(plan, "optimal").levels()["middling"]
    assert levels["shop 0.0", 1] == stats.poisson.ppf((9 + 0.4) / (9 + 1), 2 * 20)


def test_a_node_that_holds_more_cheaply_than_its_supplier_has_no_level():
    plan = tree(1, 1, periods="infinite").with_changes({"nodes.depot 0.costs.holding": 2})
    levels = solve(plan, "optimal").levels()
    assert levels["takes_all"].tolist() == levels["middling"].isna().tolist() == [False, True]


def test_a_gap_to_the_bound_is_not_called_a_gap_to_optimal(acisim):
    Path("tree.toml").write_text(scenarios.to_toml(tree(1, 2, capacity=OUTAGES, aci_horizon=1)))
    for command in ("run", "solve"):
        arguments = command, "tree.toml", "--policy", "myopic"
        out, facts = acisim(*arguments).out, acisim(*arguments, "--json").json
        assert "Gap to bound" in out
        assert "Gap to optimal" not in out
        (row,), bound = facts["policies"], facts["lower_bound"]["mean"]
        cost = row.get("cost") or row["simulated_cost"]
        assert row["gap_to_bound"]["mean"] == pytest.approx(cost["mean"] / bound - 1)
        assert cost["high"] > bound
    assert facts["value_of_aci"] == []
    assert acisim(*arguments, "--nodes-csv", "n.csv", "--plot-network", "n.png").status == 0
    assert pd.read_csv("n.csv")["cost"].sum() == pytest.approx(cost["mean"])
    assert acisim(*arguments, "--json", "--actual", "capacity.value=9").json["lower_bound"] is None


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("solve chain --table t.csv", "--table does not take a network"),
        ("solve chain --period 1 --position 3", "--position does not take a network"),
        ("run peak-season --plot-bullwhip b.png", "--plot-bullwhip applies to a network"),
        ("solve peak-season --nodes-csv n.csv", "--nodes-csv applies to a network"),
    ],
)
def test_what_does_not_apply_says_so(acisim, command, words):
    status, _, err = acisim(*command.split())
    assert status == 2
    assert words in err


def test_a_backtest_of_a_network_needs_records_by_node():
    with pytest.raises(InputError, match="each node's records"):
        backtest([3, 4, 5] * 10, plan="chain")


@pytest.mark.parametrize(("depots", "shops"), [(1, 1), (3, 20), (15, 2)])
def test_the_drawing_accounts_for_every_node(depots, shops):
    plan = tree(depots, shops)
    figure = compare(plan, "anchoring", replications=2, exact_costs=False).plot_network()
    labels = [text.get_text() for text in figure.axes[0].texts]
    named = [text for text in labels if re.match(r"depot|shop", text)]
    folded = re.findall(r"(\d+) more node", " ".join(labels))
    assert len(named) + sum(map(int, folded)) == len(plan.nodes)
    assert len(named) + len(folded) <= 120


def test_every_standard_stress_applies_to_a_network():
    season = {"distribution": "poisson", "mean": [1, 3], "scale": 2}
    plan = network({"a.b": {"demand": season}, "A.b": {"demand": poisson(1), "lead_time": 4}})
    worlds = {each.name: plan.under(each).network for each in standard_stresses(plan, 0)}
    assert [p.demand.average for p in worlds["Demand 20% higher"]] == pytest.approx([4.8, 1.2])
    assert [p.demand.shift for p in worlds["Peak 1 period early"]] == [1, 0]
    assert [p.lead_time for p in worlds["Outside lead time longer"]] == [2, 6]
    for wider, usual in zip(worlds["Demand more variable"], plan.network, strict=True):
        assert wider.demand.average == pytest.approx(usual.demand.average, rel=1e-3)
        assert wider.demand.pmfs()[0].variance > 2 * usual.demand.pmfs()[0].variance
    assert "Capacity limited to 6" in worlds


def test_the_largest_suppliers_are_shut():
    assert list(shutdowns(tree(7, 1), 0)) == [f"depot {d}" for d in (6, 5, 4, 3, 2)]


def test_a_shock_is_followed_by_customers_service():
    plan, name = scenarios.load("beer-game"), "wholesaler shut for 3 periods"
    test = stress(plan, "anchoring", stresses=name, replications=2)

    def backlog(actual):
        rows = trace(plan, "anchoring", actual=actual)
        return rows[rows["node"] == "retailer"].set_index("period")["backlog"]

    shut = scenarios.Stress(name=name, shocks=test.to_dict()["stresses"][1]["shocks"])
    hit, usual = backlog(shut), backlog(None)
    recovery = hit.index[hit > usual].max() - shut.shocks[0].last
    assert test.summary().loc[(name, "anchoring"), "recovery"] == recovery > 0
    assert test.plot_shock().axes[0].lines[0].get_ydata().tolist() == hit.tolist()


def test_policies_that_act_alike_share_a_column(acisim):
    twins = "--policy", "myopic", "--policy", "myopic", "--policy", "heuristic"
    out = acisim("stress", "peak-season", *twins, "--replications", 20, "--details").out
    assert len(re.findall(r"Stress +myopic = myopic \(2\) +heuristic", out)) == 2


def test_a_breaking_point_starts_from_the_nodes_own_value():
    plan = chain().with_changes({"nodes.Depot.lead_time": 3})
    assert SearchPath(plan, "nodes.depot.lead_time", 5).start == 3
    assert SearchPath(plan, f"nodes.{AWKWARD}.costs.backorder", 20).start == 9
    assert SearchPath(plan, "nodes.*.demand.scale", 2).start == 1
    for limit in (1, 5):
        with pytest.raises(InputError, match="not one number"):
            SearchPath(plan, "nodes.*.lead_time", limit)
    pair = ["optimal", "no-aci"]
    found = breaking_point(chain(), pair, key="announcements.delay", limit=2, replications=50)
    assert "Announcements" in found.verdict
