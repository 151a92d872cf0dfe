"""What a scenario's results should say about its figures: warnings, and unfilled placeholders."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any

from pydantic import PlainValidator

from scenarios.errors import InputError, brief
from scenarios.nodes import EVERY_NODE, Node
from scenarios.notes import Note
from scenarios.table import Table, is_list

_NUMBER = r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?"
# Each price, and the key without which it is never paid.
_NEEDED_BY = {"costs.overflow": "storage", "costs.waste": "shelf_life"}


def _texts(pattern: str = ".*", form: str = "") -> PlainValidator:
    """A check for a list of texts that match `pattern`, which `form` puts in words."""

    def check(value: Any) -> tuple[str, ...]:
        if not is_list(value) or not all(isinstance(each, str) for each in value):
            raise InputError(f"must be a list of texts, not {brief(value)}.")
        for text in value:
            if not re.fullmatch(pattern, text, re.DOTALL):
                raise InputError(f"{brief(text)} is not {form}.")
        return tuple(value)

    return PlainValidator(check)


_ASSIGNMENTS = _texts(rf".+=\s*{_NUMBER}\s*", "KEY=NUMBER, such as lead_time=0")
_COUNTS = _texts(r".+=\s*\d{1,9}\s*", "KEY=COUNT, such as demand=52")


class Caveats(Table):
    """Doubts that every result repeats.

    Parameters
    ----------
    warnings
        Sentences, shown as they are.
    placeholders
        Figures that were made up, each as `KEY=NUMBER`. One counts for as long as its key has
        that number.
    records
        How many records a distribution was fitted to, as in `demand=52`. `explore` draws as many
        again. With `demand.season=12`, each of so many periods had its own mean fitted.
    """

    warnings: Annotated[Sequence[str], _texts()] = ()
    placeholders: Annotated[Sequence[str], _ASSIGNMENTS] = ()
    records: Annotated[Sequence[str], _COUNTS] = ()

    def records_of(self, key: str) -> int:
        """The number that `records` gives for a key, or 0."""
        return self._records.get(key, 0)

    @cached_property
    def _records(self) -> dict[str, int]:
        pairs = (text.rpartition("=") for text in self.records)
        return {key.strip(): int(count) for key, _, count in pairs}

    def without(self, keys: Collection[str]) -> "Caveats":
        """These caveats once `keys` are given, even if as the placeholders' own numbers."""
        given = {key.lower() for key in keys}
        kept = []
        for text in self.placeholders:
            node, key, _ = _parts(text)
            spellings = [key] if node is None else [f"nodes.{node}.{key}".lower()]
            if given.isdisjoint([*spellings, f"nodes.{EVERY_NODE}.{key}"]):
                kept.append(text)
        return self.model_copy(update={"placeholders": tuple(kept)})

    def notes(self, scenario: Table, nodes: Mapping[str, Node]) -> list[str]:
        """The warnings, any price that is never paid, and the placeholders that are still there."""
        warnings = list(self.warnings)
        for table in (scenario, *nodes.values()):
            # A history has warnings of its own, about its file.
            for key in ("demand", "capacity", "lead_time"):
                warnings += getattr(getattr(table, key), "warnings", ())
            payers = nodes.values() if table is scenario and nodes else [table]
            for price, key in _NEEDED_BY.items():
                if _value(table, price) and all(_value(x, key) is None for x in payers):
                    warnings.append(f"{price} is never paid where the plan has no {key}.")
        return [*dict.fromkeys(warnings), *self._unfilled(scenario, nodes)]

    def _unfilled(self, scenario: Table, nodes: Mapping[str, Node]) -> list[Note]:
        values: dict[str, str] = {}
        at_nodes: Counter[str] = Counter()
        for node, key, number in map(_parts, self.placeholders):
            if node is None and _value(scenario, key) == number and is_used(key, nodes):
                values[key] = f"{number:.15g}"
            elif node is not None and _value(nodes.get(node), key) == number:
                at_nodes[key] += 1
        figures = [f"{key} = {number}" for key, number in values.items()]
        figures += [f"{key} at {n:,} of {len(nodes):,} nodes" for key, n in at_nodes.items()]
        if not figures:
            return []
        text = (
            "These figures are placeholders, so no cost or order is yours yet: "
            f"{', '.join(figures)}. Replace them in the scenario file, or with --set."
        )
        return [Note(text, "placeholders", values=values, at_nodes=dict(at_nodes))]


def _parts(placeholder: str) -> tuple[str | None, str, float]:
    """The node, if there is one, the key and the number. A node's name may hold dots."""
    path, _, number = placeholder.rpartition("=")
    if not path.startswith("nodes."):
        return None, path.strip(), float(number)
    node, _, key = path.removeprefix("nodes.").rpartition(".")
    return node, key.strip(), float(number)


def _value(table: object, key: str) -> object:
    for part in key.split("."):
        table = getattr(table, part, None)
    return table


def is_used(key: str, nodes: Mapping[str, Node]) -> bool:
    """A default no longer matters once every node has its own figure."""
    is_default = bool(nodes) and key.partition(".")[0] in ("lead_time", "costs")
    keys = [key, "costs.lost_sale"] if key == "costs.backorder" else [key]
    return not is_default or any(all(_value(x, k) is None for k in keys) for x in nodes.values())
