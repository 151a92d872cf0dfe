"""One ranking decides which policy a verdict, a table and a plot lead with."""

import re

import pytest

from scenarios import load
from simulator import Estimate, compare
from simulator.findings.ranking import by_solved_costs, rank


def ranked(simulated, exact, margin=1):
    def difference(name, versus):
        gap = simulated[name] - simulated[versus]
        return Estimate(0, 0, 0) if name == versus else Estimate(gap, gap - margin, gap + margin)

    costs = {name: Estimate(cost, cost - 5, cost + 5) for name, cost in simulated.items()}
    return rank(costs, exact, difference, [])


def test_exact_costs_decide_if_every_policy_has_one():
    ranking = ranked({"a": 10, "b": 20}, {"a": 16, "b": 12})
    assert (list(ranking.costs), ranking.basis, ranking.tied) == (["b", "a"], "exact", ["b"])
    assert ranking.savings() == {"a": pytest.approx(0.25)}


def test_costs_within_the_solvers_precision_tie_in_the_order_given():
    ranking = by_solved_costs({"a": 100.00001, "b": 100, "c": 100.1})
    assert (ranking.tied, ranking.dearer, ranking.is_exact_tie) == (["a", "b"], ["c"], True)


def test_chance_never_puts_a_policy_ahead_of_one_that_is_known_to_cost_less():
    ranking = ranked({"near": 10, "best": 10.5, "plain": 15}, {"near": 10.4, "best": 10.3})
    assert (ranking.best, ranking.tied, ranking.dearer) == ("best", ["best", "near"], ["plain"])


def test_a_policy_without_an_exact_cost_can_lead():
    assert ranked({"rule": 20, "mine": 10}, {"rule": 19}).tied == ["mine"]


@pytest.mark.usefixtures("quick_tuning")
def test_everything_leads_with_the_same_policy():
    policies = ["lookahead", "optimal", "base-stock"]
    plan = load("chain").with_changes({"aci_horizon": 2})
    results = (compare(plan, policies, length=500, seed=seed) for seed in range(20))
    result = next(x for x in results if x["lookahead"].cost.mean < x["optimal"].cost.mean)
    assert result.verdict.startswith("Order by the policy “optimal” or “lookahead”.")
    assert "“optimal” holds" in result.verdict
    table = result._repr_html_()
    above = dict(re.findall(r"<tr><th>([\w-]+)</th>(?:<td>[^<]*</td>){2}<td>([^<]*)", table))
    assert next(iter(above)) == "optimal" and above["optimal"] == "–"
    assert above["lookahead"].startswith("-")
    assert "chance can put one below zero" in table
    assert "under optimal" in result.plot_network().get_suptitle()
