"""Sweeps over the parameters of policies."""

from pathlib import Path

import pytest

import scenarios
from scenarios import InputError
from simulator import compare, sweep
from simulator.experiments.specs import as_policy
from simulator.sweeps.packing import pack

pytestmark = pytest.mark.usefixtures("in_process")
RULE = """
from policies import compiled

@compiled
def batches(state, s=5, S=20):
    return S - state.inventory_position if state.inventory_position <= s else 0
"""


def test_a_rules_parameters_are_varied_like_a_builtins():
    Path("mine.py").write_text(RULE)
    policies = ["mine.py:batches:s=8", "min-max", "myopic"]
    vary = {"policy.S": [15, 25], "policy.level": [15], "policy.reorder": [8, 20]}
    grids = [vary, {"policy.S": [15], "policy.level": [25], "policy.reorder": [8, 20]}]
    result = sweep("peak-season", grids, out="a.db", policies=policies, replications=20, workers=1)
    rows = result.summary()
    rule, builtin, myopic = (rows[k::3] for k in range(3))
    low, high = (
        compare("peak-season", f"min-max:reorder=8,level={x}", replications=20)
        .outcomes[0]
        .cost.mean
        for x in (15, 25)
    )
    assert list(rule.cost) == [low, low, high, high, low, low]
    assert set(rule.parameters) == {"s=8,S=15", "s=8,S=25"}
    assert list(builtin.status) == ["ok", "failed", "ok", "failed", "ok", "ok"]
    assert list(builtin.cost.dropna())[:3] == [low, low, high]
    assert myopic.cost.nunique() == 1
    assert "<th>policy.S</th>" in result._repr_html_()


def test_a_rules_fingerprint_follows_its_code_and_parameters(tmp_path):
    def digest(text, parameters=""):
        (tmp_path / "mine.py").write_text(text)
        return pack({"": as_policy(f"{tmp_path / 'mine.py'}:batches{parameters}")}).fingerprint

    assert digest(RULE) == digest("# A comment.\n" + RULE)
    assert len({digest(RULE), digest(RULE, ":S=21"), digest(RULE.replace("<=", "<"))}) == 3


@pytest.mark.parametrize(
    ("vary", "policies", "message"),
    [
        ({"policy.level": [1]}, None, "name the policy"),
        ({"policy.levl": [1]}, "base-stock", "Did you mean 'policy.level'"),
        ({"policy.level": [1]}, lambda state: 0, "numbers as defaults"),
        ({"policy.level": [1, "a"]}, "base-stock", "With policy.level=a"),
    ],
)
def test_a_parameter_that_fits_nothing_is_refused(tmp_path, vary, policies, message):
    with pytest.raises(InputError, match=message):
        sweep("peak-season", vary, out=tmp_path / "a.db", policies=policies)
    assert not list(tmp_path.iterdir())


def test_a_note_names_its_cell_unless_all_share_it(tmp_path, quick_tuning):
    scenario = scenarios.load("classroom").with_changes({"caveats.warnings": ["Invented."]})
    options = {"policies": "base-stock", "replications": 2, "workers": 1}
    result = sweep(scenario, {"lead_time": [0, 3]}, out=tmp_path / "notes.db", **options)
    tuned = [note.partition(":")[0] for note in result.notes if "tuned" in note]
    assert tuned == ["At lead_time=0", "At lead_time=3"]
    assert "Invented." in result.notes


def test_a_note_that_some_cells_share_names_them(acisim):
    vary = "--vary=capacity.cv=0,0.5", "--vary=lead_time=0,1", "--policy=myopic", "--exact"
    (note,) = acisim("sweep", "peak-season", *vary, "--out=s.db", "--json").json["notes"]
    assert note.startswith("Where capacity.cv is 0.5: Mean capacity is 10.22")
