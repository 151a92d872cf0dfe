"""A history as it was read: one quantity for each period that has one."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from scenarios import limits
from scenarios.errors import InputError, brief
from scenarios.phrases import counted
from scenarios.pmf import Floats, Ints, Mask
from scenarios.reading.options import Catalogue, Options
from scenarios.reading.spacing import Spacing


def whole_units(quantities: Floats) -> Ints:
    return np.floor(np.clip(quantities, 0, limits.QUANTITY) + 0.5 + 1e-9).astype(np.int64)


class Reading(NamedTuple):
    """How a catalogue was read, and how to `read` the same bytes for the items that facts name."""

    options: Options
    catalogue: Catalogue
    read: Callable[[Catalogue], "Records"]


@dataclass(frozen=True, eq=False)
class Records:
    """A history, as `read_history` returns it. A slice of it is a shorter history.

    Attributes
    ----------
    quantities
        One for each period whose quantity is known, oldest first, as the file gives them.
    periods
        The number of each one's period. It skips the periods whose quantity is unknown.
    file, column, item
        Where they were read from.
    notes
        What was left out or assumed.
    spacing
        The length of a period, or None if there are no dates.
    items
        With `each_item`, the `Records` of each item by its name. The quantities are their sum.
    item_key
        For one of those items, the cells that name it, by their headings. The item "7 / Tea" may
        have `{"Store": "7", "Product": "Tea"}`.
    stocked_out
        For each quantity, whether the shelf was empty at some time in its period, so that sales
        understate demand. In a sum, any item or store counts. All False without `in_stock`.
    reading
        How a catalogue was read, so that facts can have its items named otherwise.

    Examples
    --------
    >>> from acisim import fit
    >>> records = fit([4, None, 7.5, 5]).demand.records
    >>> records.periods.tolist(), records.units.tolist(), records.total
    ([1, 3, 4], [4, 8, 5], 16.5)
    """

    quantities: Floats
    periods: Ints
    file: str
    column: str | None = None
    item: str | None = None
    notes: tuple[str, ...] = ()
    spacing: Spacing | None = None
    items: Mapping[str, "Records"] = field(default_factory=dict)
    item_key: Mapping[str, str] = field(default_factory=dict)
    stocked_out: Mask = field(default_factory=lambda: np.zeros(0, dtype=bool))
    reading: Reading | None = None

    def __post_init__(self) -> None:
        if len(self.stocked_out) != len(self.quantities):
            if self.stocked_out.any():
                raise InputError("stocked_out must have one entry for each quantity.")
            object.__setattr__(self, "stocked_out", np.zeros(len(self.quantities), dtype=bool))

    def __len__(self) -> int:
        return len(self.quantities)

    def __getitem__(self, part: slice) -> "Records":
        return self.within(self.periods[part])

    def within(self, periods: Ints) -> "Records":
        """Only the records of these `periods`."""
        items = {name: each.within(periods) for name, each in self.items.items()}
        kept = np.isin(self.periods, periods)
        quantities, periods, out = self.quantities[kept], self.periods[kept], self.stocked_out[kept]
        return replace(self, quantities=quantities, periods=periods, stocked_out=out, items=items)

    def __repr__(self) -> str:
        return "\n".join([self.describe(), *self.notes])

    @property
    def total(self) -> float:
        """The sum before any rounding, net of returns."""
        total = float(f"{math.fsum(self.quantities):.15g}")
        return int(total) if total.is_integer() else total

    @property
    def units(self) -> Ints:
        """The quantities as the model takes them: rounded half up, and never below zero."""
        return whole_units(self.quantities)

    @property
    def per(self) -> str:
        """The length of a period, such as "month", or "period" where there are no dates."""
        return self.spacing.name if self.spacing else "period"

    def label(self, period: int) -> str:
        """The first day or month of `period`, which is one of `periods`, or else its number."""
        return self.spacing.label(period) if self.spacing else f"period {period}"

    def check_limited(self) -> None:
        """Refuse "unlimited", which only a replayed capacity may be."""
        if (unlimited := np.isinf(self.quantities)).any():
            raise InputError(
                f"{self.file}: the quantity in {self.label(self.periods[np.argmax(unlimited)])} "
                "is unlimited, which no distribution can be fitted to. Write a number."
            )

    def span(self) -> str:
        """How many periods there are, with the first and the last."""
        first, last = self.ends
        return counted(len(self), self.per) + (f", {first} to {last}" if first else "")

    @property
    def ends(self) -> list[str | None]:
        """The labels of the first and the last period. An item may have none."""
        return [self.label(self.periods[end]) if len(self) else None for end in (0, -1)]

    def describe(self) -> str:
        """The source, the span and the total, in a line."""
        parts = {"column": self.column, "item": self.item}
        source = "".join(f", {key} {brief(name)}" for key, name in parts.items() if name)
        source += f", {counted(len(self.items), 'item')}" if self.items else ""
        return f"{self.file}{source}: {self.span()}, total {self.total:,}."

    def to_dict(self) -> dict[str, Any]:
        """The same facts and the notes, as plain data."""
        return {
            "file": self.file,
            "column": self.column,
            "item": self.item,
            "observations": len(self),
            "total": self.total,
            "per": self.per,
            "first": self.ends[0],
            "last": self.ends[1],
            "notes": list(self.notes),
        }
