"""The records of many items as one table, for the forecaster."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scenarios.pmf import Floats, Ints, Mask
from scenarios.reading.records import Records

# Older records have no weight left in a smoothed level.
_MOST_PERIODS = 1100
# An item whose records stop this long before the others' has been dropped from the range.
_DELISTED = 3
NEW = 8  # An item is new for this many periods from its first sale.
_USUAL_SEASON = {"day": 7, "week": 52, "month": 12, "quarter": 4}


def usual_season(records: Records) -> int:
    """The periods in a week of days, or in a year of anything longer."""
    working_days = len(records.spacing.weekdays) if records.spacing else 0
    return working_days or _USUAL_SEASON.get(records.per, 1)


@dataclass(frozen=True, eq=False)
class Sales:
    """[item, period], without gaps: the `units` sold, whether the period is `recorded`, and whether
    it was `stocked_out`. `usual_season` is what the dates suggest, or 1, and a period lasts so many
    `days`. A forecast looks back no further than the `window`. The `first` period has this
    number in the records."""

    units: Floats
    recorded: Mask
    stocked_out: Mask
    usual_season: int
    days: float
    window: int = _MOST_PERIODS
    first: int = 1

    @staticmethod
    def of(whole: Records, items: Sequence[Records], season: int, more: int = 0) -> "Sales":
        """The `items` over the periods of the `whole` that a forecast uses, and so many `more`."""
        last, window = int(whole.periods[-1]), max(_MOST_PERIODS, 3 * season)
        first = max(int(whole.periods[0]), last + 1 - window - more)
        units = np.zeros((len(items), last + 1 - first))
        recorded, stocked_out = np.zeros((2, *units.shape), bool)
        for row, item in enumerate(items):
            kept = item.periods >= first
            columns = item.periods[kept] - first
            units[row, columns], recorded[row, columns] = item.units[kept], True
            stocked_out[row, columns] = item.stocked_out[kept]
        days = whole.spacing.days if whole.spacing else 7
        return Sales(units, recorded, stocked_out, usual_season(whole), days, window, first)

    @property
    def periods(self) -> int:
        return int(self.units.shape[1])

    @property
    def origin(self) -> int:
        """The number in the records of the period after the last."""
        return self.first + self.periods

    def until(self, periods: int) -> "Sales":
        """What was known after so many periods."""
        span = slice(max(periods - self.window, 0), periods)
        tables = {key: getattr(self, key)[:, span] for key in ("units", "recorded", "stocked_out")}
        return replace(self, **tables, first=self.first + span.start)

    @cached_property
    def launches(self) -> Ints:
        """The period of each item's first sale, or `periods` if it has none."""
        sold = self.units > 0
        return np.where(sold.any(axis=1), sold.argmax(axis=1), self.periods)

    @cached_property
    def shows_demand(self) -> Mask:
        """The periods since an item's launch whose sales are its demand."""
        time = np.arange(self.periods)
        is_blank = np.logical_and.accumulate(~self.recorded[:, ::-1], axis=1)[:, ::-1]
        is_delisted = is_blank & (is_blank.sum(axis=1, keepdims=True) >= _DELISTED)
        shown = (self.recorded & ~self.stocked_out) | is_delisted
        shown &= time >= self.launches[:, None]
        # An item that only ever sold as it ran out has nothing better to go by than those sales.
        is_hidden = ~(shown & (self.units > 0)).any(axis=1, keepdims=True)
        return np.asarray(shown | (is_hidden & (self.units > 0)))
