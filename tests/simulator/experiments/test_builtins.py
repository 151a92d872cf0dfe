"""One record is all that the simulator needs of a built-in policy."""

import pytest

import policies
from policies import BaseStock, Lookahead, NoAci, Optimal, OrderUpTo
from simulator import compare, prepare, trace, write_report
from simulator.experiments import builtins
from simulator.experiments.builtins import BUILTINS, Builtin, Form

pytestmark = pytest.mark.usefixtures("quick_tuning")


class Steady(OrderUpTo):
    name = "steady"

    def prepare(self, plan):
        self.aim = round(plan.retailer.costs.shortage**0.5 * plan.retailer.demand.average)

    def levels(self, periods, announced):
        return self.aim


def test_a_new_record_is_known_everywhere(monkeypatch, acisim, tmp_path):
    monkeypatch.setitem(
        BUILTINS, "steady", Builtin(Steady, Form("Steady", "Keeps a steady level."))
    )
    assert "steady" in compare("peak-season", replications=5)
    assert acisim("run", "beer-game", "--policy", "steady").status == 0
    result = compare("peak-season", "steady", fill_rate=0.85, replications=50)
    assert result.to_dict()["service_target"]["policies"][0]["status"] != "as_given"
    write_report(result, tmp_path / "r.html")
    assert "Keeps a steady level." in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", BUILTINS)
def test_each_is_public_in_the_help_and_described(acisim, peak, name):
    kind = BUILTINS[name].kind
    assert getattr(policies, kind.__name__) is kind
    assert name in "".join(acisim("run", "--help").out.split())
    plan = peak.with_changes({"backup.unit": 4}) if name == "dual-index" else peak
    assert "supplied" not in builtins.describe(prepare(name, plan), plan)


def test_a_subclass_is_tuned_as_its_built_in_is():
    mine = type("Mine", (BaseStock,), {})
    assert prepare(mine, "lost-sales").parameters == prepare(BaseStock, "lost-sales").parameters
    mine = type("Mine", (Lookahead,), {})
    assert trace("lost-sales", mine).equals(trace("lost-sales", "lookahead"))


@pytest.mark.parametrize("kind", [Optimal, Lookahead])
def test_a_subclass_may_plan_for_another_window(peak, kind):
    class Shorter(kind):
        def prepare(self, plan):
            super().prepare(plan.with_changes({"aci_horizon": 1}))

    usual = prepare(kind, peak.with_changes({"aci_horizon": 1}))
    assert prepare(Shorter, peak).level(2, (6, 12)) == usual.level(2, (6,))
    unheard = prepare(Shorter, peak.with_changes({"aci_horizon": 0}))
    assert usual.level(2, (20,)) < unheard.level(2) < usual.level(2, (0,))


def test_a_subclass_of_no_aci_can_build_on_its_levels(peak):
    class Same(NoAci):
        def levels(self, periods, announced):
            return super().levels(periods, announced)

    assert trace(peak, Same).equals(trace(peak, NoAci))


@pytest.mark.parametrize("changes", [{}, {"costs.fixed_order": 9}, {"yield_rate": 0.8}])
def test_a_subclass_of_optimal_orders_up_to_its_own_levels(peak, changes):
    class Flat(Optimal):
        def levels(self, periods, announced):
            return 0 * super().levels(periods, announced) + 12

        def prepare(self, plan):
            super().prepare(plan)
            self.expected_yield = 1

    plan = peak.with_changes(changes)
    for engine in ("simpy", "compiled"):
        assert trace(plan, Flat, engine=engine).equals(trace(plan, BaseStock(12)))
