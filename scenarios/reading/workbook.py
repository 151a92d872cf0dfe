"""The rows of one sheet of an xlsx, xls or ods workbook, as text."""

import datetime
import io
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

from scenarios.errors import InputError, brief
from scenarios.reading import extent
from scenarios.reading.options import Ambiguity
from scenarios.reading.quantities import is_number
from scenarios.reading.words import count, fold, listing, nearest
from scenarios.reading.xlsx import ZIP, sheet_xml, unsaved_formulas

RESAVE = "Open the workbook in a spreadsheet program and save it again"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Worksheet:
    name: str
    is_hidden: bool
    cells: Any
    merged: list[tuple[tuple[int, int], tuple[int, int]]]
    unsaved: list[str]

    def rows(self) -> Iterator[list[str]]:
        """Every row from the first, with a merged label on each row that it spans."""
        if self.cells.start is None:
            return
        left = self.cells.start[1]
        spanned: dict[int, list[int]] = {}
        for (top, column), (bottom, _) in self.merged:
            for index in range(top + 1, min(bottom, self.cells.end[0]) + 1):
                spanned.setdefault(index, []).append(column)
        above: list[str] = []
        for index, values in enumerate(self.cells.iter_rows(preserve_errors=True)):
            row = [""] * left + [_text(value) for value in values]
            for column in spanned.get(index, ()):
                # A merged quantity must count once. A number in the first column is a code.
                if column < len(above) and (column == left or not is_number(above[column])):
                    row[column] = above[column]
            yield (above := row)

    def has_figures(self) -> bool:
        return any(is_number(cell) for row in itertools.islice(self.rows(), 200) for cell in row)

    def unsaved_note(self) -> str:
        formulas = f"{count(len(self.unsaved), 'formula')} with no saved value"
        return f"The sheet {brief(self.name)} has {formulas}, from {self.unsaved[0]}. {RESAVE}."


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, _OLD_OFFICE))


def read_sheet(data: bytes, name: str | None, remedy: str, notes: list[str]) -> Worksheet:
    """The sheet with this `name`, or the only visible one with figures, or else the `remedy`."""
    import python_calamine as calamine

    with _refusing_damage():
        extent.check_workbook(data)
        with calamine.load_workbook(io.BytesIO(data)) as book:
            found = {
                each.name: each.visible != calamine.SheetVisibleEnum.Visible
                for each in book.sheets_metadata
                if each.typ == calamine.SheetTypeEnum.WorkSheet
            }
            titles = list(found) if name is None else [_find(name, list(found))]
            sheets, cells = [], 0
            for title in titles:
                xml = sheet_xml(data, title)
                cells = extent.check_xlsx_sheet(xml, title, cells)
                unsaved = unsaved_formulas(xml)
                del xml  # The parser needs the memory.
                try:
                    loaded = book.get_sheet_by_name(title, load_merged_cells=True)
                    merged = loaded.merged_cell_ranges
                except calamine.MergedCellsNotSupported:
                    loaded, merged = book.get_sheet_by_name(title, load_merged_cells=False), []
                sheets.append(Worksheet(title, found[title], loaded, merged, unsaved))
    if not sheets:
        raise InputError("it has no worksheet.")
    sheet = _choose(sheets, remedy, notes)
    if len(found) > 1:
        notes.append(f"The sheet {brief(sheet.name)} was read.")
    if sheet.unsaved:
        notes.append(sheet.unsaved_note())
    return sheet


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """Blame the file for what its parsers cannot read, and for nothing else."""
    import python_calamine as calamine

    try:
        yield
    except calamine.PasswordError:
        raise InputError("it is locked with a password. Save it without one.") from None
    except BaseException as error:
        faults = (calamine.XmlError, calamine.ZipError, calamine.WorksheetNotFound)
        # Calamine's other subclasses mean a wrong call, and its panic has no class to import.
        is_from_parser = type(error).__name__ in ("CalamineError", "PanicException")
        if not (isinstance(error, (*faults, BadZipFile, ParseError)) or is_from_parser):
            raise
        raise InputError(
            "it is not a readable xlsx, xls or ods workbook: it may be damaged, or locked with a "
            "password. Save it as xlsx or CSV."
        ) from error


def _find(name: str, titles: list[str]) -> str:
    for title in titles:
        if fold(title) == fold(name):
            return title
    raise InputError(f"no sheet is named {brief(name)}. {nearest(name, titles)}")


def _choose(sheets: list[Worksheet], remedy: str, notes: list[str]) -> Worksheet:
    figured = [sheet for sheet in sheets if sheet.has_figures()]
    figured = [sheet for sheet in figured if not sheet.is_hidden] or figured or sheets[:1]
    if len(figured) > 1:
        titles = [sheet.name for sheet in figured]
        raise InputError(f"several sheets hold figures: {listing(titles)}. {remedy}")
    chosen = figured[0]
    unsaved = [each for each in sheets if each is not chosen and each.unsaved]
    why = [each.unsaved_note() for each in unsaved if not each.is_hidden]
    if len(sheets) > 1 and (chosen.is_hidden or why):
        which = "the hidden sheet" if chosen.is_hidden else "the sheet"
        only = f"Only {which} {brief(chosen.name)} has figures. To read it, name it with --sheet."
        notes.append(Ambiguity(" ".join([*why[:1], only])))
    return chosen


def _text(value: object) -> str:
    if isinstance(value, float):
        # With an exponent, 1.234 cannot be taken for a thousand and more.
        digits = repr(value).removesuffix(".0")
        return f"{digits}e0" if "." in digits and "e" not in digits else digits
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(getattr(value, "value", value))  # An error, such as #REF!, holds its text.
