"""Study files, and the choice between one, a scenario and the built-in study."""

import os
from pathlib import Path
from typing import Any

import scenarios
from policies import ByNode
from scenarios import InputError, Scenario
from scenarios.errors import brief, suggest
from scenarios.files import ScenarioLike, anchor_files, read_toml
from simulator.experiments.actor_specs import as_actors
from simulator.experiments.experiment import Settings
from simulator.experiments.specs import by_node_specs, file_of
from simulator.sweeps import factors, paper
from simulator.sweeps.study import SETTINGS, Study

VERSION = 2

_SHAPES = {
    "version": (int, f"the number {VERSION}"),
    "scenario": (str, "a scenario file or a built-in's name"),
    "policies": (list, 'a list, such as ["optimal", "myopic"]'),
    "actors": (list, 'a list, such as ["port.py:Port"]'),
    "exact": (bool, "true or false"),
    "set": (dict, "a table of changed keys"),
    "actual": (dict, "a table of changed keys"),
}
_KEYS = ("vary", *_SHAPES, *SETTINGS)


def as_study(source: ScenarioLike | Study) -> Study:
    """The study that `source` names. A scenario gives one with nothing varied yet."""
    if isinstance(source, Study):
        return source
    if isinstance(source, Scenario):
        return Study(source, [])
    if os.path.isfile(source):  # noqa: PTH113 (Path.is_file raises for a very long name.)
        path = Path(source)
        entries = read_toml(path)
        if {"scenario", "vary"} & entries.keys():
            try:
                return _study(entries, path)
            except InputError as error:
                raise InputError(f"{path.name}: {error}") from None
    elif os.fspath(source).lower() == paper.NAME:
        return paper.study()
    return Study(scenarios.load(source), [])


def _study(entries: dict[str, Any], path: Path) -> Study:
    _check(entries)
    folder, source = path.parent, entries["scenario"]
    is_builtin = source.lower() in scenarios.names() and not (folder / source).is_file()
    scenario = scenarios.load(source if is_builtin else folder / source)
    if entries.get("version") == 1 and "ordering" not in scenario.model_fields_set:
        scenario = scenario.with_changes({"ordering": "together"})  # It knew no other.
    grids = [
        {key: [anchor_files({key: each}, folder)[key] for each in values[key]] for key in values}
        for values in factors.as_grids(entries.get("vary", []))
    ]
    specs = entries.get("policies")
    return Study(
        scenario.with_changes(anchor_files(entries.get("set", {}), folder)),
        grids,
        None if specs is None else [_anchor_policy(spec, folder) for spec in specs],
        anchor_files(entries.get("actual"), folder),
        entries.get("exact", False),
        Settings(**{name: entries[name] for name in SETTINGS if name in entries}),
        as_actors([_anchor(str(spec), folder) for spec in entries.get("actors", [])]),
    )


def _check(entries: dict[str, Any]) -> None:
    version = entries.get("version", VERSION)
    if type(version) is int and not 1 <= version <= VERSION:
        raise InputError(
            f"this acisim reads study files up to version {VERSION}, not {brief(version)}. "
            "Upgrade acisim to read a newer one."
        )
    if "scenario" not in entries:
        raise InputError('scenario: this key is missing. Add it, as in scenario = "my.toml".')
    for key, value in entries.items():
        if key not in _KEYS:
            raise InputError(f"{key}: unknown key. {suggest(key, _KEYS)}")
        kind, wanted = _SHAPES.get(key, (type(value), ""))
        if type(value) is not kind:
            raise InputError(f"{key}: must be {wanted}, not {brief(value)}.")


def _anchor_policy(spec: object, folder: Path) -> str:
    if not isinstance(spec, str):
        raise InputError(f'policies: each must be text, such as "myopic", not {brief(spec)}.')
    if spec.strip().lower().startswith(f"{ByNode.name}:"):
        parts = (f"{node}={_anchor_policy(x, folder)}" for node, x in by_node_specs(spec).items())
        return f"{ByNode.name}:{';'.join(parts)}"
    return _anchor(spec, folder)


def _anchor(spec: str, folder: Path) -> str:
    located = file_of(spec)
    return f"{folder / located[0]}:{located[1]}" if located else spec
