from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from acisim import (
    ByNode,
    Constant,
    Customers,
    DivergenceError,
    InputError,
    Poisson,
    Scenario,
    survive,
    to_toml,
)
from simulator.findings.survival import longest

COSTS = {"holding": 1, "backorder": 9}
SPARE = {"plant": 40, "depot": 20, "shop": 30}


def chain(lead_time=0, **changes):
    nodes = {
        "plant": {},
        "depot": {"supplier": "plant"},
        "shop": {"supplier": "depot", "demand": Constant(10)},
    }
    plan = Scenario(periods="infinite", lead_time=lead_time, costs=COSTS, nodes=nodes)
    return plan.with_changes(changes)


def levels(lead_time=0):
    """Each node holds its spare stock at a period's close. Only the shop orders before it sells."""
    needed = {name: units + 10 * (lead_time + (name == "shop")) for name, units in SPARE.items()}
    return ByNode({name: f"base-stock:level={level}" for name, level in needed.items()})


def shop(**changes):
    return Scenario(periods="infinite", costs=COSTS, demand=Constant(10)).with_changes(changes)


def by_name(survival, key="time_to_survive"):
    return {each["name"]: each[key] for each in survival.to_dict()["nodes"]}


@pytest.mark.parametrize("lead_time", [0, 2])
@pytest.mark.parametrize("periods", ["infinite", 40])
def test_a_chain_worked_by_hand(lead_time, periods):
    survival = survive(chain(lead_time, periods=periods), levels(lead_time), replications=2)
    assert by_name(survival) == {None: 9, "plant": 5, "depot": 3, "shop": 3}
    assert "If depot or shop stops, customers can do without it for 3 periods" in survival.verdict


def test_nodes_are_ranked_by_their_loss_and_marked_if_they_recover_too_late():
    times = {"recovery_time": 10, "nodes.plant.recovery_time": 8, "nodes.depot.recovery_time": 3}
    survival = survive(chain(**times), levels(), replications=2)
    losses = {name: loss["mean"] for name, loss in by_name(survival, "loss").items()}
    assert list(losses.items()) == [("plant", 30), (None, 10), ("depot", 0), ("shop", None)]
    assert list(by_name(survival, "recovers_too_late").values()) == [True, True, False, False]
    assert survival.verdict.startswith("Guard against a shutdown of plant first.")
    bold = [text for text in survival.plot().axes[0].texts if text.get_weight() == "bold"]
    assert [text.get_text().split()[0] for text in bold] == ["Outside", "plant"]


def test_random_demand_agrees_with_theory():
    level, mean, units = 44, 5, np.arange(200)

    def extra_unmet(length):
        """The level must cover the period before the shutdown too."""
        chances = stats.poisson.pmf(units, mean * (length + 1))
        return chances @ np.maximum(units - level, 0)

    plan = shop(demand=Poisson(mean), recovery_time=9)
    (outside,) = survive(plan, f"base-stock:level={level}", confidence=0.999).to_dict()["nodes"]
    assert outside["time_to_survive"] == max(t for t in range(20) if extra_unmet(t) < mean / 10)
    assert outside["loss"]["low"] < extra_unmet(9) < outside["loss"]["high"]


def test_a_warning_adds_the_periods_that_can_be_built_ahead():
    survival = survive(shop(aci_horizon=3), "optimal", replications=2)
    assert (by_name(survival), by_name(survival, "warning_adds")) == ({None: 0}, {None: 3})
    assert (
        "A warning of 3 periods from the outside supplier adds about 3 periods." in survival.verdict
    )


def test_a_backup_that_covers_all_demand_gives_a_lower_bound():
    plan = shop(periods=30, lead_time=1, backup={"unit": 1}, recovery_time=99)
    survival = survive(plan, "dual-index", start=11, replications=2)
    (outside,) = survival.to_dict()["nodes"]
    assert (outside["time_to_survive"], outside["is_lower_bound"]) == (20, True)
    assert "longer than any shutdown that was tried" in survival.verdict


def test_the_long_run_averages_over_a_season():
    # Only a shutdown that starts right after a sale leaves the next one without stock.
    plan = shop(**{"demand.value": [0, 0, 0, 40], "recovery_time": 4})
    survival = survive(plan, "base-stock:level=40", replications=2)
    assert (by_name(survival), by_name(survival, "loss")[None]["mean"]) == ({None: 3}, 40 / 4)


def test_a_users_policy_and_actor_take_part():
    class Busy(Customers):
        def demand(self, period):
            return 20

    def top_up(state):
        return max(0, 100 - state.inventory_position)

    survival = survive(shop(), [top_up, "base-stock:level=60"], actors=Busy, replications=2)
    times = [each["nodes"][0]["time_to_survive"] for each in survival.to_dict()["policies"]]
    assert times == [4, 2]


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="applies to a finite run"):
        survive(shop(), start=3)
    with pytest.raises(InputError, match="from 1 to 6, not 7"):
        survive("peak-season", start=7)
    with pytest.raises(DivergenceError, match="even with no shutdown"):
        survive(shop(), "base-stock:level=10,cap=9")


def test_the_command_writes_its_files(acisim):
    Path("chain.toml").write_text(to_toml(chain(recovery_time=12)), encoding="utf-8")
    command = ["survive", "chain.toml", "--policy", "base-stock:level=40", "--replications", "2"]
    status, out, _ = acisim(*command, *["--csv", "a.csv", "--plot", "b.png", "--report", "c.html"])
    assert status == 0 and "Outside supplier" in out
    assert acisim(*command, "--json").json["nodes"][0]["name"] is None
    assert "time_to_survive" in Path("a.csv").read_text(encoding="utf-8")
    assert "Guard against" in Path("c.html").read_text(encoding="utf-8")


def test_a_product_lasts_as_long_as_its_own_stock_and_the_parts():
    nodes = {
        "frame": {},
        "wheel": {},
        "bike": {"parts": {"frame": 1, "wheel": 2}, "demand": Constant(10)},
    }
    plan = Scenario(periods="infinite", costs=COSTS, nodes=nodes)
    levels = {"frame": 50, "wheel": 40, "bike": 40}
    policy = ByNode({name: f"base-stock:level={level}" for name, level in levels.items()})
    # There are 30 bikes to spare, and wheels for 20 more.
    times = by_name(survive(plan, policy, replications=2))
    assert times == {None: 5, "frame": 3, "wheel": 3, "bike": 3}


def test_shutdowns_that_share_a_run_give_the_same_times(monkeypatch):
    monkeypatch.setattr("simulator.studies.surviving.shutdowns._LARGE_RUN", 0)
    survival = survive(chain(2, recovery_time=12), levels(2), replications=2)
    assert by_name(survival) == {None: 9, "plant": 5, "depot": 3, "shop": 3}
    assert by_name(survival, "loss")[None] == {"mean": 30, "low": 30, "high": 30}


def test_no_node_is_put_first_on_equal_losses():
    plan = chain(**{"nodes.depot.recovery_time": 5, "nodes.shop.recovery_time": 5})
    verdict = survive(plan, levels(), replications=2).verdict
    assert verdict.startswith("Guard against a shutdown of depot or shop first. None clearly")


@given(st.integers(0, 70), st.integers(1, 60), st.integers(0, 70))
def test_the_search_finds_the_longest_from_any_guess(truth, limit, guess):
    assert longest(lambda length: length <= truth, limit, guess) == min(truth, limit)


def test_policies_are_tuned_among_the_actors_as_the_note_says(quick_tuning):
    class Busy(Customers):
        def demand(self, period):
            return 20

    survival = survive(shop(periods=4), "base-stock", actors=Busy, replications=2)
    assert {"level": 20} in [note.fields.get("parameters") for note in survival.notes]


def test_a_screen_has_the_first_nodes_and_a_paper_has_all(tmp_path):
    nodes = {f"shop {k}": {"demand": Constant(10)} for k in range(12)}
    survival = survive(Scenario(periods=2, costs=COSTS, nodes=nodes), "myopic", replications=2)
    assert "10 of 13 rows" in survival._repr_html_()
    survival.to_csv(tmp_path / "times.md")
    assert (tmp_path / "times.md").read_text(encoding="utf-8").count("| shop") == 12
