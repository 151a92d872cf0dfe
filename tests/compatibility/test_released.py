"""Guards of compatibility, not checks of truth: what a release gave, it must go on giving.

The files in `stored/` were written by the releases. Never refresh them: `record.py` adds more.
"""

import json
from pathlib import Path

import pandas as pd
import pytest
from compatibility import interface, seeds

import simulator

STORED = Path(__file__).parent / "stored"
RELEASE = simulator.__version__.rpartition(".")[0]


def released(kind, part):
    """(name, what was stored of it) from every release."""
    files = [json.loads(file.read_bytes()) for file in sorted(STORED.glob(f"{kind}-*.json"))]
    return [pair for file in files for pair in file.get(part, {}).items()]


TRACES, FIGURES, STUDIES = (dict(released("seeds", x)) for x in ("traces", "figures", "studies"))


@pytest.mark.parametrize("kind", ["seeds", "interface"])
def test_this_release_is_recorded(kind):
    """A run or a command that is added between releases is guarded once the next is recorded."""
    assert (STORED / f"{kind}-{RELEASE}.json").exists()


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
@pytest.mark.parametrize("source", TRACES)
def test_a_seed_gives_the_released_trace(source, engine):
    assert seeds.golden_trace(source, engine) == TRACES[source]


@pytest.mark.parametrize("name", FIGURES)
def test_a_seed_gives_the_released_figures(name):
    stored = {key: pytest.approx(row, rel=1e-12) for key, row in FIGURES[name].items()}
    figures = seeds.golden_figures(name)
    assert {key: figures[key] for key in stored} == stored


@pytest.mark.parametrize("name", STUDIES)
def test_a_seed_gives_the_released_study(name):
    stored, figures = pd.DataFrame(STUDIES[name], dtype=float), seeds.golden_study(name)
    assert stored.count().sum()
    pd.testing.assert_frame_equal(
        pd.DataFrame(figures, dtype=float)[stored.columns], stored, rtol=1e-9, atol=1e-12
    )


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
        assert set(flags) <= set(now[command]), command


@pytest.mark.parametrize("command", dict(released("interface", "json")))
def test_json_keeps_its_released_keys(acisim, command):
    stored = {
        key for each, keys in released("interface", "json") if each == command for key in keys
    }
    assert stored
    assert stored <= set(interface.json_keys(acisim, command))
