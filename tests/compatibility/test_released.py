"""Guards of compatibility, not checks of truth: what a release gave, it must go on giving.

The files in `stored/` were written by the releases. Never refresh them: `record.py` adds more.
"""

import json
from pathlib import Path

import pytest
from compatibility import interface

import scenarios
import simulator

STORED = Path(__file__).parent / "stored"
RELEASE = simulator.__version__.rpartition(".")[0]


def released(kind, part):
    """(name, what was stored of it) from every release."""
    files = [json.loads(file.read_bytes()) for file in sorted(STORED.glob(f"{kind}-*.json"))]
    return [pair for file in files for pair in file.get(part, {}).items()]


COSTS = json.loads((STORED / "costs-1.2.json").read_bytes())
# The upgrade notes give a step for each of these.
CHANGED = {("simulator.play", "seed=0"), ("simulator.solve", "actors=None"), ("solve", "--actor")}


def test_this_release_is_recorded():
    """A name or a command that is added between releases is guarded once the next is recorded."""
    assert (STORED / f"interface-{RELEASE}.json").exists()


@pytest.mark.parametrize("name", COSTS)
def test_the_built_in_policies_cost_what_they_did(name):
    """Exact costs to the solvers' precision, and simulated ones to 1% beyond their intervals."""
    plan = scenarios.load(name).with_changes({"ordering": "together"})
    result = simulator.compare(plan, list(COSTS[name]), max_periods=300_000)
    for policy, stored in COSTS[name].items():
        found = result[policy]
        if policy in ("lookahead", "min-max") and "exact" in stored:  # A search may find better.
            assert found.exact_cost <= stored["exact"] * 1.001
        elif "exact" in stored:
            assert found.exact_cost == pytest.approx(stored["exact"], rel=1e-6), policy
        else:
            room = 0.01 * stored["mean"] + stored["margin"] + found.cost.half_width
            assert found.cost.mean == pytest.approx(stored["mean"], abs=room), policy


def assert_still_takes(now, released, name):
    """Released arguments keep their names, places and defaults, and new ones are optional."""
    positional = released[: released.index("*")] if "*" in released else released
    names = [each.partition("=")[0] for each in now]
    assert names[: len(positional)] == [each.partition("=")[0] for each in positional], name
    for each in set(released) - {"*"} - {x for owner, x in CHANGED if owner == name}:
        assert each in now or ("=" not in each and each in names), (name, each)
    assert all("=" in each for each in set(now) - set(released) - {"*"}), name


def test_public_names_take_their_released_arguments():
    now = interface.public_calls()
    for name, arguments in released("interface", "calls"):
        assert_still_takes(now[name], arguments, name)


def test_results_keep_their_released_members(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = {kind: interface.members(result) for kind, result in interface.results().items()}
    for kind, members in released("interface", "members"):
        for name, arguments in members.items():
            assert_still_takes(now[kind][name], arguments, f"{kind}.{name}")


def test_commands_keep_their_released_flags():
    now = interface.flags()
    for command, flags in released("interface", "flags"):
        assert {(command, flag) for flag in set(flags) - set(now[command])} <= CHANGED


@pytest.mark.parametrize("command", dict(released("interface", "json")))
def test_json_keeps_its_released_keys(acisim, command):
    stored = {
        key for each, keys in released("interface", "json") if each == command for key in keys
    }
    assert stored
    assert stored <= set(interface.json_keys(acisim, command))
