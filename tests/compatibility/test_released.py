"""Guards of compatibility, not checks of truth: what release 1.0 gave, it must go on giving.

The files in `stored/` were written by that release. Add to them for a new one; never refresh them.
"""

import json
from pathlib import Path

import pytest
from compatibility import interface, seeds

STORED = Path(__file__).parent / "stored"
SEEDS = json.loads((STORED / "seeds-1.0.json").read_text(encoding="utf-8"))
INTERFACE = json.loads((STORED / "interface-1.0.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
@pytest.mark.parametrize("source", SEEDS["traces"])
def test_a_seed_gives_the_released_trace(source, engine):
    assert seeds.golden_trace(source, engine) == SEEDS["traces"][source]


@pytest.mark.parametrize("name", SEEDS["figures"])
def test_a_seed_gives_the_released_figures(name):
    released = {key: pytest.approx(row, rel=1e-12) for key, row in SEEDS["figures"][name].items()}
    figures = seeds.golden_figures(name)
    assert {key: figures[key] for key in released} == released


def assert_still_takes(now, released, name):
    """Released arguments keep their names, places and defaults, and new ones are optional."""
    positional = released[: released.index("*")] if "*" in released else released
    names = [each.partition("=")[0] for each in now]
    assert names[: len(positional)] == [each.partition("=")[0] for each in positional], name
    for each in set(released) - {"*"}:
        assert each in now or ("=" not in each and each in names), (name, each)
    assert all("=" in each for each in set(now) - set(released) - {"*"}), name


def test_public_names_take_their_released_arguments():
    now = interface.public_calls()
    for name, released in INTERFACE["calls"].items():
        assert_still_takes(now[name], released, name)


def test_results_keep_their_released_members(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, result in interface.results().items():
        now = interface.members(result)
        for name, released in INTERFACE["members"][kind].items():
            assert_still_takes(now[name], released, f"{kind}.{name}")


def test_commands_keep_their_released_flags():
    now = interface.flags()
    for command, released in INTERFACE["flags"].items():
        assert set(released) <= set(now[command]), command


@pytest.mark.parametrize("command", INTERFACE["json"])
def test_json_keeps_its_released_keys(acisim, command):
    assert set(INTERFACE["json"][command]) <= set(interface.json_keys(acisim, command))
