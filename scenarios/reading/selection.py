"""Which rows belong to the items that were asked for, and which item each of them belongs to."""

import numpy as np

from scenarios.errors import InputError, brief
from scenarios.pmf import Ints, Mask
from scenarios.reading import roles, words
from scenarios.reading.filters import conditions, where_flag
from scenarios.reading.options import EVERY_ITEM, NO_COLUMN, Catalogue, as_tuple
from scenarios.reading.sheet import Sheet, TextColumn, filled_down, joined, varies_within
from scenarios.reading.totals import called_total, check_no_sum
from scenarios.reading.words import fold, listing, nearest


class Selection:
    """The `rows` of a sheet that are wanted, and their `quantity`.

    `labels` are the columns of items, stores and the like, and one is `naming` the items. The user
    has `settled` what some columns mean, by an option or by the facts, and `spelt` holds the file's
    spelling of each `--item`. In a catalogue, `items` numbers each row's item, and `keys` holds
    each item's cells by their headings.
    """

    def __init__(
        self, sheet: Sheet, quantity: TextColumn, rows: Mask, catalogue: Catalogue | None
    ) -> None:
        self.sheet, self.quantity, self.rows = sheet, quantity, rows
        self.settled = {column.name for column, _, _ in conditions(sheet)}
        self.spelt: list[str] = []
        self.keys: dict[str, dict[str, str]] = {}
        self.items: Ints = np.zeros(len(rows), dtype=np.int64)
        self._named = catalogue.named if catalogue else frozenset()
        self._columns = [_filled_down(each) for each in sheet.untimed if each is not quantity]
        headings = as_tuple(sheet.options.item_column)
        self._given = [_filled_down(sheet.named(each, "--item-column")) for each in headings]
        self.labels = self._find_labels(is_catalogue=catalogue is not None)
        self.naming = next(iter(self.labels), None)
        wanted = as_tuple(sheet.options.item)
        if sheet.is_wide and (row := sheet.options.column) not in (None, quantity.name):
            if wanted:
                sheet.notes.append(f"Periods run across, so {brief(row)} was not singled out.")
            wanted = wanted or as_tuple(row)  # Where periods run across, a series is a row.
        holders = self._keep_items(wanted)
        self._add_up_or_ask(holders, is_asked=bool(wanted), is_catalogue=catalogue is not None)
        if catalogue and self.naming:
            self.labels = self.labels or [self.naming]
            self._tell_items_apart(self._given or self._usual_key(catalogue))

    def _find_labels(self, *, is_catalogue: bool) -> list[TextColumn]:
        """First those of `--item-column`, and then one that holds the items of the facts."""
        labels = roles.find_labels(self.sheet, self._columns)
        goods = (each for each in labels if not words.names_circumstance(each.name))
        named = [each for each in goods if _holds_any(each, self._named)][:1]
        if is_catalogue and not named:  # Once a ledger's issues are chosen, "Issue" is no item.
            labels = [each for each in labels if each.varies or not words.names_kinds(each.name)]
        self.settled |= {each.name for each in (*self._given, *named)}
        by_name: dict[str, TextColumn] = {}
        for column in (*self._given, *named, *labels):
            by_name.setdefault(column.name, column)
        return list(by_name.values())

    def _keep_items(self, wanted: tuple[str, ...]) -> set[str]:
        """Keep the rows of the `wanted` items, and return the headings that they stand under.

        Names in one column are added up, and those in different columns narrow each other down.
        """
        searches = [self.labels, self._columns]
        if self._given:
            searches = [[joined(self._given)], self._given, self.labels if len(wanted) > 1 else []]
        holders: dict[TextColumn, Mask] = {}
        for item in wanted:
            if match := next(filter(None, (self._find_item(item, x) for x in searches)), None):
                column, rows = match
                holders[column] = rows | holders.get(column, False)
            elif fold(item) == EVERY_ITEM:
                self.spelt.append(EVERY_ITEM)
            elif not self.labels and self.sheet.options.column and self.sheet.find(item):
                raise InputError(
                    f"{brief(item)} is a column, and no item within {brief(self.quantity.name)}. "
                    "Give it as the column of the sales, in place of the item."
                )
            else:
                headings = [each.name for each in self.sheet.columns]
                known = self.labels[0].distinct() if self.labels else headings
                raise InputError(f"there is no item {brief(item)}. {nearest(item, known)}")
        self.rows = np.logical_and.reduce([self.rows, *holders.values()])
        if not self.rows.any():
            raise InputError(f"no row with a quantity has all of {listing(wanted)}. Check --item.")
        self.naming = next(iter(holders), self.naming)
        names = {name for x in holders for name in (x.name, *x.name.split(words.JOINT))}
        self.settled |= names
        return names

    def _find_item(self, item: str, columns: list[TextColumn]) -> tuple[TextColumn, Mask] | None:
        """The column that holds `item`, and its rows there."""
        matches = {column: rows for column in columns if (rows := column.holds(item)).any()}
        if not matches:
            return None
        column, rows = next(iter(matches.items()))
        if any((rows != other).any() for other in matches.values()):
            names = listing([each.name for each in matches])
            raise InputError(f"{brief(item)} occurs in {names}. Choose with --item-column.")
        spellings = column.take(rows).distinct()
        if len(spellings) > 1:
            only = where_flag(column, "=", item if item in spellings else spellings[0])
            self.sheet.notes.append(f"Took {listing(spellings)} for one item. If not, give {only}.")
        self.sheet.note_left_out(column.codes == 0, f"with nothing in {brief(column.name)}")
        self.spelt.append(spellings[0])
        return column, rows

    def _add_up_or_ask(self, holders: set[str], *, is_asked: bool, is_catalogue: bool) -> None:
        """Leave out totals. Rows that labels still tell apart are added up only if that `is_asked`
        with `--item`, or in a catalogue."""
        sheet, are_added = self.sheet, is_asked or is_catalogue
        labels = self.labels if are_added else self._given or self.labels
        labels = [each for each in labels if each.name not in holders]
        for column in labels:  # An item, too, may have a row for the total of its stores.
            totals = called_total(column, self.rows, self._named)
            sheet.note_left_out(totals, "of totals")
            self.rows = self.rows & ~totals
            if sheet.timeline and is_asked and not (holders or is_catalogue):
                check_no_sum(column, self.quantity, sheet.timeline.times, self.rows)
        chosen = {column.name for column, _, is_negated in conditions(sheet) if not is_negated}
        for column in (x for x in labels if x.name not in chosen and not words.names_kinds(x.name)):
            names = [*{fold(text): text for text in column.take(self.rows).distinct()}.values()]
            if len(names) < 2:
                continue
            if not are_added:
                raise InputError(
                    f"{brief(column.name)} holds {len(names):,} items: {listing(names)}. Choose "
                    f"one with --item, or add them up with --item {EVERY_ITEM}."
                )
            if is_asked and not sheet.timeline and sheet.options.date_column != NO_COLUMN:
                raise InputError(
                    "its rows have no dates or periods. Name their column with --date-column or, "
                    f"if each row is the next period, give --date-column {NO_COLUMN}."
                )
            if holders:
                sheet.notes.append(f"Took every {brief(column.name)}: {listing(names, 3)}.")

    def _usual_key(self, catalogue: Catalogue) -> list[TextColumn]:
        """The column of items, after any of stores that are to be kept apart.

        They are if the facts name them or, without facts, if a wide table lists each store's items.
        """
        column, *others = self.labels
        rivals = [each for each in self.labels if each.varies]
        rivals = list(filter(roles.may_name_goods, rivals)) or rivals
        is_marked = column.name in self.settled or words.mentions_items(column.name)
        if len(rivals) > 1 and not is_marked:
            names = listing([each.name for each in self.labels])
            raise InputError(f"any of {names} might name the items. Choose with --item-column.")
        places = [each for each in others if words.names_places(each.name)]
        if catalogue.named:
            places = [x for x in places if len(x.distinct()) > 1]
            return [*(each for each in places if _holds_any(each, catalogue.places)), column]
        rows, order = self.rows & (column.codes > 0), [each.name for each in self.sheet.columns]
        before = order[: order.index(column.name)] if self.sheet.is_wide and rows.any() else []
        places = [x for x in places if x.name in before and x.codes[rows].all()]
        return [*(x for x in places if varies_within(x.codes[rows], column.codes[rows])), column]

    def _tell_items_apart(self, key: list[TextColumn]) -> None:
        self.naming = column = joined(key)
        nameless = self.rows & (column.codes == 0)
        self.sheet.note_left_out(nameless, f"with nothing in {brief(column.name)}")
        self.rows = rows = self.rows & ~nameless
        if not rows.any():
            raise InputError(f"{brief(column.name)} names no item. Check --item-column.")
        # Each item has the first row of each of its spellings.
        firsts: dict[str, list[int]] = {}
        for row in np.flatnonzero(rows)[np.unique(column.codes[rows], return_index=True)[1]]:
            firsts.setdefault(fold(column[row]), []).append(row)
        if merged := [column[row] for alike in firsts.values() if len(alike) > 1 for row in alike]:
            self.sheet.notes.append(f"Took these spellings for the same items: {listing(merged)}.")
        numbers = {name: number for number, name in enumerate(firsts)}
        self.items = column.map(lambda text: numbers.get(fold(text), -1))
        self.keys = {column[row]: {x.name: x[row] for x in key} for row, *_ in firsts.values()}
        others = [each for each in self.labels if each not in key]
        added = [x.name for x in others if varies_within(x.codes[rows], self.items[rows])]
        if added or not words.names_items(column.name):
            note = f"Took the items from {listing([each.name for each in key])}"
            note += f", and added each up over {listing(added)}." if added else "."
            if any(map(words.names_places, added)):
                note += " To keep them apart, repeat --item-column."
            self.sheet.notes.append(note)


def _holds_any(column: TextColumn, named: frozenset[str]) -> bool:
    return bool(named) and any(words.aliases(text) & named for text in column.distinct())


def _filled_down(column: TextColumn) -> TextColumn:
    is_sparse = np.count_nonzero(column.codes) <= len(column.codes) / 2
    return filled_down(column) if words.names_items(column.name) and is_sparse else column
