from itertools import combinations

import numpy as np
import pytest

import scenarios
from policies import NoAci
from scenarios import (
    Constant,
    Costs,
    InputError,
    Markov,
    Poisson,
    Scenario,
    Shock,
    Stress,
    TwoPoint,
)
from simulator import breaking_point, compare, solve, stress, trace, write_report
from simulator.studies.stress_test.suite import standard_stresses

STEADY = Scenario(
    periods=20,
    aci_horizon=4,
    costs=Costs(holding=1, backorder=10),
    demand=Constant(value=6),
    capacity=Constant(value=10),
)
CAPPED = "base-stock:level=6,cap=6"


def outage(announced, first=10):
    shock = Shock(first=first, last=first + 1, capacity=0, announced=announced)
    return Stress(name="outage", shocks=[shock])


@pytest.mark.parametrize("name", ["peak-season", "outages"])
def test_a_stress_that_changes_nothing_gives_exactly_the_plans_result(name):
    same = Stress(name="same", actual={"demand.scale": 1})
    policies = ["optimal", "heuristic"]
    effort = {"replications": 30, "length": 200 if name == "outages" else None}
    table = stress(name, policies, stresses=[same], **effort).summary()
    assert table.loc["same"].equals(table.loc["As planned"])
    assert (table.loc["same", ["change", "change_low", "change_high"]] == 0).all().all()
    assert table.loc["same"].cost.equals(compare(name, policies, **effort).summary().cost)


@pytest.mark.parametrize("policy", ["optimal", "lookahead", "heuristic"])
def test_a_policy_cannot_see_an_unannounced_shock(policy):
    plan = scenarios.load("outages").with_changes({"periods": 50, "aci_horizon": 2})
    calm, hidden, warned = (
        trace(plan, policy, actual=actual, seed=2).order
        for actual in (None, outage(False, 41), outage(True, 41))
    )
    assert hidden[:40].equals(calm[:40])
    assert not hidden.equals(calm)
    assert not warned[:40].equals(calm[:40])


@pytest.mark.parametrize(
    ("name", "actual"),
    [
        ("peak-season", {"demand.mean": [6, 6, 15, 6, 6, 6], "capacity.scale": 1.4}),
        ("outages", {"demand.mean": [4, 7], "lead_time": 2}),
    ],
)
def test_simulation_agrees_with_the_exact_cost_in_a_changed_world(name, actual):
    plan = scenarios.load(name).with_changes({"aci_horizon": 2})
    policies = ["optimal", "lookahead", "heuristic", "myopic"]
    exact = solve(plan, policies, actual=actual).costs
    effort = {"confidence": 0.999, "precision": 0.02, "exact_costs": False}
    result = compare(plan, policies, actual=actual, **effort)
    for policy in policies:
        assert result[policy].cost.low < exact[policy] < result[policy].cost.high
    replanned = solve(plan.with_changes(actual), "optimal")
    assert exact["optimal"] > 1.01 * replanned.costs["optimal"]


@pytest.mark.parametrize("capacity", [Constant(value=10), "unlimited"])
def test_optimal_builds_ahead_of_an_outage_that_the_plan_ruled_out(capacity):
    t = trace(STEADY.with_changes({"capacity": capacity}), "optimal", actual=outage(True))
    assert t.net_inventory[8] == 12
    assert t.net_inventory.min() == 0


@pytest.mark.parametrize("periods", [20, "infinite"])
def test_a_shock_worked_by_hand(periods):
    scenario = STEADY.with_changes({"periods": periods})
    test = stress(scenario, ["optimal", "myopic"], stresses=[outage(True)], replications=3)
    optimal, myopic = (row for _, row in test.summary().loc["outage"].iterrows())
    # Myopic's backlog is 6, 12, 8, 4. Optimal holds 4, 8, 12, 6.
    first, last = test.to_dict()["stresses"][1]["window"] or (1, 1)
    assert np.multiply([myopic.cost, optimal.cost], last - first + 1) == pytest.approx([300, 30])
    assert (myopic.peak_backlog, myopic.recovery, optimal.recovery) == (12, 2, 0)
    assert myopic.relative_regret == pytest.approx(9)
    assert list(test.ranking().index) == ["optimal", "myopic"]


def test_a_run_that_ends_in_backlog_is_marked_unrecovered():
    row = stress(STEADY, "myopic", stresses=[outage(False, 18)]).summary().iloc[-1]
    assert (row.recovery, row.unrecovered) == (1, 1)


def test_a_diverging_stress_gets_no_number_and_the_others_run():
    test = stress("tight-capacity", ["heuristic", "myopic"], replications=4, length=1000)
    costs = test.summary().cost.unstack()
    assert set(costs.index[costs.myopic.isna()]) == {"Demand 20% higher", "Capacity 20% lower"}
    assert "fallback plan for “Demand 20% higher” and “Capacity 20% lower”" in test.verdict
    assert "Demand 10% higher" in costs.index
    assert "utilisation 104.2%" in " ".join(test.notes)


def test_a_policy_that_alone_diverges_ranks_last():
    scenario = STEADY.with_changes({"periods": "infinite"})
    options = {"stresses": "Demand 20% higher", "replications": 2, "length": 50}
    test = stress(scenario, [CAPPED, "myopic"], **options)
    assert list(test.ranking().index) == ["myopic", CAPPED]
    assert f"“{CAPPED}” grows without end" in test.verdict


def test_the_ranking_admits_what_the_data_cannot_separate(peak):
    policies, stresses = ["heuristic", "heuristic", "myopic"], ["Demand 20% higher"]
    test = stress(peak, policies, stresses=stresses, replications=300)
    assert list(test.ranking().may_be_safest) == [True, True, False]
    assert "“heuristic” or “heuristic (2)”. The runs cannot separate them" in test.verdict


@pytest.mark.usefixtures("quick_tuning")
@pytest.mark.parametrize("name", scenarios.names())
def test_each_standard_stress_changes_the_outcome(name):
    scenario = scenarios.load(name)
    policy = "lookahead" if scenario.backup else "heuristic"
    names = [each.name for each in (*standard_stresses(scenario, 0), *scenario.stresses)]
    test = stress(
        scenario, policy, stresses=names, replications=20, length=None if scenario.horizon else 100
    )
    changes = test.summary().change.droplevel("policy")
    assert len(changes) >= 7
    harmless = ["Capacity limited to 10"] if name == "beer-game" else []  # Demand never passes 8.
    harmless += ["Optimistic announcements"] if name == "backup" else []  # No outage is hidden.
    assert (changes.drop(["As planned", *harmless]) != 0).all()


@pytest.mark.parametrize(
    "demand",
    [
        TwoPoint(value=10, availability=[0.2, 0.2, 1]),
        Poisson(mean=[0, 0.3, 40]),
        Markov(values=[4, 5], transitions=[[0.8, 0.2], [0.3, 0.7]]),
        Markov(values=[3, 20], transitions=[[0.9, 0.1], [0.5, 0.5]]),
    ],
)
def test_more_variable_demand_keeps_its_mean(demand):
    plan = STEADY.with_changes({"demand": demand})
    facts = stress(plan, "myopic", stresses="Demand more variable", replications=2).to_dict()
    wider = plan.with_changes(facts["stresses"][1]["actual"]).demand
    for old, new in zip(demand.pmfs(), wider.pmfs(), strict=True):
        assert new.mean == pytest.approx(old.mean, rel=0.005)
        assert new.variance >= 1.2 * old.variance


def test_a_shock_scales_small_quantities_by_its_factor():
    scenario = STEADY.with_changes({"periods": 20_000, "demand.value": 1})
    shock = {"shocks": [{"first": 1, "last": 20_000, "demand": 1.2}]}
    assert trace(scenario, "myopic", actual=shock).demand.mean() == pytest.approx(1.2, rel=0.01)


def test_the_search_covers_the_stretch_before_divergence():
    policies = ["optimal", "base-stock:level=40"]
    found = breaking_point("tight-capacity", policies, key="demand.scale", limit=9, length=3000)
    (crossing,) = found.crossings
    assert crossing.diverges_at == pytest.approx(6 / 5, abs=1e-4)
    assert 1 < crossing.value < 1.15


def test_an_actual_world_cannot_change_what_is_measured(peak):
    with pytest.raises(InputError, match=r"aci_horizon.*announcements\.delay"):
        compare(peak, actual={"aci_horizon": 0})
    with pytest.raises(InputError, match="the run ends in period 6"):
        compare(peak, actual=outage(True))


def test_the_fill_rate_breaks_where_arithmetic_says():
    # From a demand of 7, the level of 6 leaves a seventh unserved.
    found = breaking_point(STEADY, "myopic", key="demand.value", limit=20, fill_rate=0.9)
    assert found.crossings[0][2:5] == (7, 7, 7)


def test_a_rival_overtakes_where_the_exact_costs_cross(peak):
    policies = ["base-stock:level=18", "base-stock:level=22"]
    (crossing,) = breaking_point(
        peak, policies, key="demand.scale", limit=2, replications=20_000
    ).crossings

    def lead(scale):
        return np.diff(list(solve(peak, policies, actual={"demand.scale": scale}).costs.values()))

    assert lead(crossing.possible_from - 0.01) > 0 > lead(crossing.certain_from + 0.01)


def test_aci_stops_paying_once_announcements_are_wrong_enough(peak):
    assert solve(peak, NoAci()).costs["no-aci"] == pytest.approx(78.36327)
    search = {"key": "announcements.noise", "limit": 2, "replications": 4_000}
    found = breaking_point(peak, ["optimal", "no-aci"], **search)
    noise = found.crossings[-1].value
    assert found.verdict.startswith(
        "Announcements stop paying when the random error in the supplier's announcements reaches "
        f"{noise:.3g}"
    )
    for factor, sign in ((0.6, 1), (1.6, -1)):
        actual = {"announcements.noise": factor * noise}
        result = compare(peak, ["optimal", "no-aci"], actual=actual, replications=8_000, seed=5)
        assert sign * result.difference("no-aci", "optimal").mean > 0


def test_recovery_counts_a_shortage_that_comes_after_a_calm():
    plan = STEADY.with_changes(
        {"periods": 12, "aci_horizon": 0, "demand.value": [2] * 8 + [20, 20, 2, 2]}
        | {"capacity.value": 6, "costs.backorder": 9}
    )
    strike = outage(True, first=4)
    # The stock for the peak was never built, and the backlog is still there in period 12.
    assert list(trace(plan, "optimal", actual=strike).net_inventory[-3:]) == [-12, -8, -4]
    row = stress(plan, "optimal", stresses=[strike], replications=2).summary().iloc[-1]
    assert (row.recovery, row.unrecovered) == (12 - 5, 1)


BUSY = STEADY.with_changes(
    {"periods": "infinite", "aci_horizon": 0, "demand": Poisson(mean=5), "costs.backorder": 9}
)


def test_a_breaking_point_in_the_last_tenth_before_divergence_is_found():
    policy, options = "base-stock:level=60", {"replications": 10}
    found = breaking_point(BUSY, policy, key="demand.scale", limit=3, fill_rate=0.9, **options)
    (crossing,) = found.crossings
    assert crossing.value == pytest.approx(1.92, abs=0.015)
    for scale, holds in ((crossing.possible_from - 0.02, True), (1.96, False)):
        outcome = compare(BUSY, policy, actual={"demand.scale": scale}, seed=3, **options)[policy]
        assert (outcome.measures.fill_rate.mean > 0.9) == holds


def test_what_was_not_searched_is_not_called_safe():
    options = {"key": "demand.scale", "limit": 3, "replications": 3, "length": 500}
    found = breaking_point(BUSY, "base-stock:level=9000", fill_rate=0.9, **options)
    (crossing,) = found.crossings
    assert crossing.possible_from == found.searched_to < crossing.certain_from
    assert "the factor on demand is between 1.9" in found.verdict


def test_no_breaking_point_is_named_from_unconverged_figures():
    plan = BUSY.with_changes({"capacity": Poisson(mean=8)})
    options = {"key": "capacity.persistence", "limit": 0.9999, "replications": 2, "length": 100}
    found = breaking_point(plan, "base-stock:level=90000", fill_rate=0.5, **options)
    assert found.verdict.startswith("No breaking point can be named")


@pytest.mark.parametrize("changes", [{"aci_horizon": 0}, {"capacity": Constant(value=9)}])
def test_aci_does_not_pay_where_it_is_worth_nothing(peak, changes):
    plan = peak.with_changes(changes)
    found = breaking_point(plan, key="announcements.noise", limit=2, replications=50)
    assert "are worth nothing" in found.verdict


def test_what_aci_is_worth_does_not_depend_on_which_policy_is_first(peak):
    search = {"key": "announcements.noise", "limit": 2, "replications": 2_000}

    def verdict(*policies):
        return breaking_point(peak, policies, **search).verdict

    assert verdict("myopic", "no-aci") == "“no-aci” overtakes “myopic” already in the plan."
    alone = verdict("optimal", "no-aci")
    assert alone.startswith("Announcements stop paying when")
    assert verdict("myopic", "optimal", "no-aci").startswith(alone)


def test_the_worst_stress_leads_and_one_measure_ranks_worked_by_hand(tmp_path):
    # Demand is 6 for 20 periods. A level of 7 holds 1 a period, and one of 9 holds 3.
    demands = {"Demand 5": 5, "Mild": [7] * 19 + [6], "Demand 10": 10}
    stresses = [Stress(name=name, actual={"demand.value": d}) for name, d in demands.items()]
    low, high = "base-stock:level=7", "base-stock:level=9"
    test = stress(STEADY, [low, high], stresses=stresses, replications=2)
    worst = test.worst_stresses()
    assert list(worst.index) == ["Demand 10", "Demand 5", "Mild"]
    assert list(worst.iloc[0][["policy", "cost", "planned_cost"]]) == [high, 200, 20]
    assert test.verdict.startswith("Guard against “Demand 10”")
    assert "from 20.00 to 200.00 (10.0×) and the fill rate from 100% to 90.0%" in test.verdict
    # Under Mild the costs are 1 and 41, and under Demand 10 they are 600 and 200.
    assert test.ranking().worst_regret.to_dict() == {high: 40, low: 400}
    assert test.scaled_ranking().worst_regret.to_dict() == {high: 40 / 20, low: 400 / 20}
    # The advice, the table and the heat map all give that one figure.
    assert f"“{low}” trails the best by up to 400.00." in test.verdict
    write_report(test, tmp_path / "report.html")
    assert "<td>400.00</td><td>Demand 10</td>" in (tmp_path / "report.html").read_text("utf-8")
    assert "600.00\n+400.00" in [text.get_text() for text in test.plot().axes[0].texts]
    assert f"For safety, order by the policy “{high}”" in test.verdict


def test_a_shock_is_scaled_by_the_plan_over_its_own_window():
    plan = BUSY.with_changes({"aci_horizon": 2})
    test = stress(plan, ["optimal", "myopic"], stresses=[outage(True, 30)], replications=20)
    cells = test.summary().loc["outage"]
    best_planned = (cells.cost - cells.change).min()
    assert list(cells.scaled_regret) == pytest.approx(list(cells.regret / best_planned))
    assert test.worst_stresses().planned_cost.iloc[0] == pytest.approx(best_planned)
    assert f"% on {best_planned:.2f}" in test._repr_html_()


def test_a_plan_that_costs_nothing_is_ranked_by_plain_regret():
    test = stress(STEADY, ["optimal", "myopic"], stresses=[outage(True)], replications=2)
    assert test.to_dict()["scaled_ranked_by"] == "regret"
    assert test.scaled_ranking().worst_regret.to_dict() == {"optimal": 0, "myopic": 270}
    assert "from 0 to 30.00 (+30.00)" in test.verdict
    assert test.plot().axes and test.plot_worst_stresses().axes


def test_no_policy_is_called_safest_on_unconverged_figures():
    slow = Stress(name="Glut", actual={"initial_inventory": 10**8})
    test = stress(BUSY, ["myopic", "base-stock:level=9"], stresses=slow, replications=2, length=50)
    assert "The figures under “Glut” had not settled" in test.verdict


@pytest.mark.parametrize(("periods", "season"), [(12, 12), (150, 150), ("infinite", 12)])
def test_an_outage_starts_where_it_hurts_most(periods, season):
    # With no stock to spare, an outage hurts most if it begins as demand peaks.
    peak = 3 * season // 4
    demand = [20 if period == peak else 2 for period in range(1, season + 1)]
    plan = STEADY.with_changes(
        {"periods": periods, "aci_horizon": 0, "demand.value": demand, "capacity": "unlimited"}
    )
    name = f"{2 if periods == 12 else 3}-period outage, unannounced"
    facts = stress(plan, "myopic", stresses=name, replications=2).to_dict()
    assert facts["stresses"][1]["shocks"][0]["first"] % season == peak


def test_the_worst_pair_is_that_of_a_search_by_hand(peak):
    mine = Stress(name="Dear stock", actual={"costs.holding": 1.1})
    plan = peak.with_changes({"initial_inventory": 15, "aci_horizon": 0, "stresses": [mine]})
    test = stress(plan, "heuristic", replications=1000)
    _, *singles, pair = test.to_dict()["stresses"]
    assert singles[-1]["name"] == mine.name
    costs = {}
    for first, second in combinations(singles, 2):
        if first["actual"].keys() & second["actual"].keys() or (
            first["shocks"] and second["shocks"]
        ):
            continue
        both = first["actual"] | second["actual"] | {"shocks": first["shocks"] + second["shocks"]}
        result = compare(plan, "heuristic", actual=both, replications=200, exact_costs=False)
        costs[f"{first['name']} + {second['name']}"] = result["heuristic"].cost.mean
    assert pair["name"] == max(costs, key=costs.get)
    again = stress(plan, "heuristic", stresses=pair["name"], replications=1000).to_dict()
    assert again["stresses"][1] == pair


def test_a_pair_that_overloads_the_supplier_is_the_worst():
    plan = BUSY.with_changes({"capacity": Constant(value=7)})
    test = stress(plan, "myopic", replications=2, length=200)
    assert test.verdict.startswith(
        "Make a fallback plan for “Demand 20% higher + Capacity 20% lower”"
    )


def test_a_pair_that_barely_keeps_up_is_named_and_does_not_stall_the_verdict():
    # The limit is a fifth above demand, rounded up, so a fifth more demand uses 99.98% of it.
    plan = BUSY.with_changes({"demand": Poisson(mean=49.99), "capacity": "unlimited"})
    test = stress(plan, ["myopic", "base-stock:level=99"], replications=4, length=200)
    assert "may hurt most: “Demand 20% higher + Capacity limited to 60”" in " ".join(test.notes)
    assert " + " in test.to_dict()["stresses"][-1]["name"]
    assert "For safety, order by" in test.verdict


def test_two_stresses_of_one_key_make_no_pair(peak):
    with pytest.raises(InputError, match="change the same thing"):
        stress(peak, stresses="Demand 20% higher + Demand 20% lower")


def test_more_variable_demand_can_be_scaled_too():
    plan = STEADY.with_changes({"demand": Poisson([4, 9], scale=3, shift=1)})
    name = "Demand 20% higher + Demand more variable"
    facts = stress(plan, "myopic", stresses=name, replications=2).to_dict()
    demand = plan.with_changes(facts["stresses"][1]["actual"]).demand
    assert [pmf.mean for pmf in demand.pmfs()] == pytest.approx([32.4, 14.4], rel=0.005)


def test_a_stress_that_is_named_by_its_keys_is_put_in_words(peak):
    test = stress(peak, "myopic", actual={"demand.scale": 1.5, "lead_time": 1}, replications=20)
    assert test.verdict.startswith(
        "Guard against “The factor on demand is 1.5 and the lead time is"
    )
    assert "demand.scale" not in test._repr_html_().partition("Note")[0]


def test_a_cost_that_is_known_needlessly_well_is_run_for_less():
    plan = BUSY.with_changes({"demand": Poisson(mean=50), "capacity": "unlimited"})
    same = Stress(name="same", actual={"demand.scale": 1})
    test, full = stress(plan, "myopic", stresses=same), compare(plan, "myopic")
    assert test.to_dict()["length"] < full.to_dict()["length"] / 2
    table = test.summary()
    assert table.loc["same"].equals(table.loc["As planned"])
    assert (table.cost_high < 1.012 * table.cost).all()
    assert (table.cost_low < full["myopic"].exact_cost).all()
    assert (table.cost_high > full["myopic"].exact_cost).all()


def test_a_breaking_point_keeps_its_digits_and_its_target():
    nodes = {"shop": {"demand": Constant(1214), "capacity": Constant(1500), "lead_time": 0}}
    plan = Scenario(periods=4, costs=Costs(holding=1, backorder=9), nodes=nodes)
    found = breaking_point(
        plan, "myopic", key="nodes.shop.capacity.value", limit=900, fill_rate=0.9999
    )
    assert "99.99% when" in found.verdict
    assert " reaches 1,2" in found.verdict


def test_a_node_has_a_breaking_point_in_its_storage():
    costs = {"holding": 1, "backorder": 9, "overflow": 5}
    nodes = {"shop": {"demand": Poisson(5), "storage": 20, "costs": costs}}
    plan = Scenario(periods=6, nodes=nodes)
    policies = ["base-stock:level=9", "base-stock:level=7"]
    assert breaking_point(plan, policies, key="nodes.shop.storage", limit=0).start == 20
