"""The rows of one sheet of an xlsx, xls or ods workbook, as text."""

import datetime
import io
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

from scenarios.errors import InputError, brief
from scenarios.reading import extent
from scenarios.reading.quantities import is_number
from scenarios.reading.words import fold, listing, nearest

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
# Calamine reads a formula with no saved value as a blank. An empty text is saved, as t="str".
_UNSAVED = re.compile(
    rb'<(?:\w+:)?c\s(?![^>]*t="str")[^>]*>\s*<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)'
    rb"\s*(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></|</)"
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((extent.ZIP, _OLD_OFFICE))


def read_rows(data: bytes, name: str | None, remedy: str, notes: list[str]) -> Iterator[list[str]]:
    """The sheet with this `name`, or the only visible one with figures, or else the `remedy`."""
    import python_calamine as calamine

    with _refusing_damage():
        extent.check_workbook(data)
        with calamine.load_workbook(io.BytesIO(data)) as book:
            kept = [x for x in book.sheets_metadata if x.typ == calamine.SheetTypeEnum.WorkSheet]
            titles = [each.name for each in kept]
            wanted = [x.name for x in kept if x.visible == calamine.SheetVisibleEnum.Visible]
            if name is not None:
                wanted = [title for title in titles if fold(title) == fold(name)]
                if not wanted:
                    raise InputError(f"no sheet is named {brief(name)}. {nearest(name, titles)}")
            sheets, unsaved, cells = {}, set(), 0
            for title in wanted:
                xml = extent.sheet_xml(data, title)
                cells = extent.check_xlsx_sheet(xml, title, cells)
                if re.search(rb"[<:]f[ >]", xml) and _UNSAVED.search(xml):
                    unsaved.add(title)
                del xml  # The parser needs the memory.
                try:
                    sheet = book.get_sheet_by_name(title, load_merged_cells=True)
                    sheets[title] = sheet, sheet.merged_cell_ranges
                except calamine.MergedCellsNotSupported:
                    sheets[title] = book.get_sheet_by_name(title, load_merged_cells=False), []
    figured = [title for title in wanted if title in unsaved or _has_figures(_rows(*sheets[title]))]
    if len(figured) > 1:
        raise InputError(f"several sheets hold figures: {listing(figured)}. {remedy}")
    if not figured and (len(titles) > len(wanted) or not titles) and name is None:
        raise InputError(f"no visible sheet has figures. It has {listing(titles)}. {remedy}")
    chosen = (figured or wanted)[0]
    if chosen in unsaved:
        raise InputError(
            f"the sheet {brief(chosen)} has formulas with no saved value. Open the workbook in a "
            "spreadsheet program and save it again."
        )
    if len(titles) > 1:
        notes.append(f"The sheet {brief(chosen)} was read.")
    return _rows(*sheets[chosen])


def _rows(sheet: Any, merged: list[Any]) -> Iterator[list[str]]:
    """Every row from the first, with a merged label on each row that it spans."""
    if sheet.start is None:
        return
    left = sheet.start[1]
    spanned: dict[int, list[int]] = {}
    for (top, column), (bottom, _) in merged:
        for index in range(top + 1, min(bottom, sheet.end[0]) + 1):
            spanned.setdefault(index, []).append(column)
    above: list[str] = []
    for index, values in enumerate(sheet.iter_rows(preserve_errors=True)):
        row = [""] * left + [_text(value) for value in values]
        for column in spanned.get(index, ()):
            # A merged quantity must count once. A number in the first column is a code.
            if column < len(above) and (column == left or not is_number(above[column])):
                row[column] = above[column]
        yield (above := row)


def _has_figures(rows: Iterator[list[str]]) -> bool:
    return any(is_number(cell) for row in itertools.islice(rows, 200) for cell in row)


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


def _text(value: object) -> str:
    if isinstance(value, float):
        # With an exponent, 1.234 cannot be taken for a thousand and more.
        digits = repr(value).removesuffix(".0")
        return f"{digits}e0" if "." in digits and "e" not in digits else digits
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(getattr(value, "value", value))  # An error, such as #REF!, holds its text.
