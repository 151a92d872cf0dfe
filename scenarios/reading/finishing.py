"""The last checks of a history, and notes on what the model cannot hold as it was recorded."""

from dataclasses import replace

import numpy as np

from scenarios import limits
from scenarios.errors import InputError
from scenarios.pmf import Floats
from scenarios.reading.records import Records
from scenarios.reading.sheet import Sheet, combined, count_distinct
from scenarios.reading.timeline import Timeline
from scenarios.reading.words import count


def finished(records: Records, amounts: Floats, notes: list[str]) -> Records:
    quantities, periods = records.quantities, records.periods
    if (huge := np.isfinite(quantities) & (quantities > limits.QUANTITY)).any():
        raise InputError(
            f"the sum for {records.label(periods[np.argmax(huge)])} is past the limit of "
            f"{limits.QUANTITY:,} units. Count in larger units."
        )
    return replace(records, notes=tuple(dict.fromkeys([*notes, *_adjustments(amounts, records)])))


def note_duplicates(sheet: Sheet, timeline: Timeline, notes: list[str]) -> None:
    if count_distinct(timeline.times) == len(timeline.times):
        return
    identity = combined(sheet.columns, len(sheet.lines))
    firsts = np.unique(identity, return_index=True)[1]
    repeats = np.flatnonzero(firsts[identity] != np.arange(len(identity)))
    if len(repeats):
        notes.append(
            f"Counted {count(len(repeats), 'exact duplicate')} of an earlier row, starting with "
            f"line {sheet.lines[repeats[0]]:,}. Remove any that were entered twice."
        )


def _adjustments(amounts: Floats, records: Records) -> list[str]:
    """Notes on returns and fractions, which the model's whole units cannot hold."""
    notes = []
    if records.items:
        cells = np.concatenate([each.quantities for each in records.items.values()])
        records = replace(records, quantities=cells)
    quantities = records.quantities
    if (returns := amounts[amounts < 0]).size:
        notes.append(
            f"Took {count(returns.size, 'negative row')} ({-returns.sum():,.10g} units) as "
            "returns, and subtracted each from its own period."
        )
    if below := int((quantities < 0).sum()):
        notes.append(f"The model counts {count(below, records.per)} of net returns as zero.")
    limited = np.isfinite(quantities)
    exact, whole = np.maximum(quantities[limited], 0), records.units[limited]
    if fractions := int((np.abs(exact - whole) > 1e-6).sum()):
        is_coarse = abs(whole.sum() - exact.sum()) > 0.02 * exact.sum()
        hint = " Count in smaller units to lose less." if is_coarse else ""
        notes.append(
            f"Rounded {count(fractions, 'fraction')} to whole units, which then total "
            f"{whole.sum():,}.{hint}"
        )
    return notes
