"""Histories and facts in the forms that callers give them, and two histories lined up by date."""

import os
from collections.abc import Iterable

import numpy as np

from scenarios.errors import InputError
from scenarios.reading.facts import Facts
from scenarios.reading.facts_file import read_facts
from scenarios.reading.reader import from_quantities, read_history
from scenarios.reading.records import Records

Source = Records | str | os.PathLike[str] | Iterable[float | None]
FactsLike = Facts | str | os.PathLike[str]


def as_facts(facts: FactsLike | None) -> Facts | None:
    return facts if facts is None or isinstance(facts, Facts) else read_facts(facts)


def as_records(source: Source, role: str) -> Records:
    if isinstance(source, str | os.PathLike):
        return read_history(source)
    return source if isinstance(source, Records) else from_quantities(source, role)


def same_period(period: int, demand: Records, capacity: Records) -> int | None:
    """The number in `capacity` of demand's `period`, or None if only one of them has dates."""
    ours, theirs = demand.spacing, capacity.spacing
    if ours is None or theirs is None:
        return period if ours is theirs else None
    if ours.weekdays != theirs.weekdays and ours.days == theirs.days:
        raise InputError(
            "Demand and capacity are recorded on different days of the week. Give --per day to "
            "count the other days as zero, or --per week."
        )
    if ours.name != theirs.name:
        raise InputError(
            f"Demand is recorded by {ours.name} and capacity by {theirs.name}. Give --per to "
            "add both up by the longer period."
        )
    # Their weeks may start on different days.
    middle = ours.start(period).toordinal() + int(ours.days / 2)
    return int(theirs.period(np.array([middle]))[0])
