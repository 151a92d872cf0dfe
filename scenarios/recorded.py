"""The `history` distribution: each period is like one of the user's records."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, StrictStr

from scenarios import limits
from scenarios.distribution_base import Distribution
from scenarios.errors import InputError, brief
from scenarios.pmf import Pmf
from scenarios.reading.options import Options, with_keys
from scenarios.table import BadKeyError, is_word, list_of, number, optional

if TYPE_CHECKING:
    from scenarios.reading.records import Records

MISSING: Literal["missing"] = "missing"
_units = number(0, limits.QUANTITY, whole=True)


def _record(value: Any) -> Any:
    if type(value) is int and 0 <= value <= limits.QUANTITY:  # Quick, for long histories.
        return value
    return MISSING if is_word(value, MISSING) else _units(value)


def _path(value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"must be the path of a file, not {brief(value)}.")
    return str(value)


class History(Options, Distribution):
    """Each period's quantity is one of the records, all equally likely.

    Parameters
    ----------
    records
        One quantity a period, oldest first, or "missing".
    file
        A sales file to read the records from, if they are not given.
    column, item, item_column, date_column, per, missing, date_order, decimal, sheet, encoding
        How to read the file, as in `read_history`.
    where, date_format
        Which of its rows to keep and how its dates are spelt, likewise.
    warnings
        Doubts about these records, which results repeat.
    season
        A period then draws only on the records from its own place in a season this long.
        Period 1 is the one that follows the last record.
    scale, shift, persistence
        A factor on the quantity, the periods by which its season comes earlier, and the chance
        that a period repeats the last one's draw.
    distribution
        Its name in a file, which need not be given.

    Examples
    --------
    >>> History([0, 4, 4, 0]).average
    2.0
    """

    distribution: Literal["history"] = "history"
    file: Annotated[str | os.PathLike[str] | None, PlainValidator(optional(_path))] = None
    season: Annotated[int, PlainValidator(number(1, limits.PERIODS, whole=True))] = 1
    records: Annotated[
        Sequence[int | Literal["missing"]], PlainValidator(list_of(_record, limits.MAX_ROWS))
    ] = Field(kw_only=False)

    warnings: tuple[StrictStr, ...] = ()

    def __init__(self, /, *records: Sequence[int | Literal["missing"]], **entries: Any) -> None:
        entries = self._by_key(records, entries)
        if "records" not in entries:
            # A first pass finds any faulty key before the file is read.
            entries["records"] = type(self)(**entries, records=[0])._read()
        super().__init__(**entries)

    def _read(self) -> list[int | str]:
        from scenarios.reading.reader import read_sales  # Most runs read no sales file.

        if self.file is None:
            raise BadKeyError("file", "this key is missing. Name a CSV, TSV or xlsx file.")
        options = {name: getattr(self, name) for name in Options.model_fields}
        try:
            records = read_sales(self.file, Options(**options))
            records.check_limited()
        except InputError as error:
            raise BadKeyError("file", with_keys(str(error))) from None
        return with_gaps(records)

    def parameters(self) -> tuple[Any, ...]:
        return (tuple(range(self.season)),)

    def build(self, *arguments: Any) -> Pmf:
        (place,) = arguments
        alike = self.records[(len(self.records) + place) % self.season :: self.season]
        known = [record for record in alike if record != MISSING]
        if not known:
            raise BadKeyError(
                "season",
                f"no record falls in period {place + 1} of a season of {self.season}. Give a "
                "longer history or a shorter season.",
            )
        return Pmf.of(known, np.ones(len(known)))

    def superseded(self, key: str, value: object) -> set[str]:
        if key == "records":
            return {"file", "warnings", *Options.model_fields}
        return {"records"} if key == "file" or key in Options.model_fields else set()


def with_gaps(records: "Records") -> list[int | str]:
    """The whole units of every period from the first to the last, so that each keeps its place."""
    entries: list[int | str] = [MISSING] * int(np.ptp(records.periods) + 1)
    places = (records.periods - records.periods[0]).tolist()
    for place, units in zip(places, records.units.tolist(), strict=True):
        entries[place] = units
    return entries
