"""Kinds of row that must not be added up unasked, such as a ledger's receipts and its issues."""

import re

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.pmf import Floats, Ints
from scenarios.reading import words
from scenarios.reading.filters import EVERY_VALUE, where_flag
from scenarios.reading.quantities import unit_beside
from scenarios.reading.roles import tells_time
from scenarios.reading.selection import Selection
from scenarios.reading.sheet import TextColumn, combined, count_distinct, varies_within
from scenarios.reading.words import fold, plain

_NOT_SOLD = re.compile(
    r"(\w+ ){0,2}(forecasts?|fcst|prognose|prevision|cancell?ed|cancell?ation|storniert)( \w+)?"
    r"|budget|plan|cancel|void(ed)?|storno|annulee?|cancelad[oa]|anulad[oa]|failed|draft|quotation"
    r"|pending( payment)?|(sales )?returns?|refund(s|ed)?|credit( note| memo)|retoure|gutschrift"
)
_OTHER_MEASURE = re.compile(r"(\w+ )?(stock|inventory|on hand|price|revenue|receipts?)")
_YES = ("y", "yes", "true", "1", "x")
# Under an unknown heading, a column with so few values may well hold kinds.
_FEW_VALUES, _MOST_LISTED = 6, 12


def check_kinds(selection: Selection, amounts: Floats) -> None:
    """Ask which rows are sales, if a column of kinds varies within an item."""
    naming, rows = selection.naming, selection.rows
    items = combined([naming.take(rows)] if naming else [], len(amounts))
    for column in (each.take(rows) for each in selection.sheet.untimed):
        name, is_naming = column.name, naming is not None and column.name == naming.name
        if name in {*selection.settled, selection.quantity.name} or words.mentions_items(name):
            continue
        is_doubtful = not is_naming and _has_few_unknown_values(column)
        # A row of the other sign undoes a sale by itself, whatever a remark calls it.
        if words.names_kinds(name) or is_doubtful or _not_sold(column.take(amounts > 0)):
            kinds = np.unique(column.map(fold), return_inverse=True)[1]
            if kinds.any() and (is_naming or varies_within(kinds, items)):
                raise _which_kinds(column, kinds, amounts)


def _which_kinds(column: TextColumn, kinds: Ints, amounts: Floats) -> InputError:
    totals = np.bincount(kinds, np.nan_to_num(amounts, posinf=0))
    firsts = np.unique(kinds, return_index=True)[1]
    listed = [
        f"{brief(column[firsts[kind]])} {totals[kind]:,.10g}"
        for kind in np.argsort(-np.abs(totals), kind="stable")[:_MOST_LISTED]
    ]
    listed += [f"{len(totals) - _MOST_LISTED:,} more"] * (len(totals) > _MOST_LISTED)
    example = " ".join(where_flag(column, "!=", text) for text in _not_sold(column))
    return InputError(
        f"{brief(column.name)} may mark rows of different kinds, with these totals: "
        f"{', '.join(listed)}. Keep only the sales, as with "
        f"{example or where_flag(column, '=', 'VALUE')}. To add them all up, keep "
        f"{brief(f'{column.name}={EVERY_VALUE}')}."
    )


def _not_sold(column: TextColumn) -> list[str]:
    """The cells that say that their rows are no sales: "Cancelled", or "yes" under that heading."""
    if _NOT_SOLD.fullmatch(plain(column.name).removeprefix("is ")):
        texts = column.distinct()
        return [text for text in texts if len(texts) <= 2 and fold(text) in _YES]
    texts = column.distinct()[:1000] if column.kind == "text" else []
    return [x for x in texts if _NOT_SOLD.fullmatch(plain(x)) or _OTHER_MEASURE.fullmatch(plain(x))]


def _has_few_unknown_values(column: TextColumn) -> bool:
    """Whether few words recur on most rows, and neither they nor their heading are understood."""
    signs = words.names_circumstance, words.names_attribute, words.time_unit
    if column.kind != "text" or any(sign(column.name) for sign in signs):
        return False
    if tells_time(column) or column.mostly(unit_beside):
        return False
    filled = np.count_nonzero(column.codes)
    is_few = count_distinct(column.codes) <= min(_FEW_VALUES, filled / 2)
    return bool(is_few and filled > len(column.codes) / 2)
