"""The length of a period, and which period each day falls in."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from scenarios.pmf import Ints
from scenarios.reading.dates import UNIX_EPOCH

# A stretch of days without a row shows that the file ends, if it is less likely than this.
_QUIET = 0.25
_DAYS = {"day": 1, "week": 7, "month": 30.44, "quarter": 3 * 30.44, "year": 12 * 30.44}


@dataclass(frozen=True)
class Spacing:
    """Periods of `length` days, or months if `monthly`, of which one begins at `offset`.

    With `weekdays`, where 0 is Monday, each of those days is a period and the others are none.
    """

    name: str
    length: int
    monthly: bool = False
    offset: int = 0
    weekdays: tuple[int, ...] = ()

    @property
    def days(self) -> float:
        return self.length * (_DAYS["month"] if self.monthly else 1)

    def period(self, days: Ints) -> Ints:
        """The number of the period that holds each day."""
        if self.weekdays:
            weeks, weekdays = np.divmod(days - 1, 7)
            periods: Ints = weeks * len(self.weekdays) + np.searchsorted(self.weekdays, weekdays)
            return periods
        return ((_months(days) if self.monthly else days) - self.offset) // self.length

    def start(self, period: int) -> date:
        if self.weekdays:
            week, place = divmod(int(period), len(self.weekdays))
            return date.fromordinal(7 * week + self.weekdays[place] + 1)
        first = int(period) * self.length + self.offset
        return date(first // 12, first % 12 + 1, 1) if self.monthly else date.fromordinal(first)

    def periods_in(self, unit: str) -> float:
        """The periods in a working day, or in the calendar's day, week, month, quarter or year."""
        open_days = len(self.weekdays)
        days = 7 / (open_days or 5) if unit == "working day" else _DAYS[unit]
        return days / (7 / open_days if open_days else self.days)

    def label(self, period: int) -> str:
        return self.start(period).isoformat()[: 7 if self.monthly else 10]


# Day 1 was a Monday.
SPACINGS = {
    "day": Spacing("day", 1),
    "week": Spacing("week", 7, offset=1),
    "month": Spacing("month", 1, monthly=True),
}
_LONGER = {3: "quarter", 6: "half-year", 12: "year"}


def find_spacing(days: Ints) -> Spacing:
    """The longest usual period that fits these distinct, rising days."""
    steps = np.diff(days)
    if len(steps) == 0:
        return SPACINGS["day"]
    common, months = int(np.gcd.reduce(steps)), np.diff(_months(days))
    if common in (14, 28) and np.median(steps) == common and len(steps) > 1:
        return Spacing(f"{common // 7}-week period", common, offset=int(days[0] % common))
    # A month may be dated by its first or last working day, so the steps vary a little.
    if months.min() > 0 and np.abs(steps - 30.44 * months).max() < 6:
        length = int(np.gcd.reduce(months))
        return Spacing(_LONGER[length], length, True) if length in _LONGER else SPACINGS["month"]
    if common % 7 == 0:
        return Spacing("week", 7, offset=int(days[0] % 7))
    if np.median(steps) == 7 and np.diff(SPACINGS["week"].period(days)).min() > 0:
        return SPACINGS["week"]
    return SPACINGS["day"]


def working_days(days: Ints) -> Spacing:
    """Days, without the weekdays that these distinct, rising days avoid by more than chance."""
    weekdays = tuple(np.unique((days - 1) % 7).tolist())
    if len(weekdays) == 7 or len(days) < 2 * len(weekdays):
        return SPACINGS["day"]
    spacing = Spacing("working day", 1, weekdays=weekdays)
    span = int(np.ptp(spacing.period(days))) + 1
    # How likely some weekday would be to stay empty, if it were as busy as the others.
    chance = 7 * (1 - len(days) / span) ** (span / len(weekdays))
    return spacing if chance < 0.01 else SPACINGS["day"]


def partly_covered(days: Ints, spacing: Spacing) -> list[int]:
    """The first and the last period, if these distinct, rising days stop short of their edges.

    Days on which there would have been no row anyway, such as Sundays, are not missed.
    """
    span, step = np.arange(days[0], days[-1] + 1), find_spacing(days).days
    occurred = np.bincount(span % 7, minlength=7)
    quiet = (occurred - np.bincount(days % 7, minlength=7)) / np.maximum(occurred, 1)
    partial = []
    for period in dict.fromkeys(spacing.period(days[[0, -1]]).tolist()):
        whole = np.arange(*(spacing.start(each).toordinal() for each in (period, period + 1)))
        missed = whole[(whole < days[0]) | (whole > days[-1])]
        is_unlikely = quiet[missed % 7].prod() < (1 if 2 * len(missed) > len(whole) else _QUIET)
        if len(missed) >= step and (step > 1 or is_unlikely):
            partial.append(period)
    return partial


def evenness(days: Ints) -> float:
    """The share of the periods from the first of `days` to the last that hold one."""
    days = np.unique(days)
    spacing = find_spacing(days)
    periods = spacing.period(days)
    # Taking the days of one month for two-digit years also spaces them evenly.
    weight = 0.4 if spacing.name == "year" else 1
    return float(weight * len(days) / (periods[-1] - periods[0] + 1))


def _months(days: Ints) -> Ints:
    months = (days - UNIX_EPOCH).astype("datetime64[D]").astype("datetime64[M]")
    return months.astype(np.int64) + 12 * 1970
