"""Scenario files and the built-in scenarios. A file is data: loading one never runs code."""

import os
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from scenarios import limits
from scenarios.changes import fold_keys
from scenarios.errors import InputError, brief, suggest
from scenarios.scenario import Scenario
from scenarios.text import read_text

_BUILTIN_FOLDER = Path(__file__).parent / "builtin"
_FIRST = "peak-season"

ScenarioLike = Scenario | str | os.PathLike[str]


def names() -> list[str]:
    """The names of the built-in scenarios.

    Examples
    --------
    >>> names()[0]
    'peak-season'
    """
    stems = (path.stem for path in _BUILTIN_FOLDER.glob("*.toml"))
    return sorted(stems, key=lambda name: (name != _FIRST, name))


def builtin_text(name: str) -> str:
    """The commented file of a built-in scenario."""
    if name.lower() not in names():
        raise InputError(f"No built-in scenario is named {brief(name)}. {suggest(name, names())}")
    return (_BUILTIN_FOLDER / f"{name.lower()}.toml").read_text(encoding="utf-8")


def load(source: str | os.PathLike[str]) -> Scenario:
    """Read a scenario, and return it validated.

    Parameters
    ----------
    source
        The path of a TOML file, or a built-in's name.

    Examples
    --------
    >>> load("peak-season").periods
    6
    """
    path = _locate(source)
    entries = read_toml(path)
    try:
        scenario = Scenario(**{"name": path.stem[:200], **anchor_files(entries, path.parent)})
        for stress in scenario.stresses:
            try:
                scenario.under(stress)
            except InputError as error:
                raise InputError(f"in the stress {brief(stress.name)}, {error}") from None
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    return scenario


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file's contents, with keys in lower case."""
    text = read_text(path, limit=limits.FILE_BYTES)
    try:
        return dict(fold_keys(tomllib.loads(text)))
    except RecursionError:
        raise InputError(f"{path.name} nests its tables or lists too deeply.") from None
    except ValueError as error:
        problem = f"{path.name} is not valid TOML: {error}"
        if path.suffix.lower() in (".csv", ".tsv"):
            problem += ". To make a scenario of a sales history, use `acisim fit`."
        raise InputError(problem) from None


def as_scenario(scenario: ScenarioLike) -> Scenario:
    if isinstance(scenario, Scenario):
        return scenario
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"{brief(scenario)} is not a scenario, a path or a built-in's name.")
    return load(scenario)


def to_toml(scenario: ScenarioLike) -> str:
    """The text of a file that loads as `scenario`.

    Parameters
    ----------
    scenario
        A `Scenario`, the path of a file, or a built-in's name.

    Examples
    --------
    >>> "aci_horizon = 2" in to_toml("peak-season")
    True
    """
    return tomli_w.dumps(as_scenario(scenario).to_dict())


def anchor_files(value: Any, folder: Path) -> Any:
    """`value` with each `file` key's path taken from `folder`."""
    if isinstance(value, list):
        return [anchor_files(item, folder) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key: str(folder / item)
        if key.rpartition(".")[2] == "file" and isinstance(item, str)
        else anchor_files(item, folder)
        for key, item in value.items()
    }


def _locate(source: str | os.PathLike[str]) -> Path:
    path, name = Path(source), os.fspath(source)
    # Unlike Path.is_file, this answers False for a name that is too long to be a file's.
    if os.path.isfile(path):  # noqa: PTH113
        return path
    if name.lower() in names():
        return _BUILTIN_FOLDER / f"{name.lower()}.toml"
    if path.suffix or len(path.parts) > 1:
        return path
    raise InputError(
        f"{brief(name)} is neither a file nor a built-in scenario. {suggest(name, names())}"
    )
