"""One tuner for every kind of policy: for the mean, the tail or service, and among actors."""

import pytest
import simpy
from scipy import stats

import acisim
from acisim import CentralPolicy, InputError, Poisson, Policy, Scenario, compare, tunable
from simulator.experiments.service import trial as service_trial
from simulator.experiments.tuning import rules, trial

SHOP = Scenario(periods="infinite", costs={"holding": 1, "backorder": 9}, demand=Poisson(10))
NEWSVENDOR = stats.poisson.ppf(0.9, 10)
QUICK = {"replications": 4, "length": 500}


@pytest.fixture(autouse=True)
def _short_trials_on_simpy(monkeypatch):
    """These optima are clear enough to show in a sixth of the periods."""
    for module in (trial, rules, service_trial):
        monkeypatch.setattr(module, "PYTHON_SLOWNESS", 120)


@tunable(level=(5, 30))
def steady(state, level=5):
    return max(0, level - state.inventory_position)


class Steady(Policy):
    tune = {"level": (5, 30)}  # noqa: RUF012

    def __init__(self, level=5):
        self.level = level

    def __call__(self, state):
        return max(0, self.level - state.inventory_position)


@tunable(level=(5, 30))
class AllSteady(CentralPolicy):
    def __init__(self, level=5):
        self.level = level

    def __call__(self, states):
        return {name: max(0, self.level - x.inventory_position) for name, x in states.items()}


@pytest.mark.parametrize("policy", [steady, Steady, Steady(), AllSteady])
def test_any_policy_is_tuned_to_the_newsvendors_level(policy):
    nodes = {"a": {"demand": Poisson(10)}, "b": {"demand": Poisson(10)}}
    plan = (
        SHOP
        if policy is not AllSteady
        else Scenario(**SHOP.entries() | {"demand": None}, nodes=nodes)
    )
    (outcome,) = compare(plan, policy, **QUICK).outcomes
    assert outcome.parameters == {"level": NEWSVENDOR}


@pytest.mark.parametrize("policy", ["base-stock", "myopic", steady])
def test_an_in_stock_rate_is_a_quantile_of_demand(policy):
    level = stats.poisson.ppf(0.98, 10)
    result = compare(SHOP, policy, in_stock_rate=0.98, replications=10, length=2000)
    rate = result.outcomes[0].measures.in_stock_rate.mean
    assert rate == pytest.approx(stats.poisson.cdf(level, 10), abs=0.003)


def test_a_users_rule_meets_a_built_in_at_equal_service():
    result = compare(SHOP, ["base-stock", steady], fill_rate=0.988, **QUICK)
    assert result["steady"].parameters == result["base-stock"].parameters
    assert result["steady"].parameters["level"] > NEWSVENDOR - 1


def test_one_target_at_a_time():
    with pytest.raises(InputError, match="in_stock_rate"):
        compare(SHOP, fill_rate=0.9, in_stock_rate=0.9)


@pytest.mark.parametrize("scenario", ["outages", SHOP.with_changes({"periods": 4})])
def test_tuning_for_the_tail_lowers_it_on_fresh_draws(scenario):
    mean, tail = (
        compare(scenario, "base-stock", objective=objective, tail=0.02, seed=7).outcomes[0].measures
        for objective in ("mean", "cvar")
    )
    assert tail.cost_cvar.high < mean.cost_cvar.low
    assert tail.cost.mean > mean.cost.mean


def test_a_verdict_on_the_tail_goes_by_the_tail():
    result = compare("outages", ["base-stock:level=30", "base-stock:level=60"], objective="cvar")
    lean, ample = result.outcomes
    assert lean.cost.mean < ample.cost.mean
    assert ample.measures.cost_cvar.high < lean.measures.cost_cvar.low
    assert result.verdict.startswith("Order by the policy “base-stock:level=60”")


class Slow(acisim.Pipeline):
    def carry(self, units):
        yield simpy.Timeout(self.env, 2)
        return units


def test_tuning_runs_among_the_actors():
    (outcome,) = compare(SHOP, "base-stock", actors=Slow, **QUICK).outcomes
    assert outcome.parameters["level"] == pytest.approx(stats.poisson.ppf(0.9, 30), abs=1)


def test_r_q_orders_whole_batches_to_above_its_reorder_point():
    table = acisim.trace(SHOP, "r-q:reorder=8,quantity=6", length=200)
    raised = table["inventory_position"] + table["order"]
    assert set(table["order"] % 6) == {0}
    assert (raised.min(), raised.max()) == (9, 14)


def test_tuned_echelon_levels_reach_clark_and_scarfs_optimum():
    nodes = {
        "plant": {"lead_time": 2, "costs": {"holding": 0.5}},
        "shop": {"supplier": "plant", "lead_time": 1, "demand": Poisson(10)},
    }
    plan = Scenario(periods="infinite", costs=SHOP.costs, nodes=nodes)
    best, tuned = compare(plan, ["optimal", "echelon-base-stock"]).outcomes
    assert tuned.cost.mean == pytest.approx(best.cost.mean, rel=0.003)
