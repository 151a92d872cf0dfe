"""Changes to a scenario by dotted key, as `--set` and `--actual` give them."""

import tomllib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from scenarios.errors import InputError, brief
from scenarios.fields import DISTRIBUTIONS
from scenarios.from_scipy import from_scipy
from scenarios.table import Table, checked


def parse_value(text: str) -> Any:
    """Read `text` as a TOML value, or else as a bare word."""
    try:
        return fold_keys(tomllib.loads(f"value = {text}"))["value"]
    except (ValueError, RecursionError):
        try:
            return float(text)  # TOML has no `.5`.
        except ValueError:
            return text.strip()


def fold_key(key: str) -> str:
    """A dotted key, trimmed and in lower case. What follows `nodes.` has a name, and is kept."""
    start = key.lower().find("nodes.")
    return (key.lower() if start < 0 else key[: start + 6].lower() + key[start + 6 :]).strip()


def parse_changes(
    assignments: Iterable[str],
    fold: Callable[[str], str] = fold_key,
    example: str = "capacity.cv=0.7",
) -> dict[str, Any]:
    """Read `KEY=VALUE` texts."""
    changes = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{brief(assignment)} is not KEY=VALUE, such as {example}.")
        changes[fold(key)] = parse_value(text)
    return changes


def fold_keys(value: Any, *, are_names: bool = False) -> Any:
    """`value` with every key folded, but for the names of nodes."""
    if isinstance(value, list):
        return [fold_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    folded = {}
    for written, item in value.items():
        key = written if are_names else fold_key(written)
        if key in folded:
            raise InputError(f"the key {brief(written)} is given twice. Remove one.")
        folded[key] = fold_keys(item, are_names=key in ("nodes", "parts") and not are_names)
    return folded


def flatten(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Spell nested tables as dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in changes.items():
        if isinstance(value, Mapping) and not _is_replaced_whole(key, value):
            flat.update({f"{key}.{inner}": item for inner, item in flatten(value).items()})
        else:
            flat[key] = value
    return flat


def _is_replaced_whole(key: str, table: Mapping[str, Any]) -> bool:
    """So are a distribution and `parts`. But a node may have either word for its name."""
    is_kit = key.rpartition(".")[2] == "parts" and all(isinstance(x, int) for x in table.values())
    return is_kit or ("distribution" in table and key != "nodes")


def apply_changes(table: Table, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of `table` after flat `changes`, ready to be validated again."""
    entries = table.entries()
    nested: dict[str, dict[str, Any]] = {}
    for path, value in changes.items():
        key, dot, inner = path.partition(".")
        if dot:
            nested.setdefault(key, {})[inner] = value
        else:
            entries[key] = checked(key, value, from_scipy)  # Nested edits may follow.
    for key, edits in nested.items():
        kept = _kept(entries.get(key), edits)
        spelt = {name.lower(): name for name in kept}  # A part's name may have capitals.
        entries[key] = kept | {spelt.get(name, name): value for name, value in edits.items()}
    return entries


def _kept(old: object, edits: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of a nested table that still apply after `edits`."""
    if not isinstance(old, Table):
        return dict(old) if isinstance(old, Mapping) else {}
    dropped = set().union(*(old.superseded(key, value) for key, value in edits.items()))
    kind = DISTRIBUTIONS.get(str(edits.get("distribution")).lower(), type(old))
    return {
        key: value
        for key, value in old.entries().items()
        if key in kind.model_fields and key not in dropped
    }
