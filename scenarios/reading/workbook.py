"""The rows of one sheet of an xlsx workbook, as text."""

import datetime
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from scenarios.errors import InputError, brief
from scenarios.reading.limits import MAX_BYTES
from scenarios.reading.quantities import is_number
from scenarios.reading.words import fold, listing, nearest

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", _OLD_OFFICE))


@contextmanager
def open_sheet(
    data: bytes, name: str | None
) -> Iterator[tuple[Iterator[list[str]], tuple[str, ...]]]:
    """The rows of the sheet with this `name`, or of the only one with figures, and notes."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                limit = f"{MAX_BYTES / 2**20:,.0f} MB"
                raise InputError(f"it unpacks to over {limit}, the limit. Save one sheet as CSV.")
        # openpyxl warns of styles and extensions, which have no bearing on the values.
        with (
            warnings.catch_warnings(action="ignore"),
            closing(openpyxl.load_workbook(io.BytesIO(data), True, data_only=True)) as book,
        ):
            sheet = _choose(book.worksheets, name)
            others = len(book.worksheets) > 1
            yield _rows(sheet), (f"The sheet {brief(sheet.title)} was read.",) * others
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in openpyxl's parsers.
        raise InputError(
            "it is not a readable xlsx workbook: it may be damaged, locked with a password, or "
            "in another format, such as xls or ods. Save it as xlsx or CSV."
        ) from error


def _choose(sheets: list[Any], name: str | None) -> Any:
    if name is not None:
        for sheet in sheets:
            if fold(sheet.title) == fold(name):
                return sheet
        titles = [sheet.title for sheet in sheets]
        raise InputError(f"no sheet is named {brief(name)}. {nearest(name, titles)}")
    figured = [sheet for sheet in sheets if _has_figures(sheet)] or sheets[:1]
    if len(figured) > 1:
        titles = [sheet.title for sheet in figured]
        raise InputError(f"several sheets hold figures: {listing(titles)}. Choose with --sheet.")
    return figured[0]


def _has_figures(sheet: Any) -> bool:
    return any(is_number(cell) for row in itertools.islice(_rows(sheet), 200) for cell in row)


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs write a size that is too small.
    for row in sheet.iter_rows(values_only=True):
        yield [_text(value) for value in row]


def _text(value: object) -> str:
    if isinstance(value, float):
        # With an exponent, 1.234 cannot be taken for a thousand and more.
        digits = repr(value).removesuffix(".0")
        return f"{digits}e0" if "." in digits and "e" not in digits else digits
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)
