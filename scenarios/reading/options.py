"""The options that settle what a history file leaves open."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, PlainValidator

from scenarios.errors import InputError, brief
from scenarios.table import Table, is_list, optional


class Catalogue(NamedTuple):
    """A request for every item, with the `match_key` of the items and `places` that facts name.

    Other columns of numbers are taken for items only where that `is_asked`.
    """

    is_asked: bool = True
    named: frozenset[str] = frozenset()
    places: frozenset[str] = frozenset()


NO_COLUMN, EVERY_ITEM = "none", "all"


def _name(value: object) -> str:
    # Items and columns are often numbered, and TOML reads a bare number as one.
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise InputError(f"must be a name, not {brief(value)}.")
    return str(value).strip()


def _names(value: object) -> str | tuple[str, ...] | None:
    if not is_list(value):
        return None if value is None else _name(value)
    names = tuple(dict.fromkeys(map(_name, value)))  # type: ignore[call-overload]
    return names if len(names) > 1 else next(iter(names), None)


def _conditions(value: Any) -> tuple[str, ...]:
    texts = tuple(value) if is_list(value) else () if value is None else (value,)
    for text in texts:
        if not isinstance(text, str) or not re.match(r"[^=]*[^=!\s][^=]*=", text):
            raise InputError(f"{brief(text)} is not COLUMN=VALUE or COLUMN!=VALUE.")
    return texts


_ANY_CASE = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)
_Name = Annotated[str | None, PlainValidator(optional(_name))]
_Names = Annotated[str | Sequence[str] | None, PlainValidator(_names)]


class Options(Table):
    """How to read a history file. Each is also a flag, and a key of the `history` distribution."""

    column: _Name = None
    item: _Names = None
    item_column: _Names = None
    date_column: _Name = None
    per: Annotated[Literal["day", "week", "month"] | None, _ANY_CASE] = None
    missing: Annotated[Literal["skip", "zero"] | None, _ANY_CASE] = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, _ANY_CASE] = None
    date_format: _Name = None
    decimal: Annotated[Literal["point", "comma"] | None, _ANY_CASE] = None
    sheet: _Name = None
    encoding: _Name = None
    where: Annotated[Sequence[str], PlainValidator(_conditions)] = ()


def as_tuple(names: str | Sequence[str] | None) -> tuple[str, ...]:
    """The names in `item` or `item_column`, whether it holds none, one or several."""
    return (names,) if isinstance(names, str) else tuple(names or ())


# A scenario's history and a capacity are one series, so their messages drop this.
EACH_ITEM_HINT = " If each is an item, give --each-item."
FLAG = re.compile(
    f"--({'|'.join(Options.model_fields).replace('_', '-')})(?![\\w-])"
    r'(?: (all|none|skip|zero|dmy|mdy|ymd|point|comma|day|week|month)\b| "([^"]*)")?'
)


def with_keys(message: str) -> str:
    """`message` with each option's flag spelled as the key of a scenario file."""

    def key(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        value = flag[2] or flag[3]
        return f'{name} = "{value}"' if value else f"the key {name}"

    return FLAG.sub(key, message.replace(EACH_ITEM_HINT, ""))
