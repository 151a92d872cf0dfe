"""One record is all that the simulator needs of a built-in policy."""

import pytest

import policies
from policies import BaseStock, Lookahead, NoAci, Optimal, OrderUpTo, PolicyError
from policies.level_rule import LevelRule
from simulator import compare, prepare, trace, write_report
from simulator.experiments import builtins
from simulator.experiments.builtins import BUILTINS, Builtin, Form

pytestmark = pytest.mark.usefixtures("quick_tuning")


class Steady(LevelRule):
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


@pytest.mark.parametrize("kind", [Optimal, Lookahead, NoAci, BaseStock])
def test_a_built_in_is_wrapped_and_not_subclassed(peak, kind):
    with pytest.raises(PolicyError, match=f"Mine cannot subclass the built-in {kind.__name__}"):
        type("Mine", (kind,), {})

    class Wrapper(OrderUpTo):
        def prepare(self, plan):
            self.inner = prepare(kind, plan)

        def levels(self, periods, announced):
            return self.inner.levels(periods, announced)

    assert trace(peak, Wrapper).equals(trace(peak, kind))


@pytest.mark.parametrize("kind", [Optimal, Lookahead])
def test_a_policy_may_be_shown_another_window_than_it_planned_for(peak, kind):
    policy = prepare(kind, peak.with_changes({"aci_horizon": 1}))
    assert policy.level(2, (6, 12)) == policy.level(2, (6,))
    assert policy.level(2, (20,)) < policy.level(2) < policy.level(2, (0,))
