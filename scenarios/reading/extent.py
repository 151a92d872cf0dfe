"""Whether a workbook is small enough to parse, found without the parser.

Calamine allocates each sheet's whole rectangle, so one stray cell far from the table can exhaust
the memory. That aborts the process, with no exception to catch.
"""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from xml.etree import ElementTree
from xml.parsers import expat

from scenarios import limits
from scenarios.errors import InputError, brief

ZIP = b"PK\x03\x04"
_XLSX_FILLED = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</)')
_XLSX_UNADDRESSED = re.compile(rb'<(?:\w+:)?c(?![^>]*\sr="[A-Z])[\s/>]')
_XLSX_ROW = re.compile(rb"""<(?:\w+:)?row\b(?:[^>]*?\sr=["'](\d+))?""")
# The records in which a binary sheet states its used range: the groups are its last row and column.
_XLS_RANGE = re.compile(rb"\0\x02\x0e\0..\0\0(..[\0\x01]\0).\0(.[\0\x01])\0\0", re.S)
_XLSB_RANGE = re.compile(rb"\x94\x01\x10...\0(...\0)..\0\0(..\0\0)", re.S)
_ODS_CELLS = ("table:table-cell", "table:covered-table-cell")
_LEAST_CELL_BYTES = 16  # No format spells a filled cell out in fewer.


def check_workbook(data: bytes) -> None:
    """Refuse a workbook that is too large. Sheets of xlsx files are left to `check_xlsx_sheet`."""
    if not data.startswith(ZIP):
        ranges = (struct.unpack("<IH", b"".join(ends)) for ends in _XLS_RANGE.findall(data))
        _check_span(sum(rows * columns for rows, columns in ranges))
        return
    _check_archive(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            # Calamine forgives some faults in the XML, so it is left to judge them.
            with archive.open("content.xml") as content, suppress(expat.ExpatError):
                _OdsCounter().parser.ParseFile(content)
        _check_span(sum(_xlsb_extents(archive)))


def _check_archive(data: bytes) -> None:
    """Raise `BadZipFile` for any damage, which zipfile itself reports in many ways."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(part.file_size for part in archive.infolist())
            if size <= limits.MAX_BYTES and (part := archive.testzip()):
                raise zipfile.BadZipFile(f"{part} is damaged.")
    except (ValueError, RuntimeError, EOFError, OSError, zlib.error) as error:
        raise zipfile.BadZipFile(error) from error
    _check_bytes(size)


def sheet_xml(data: bytes, title: str) -> bytes:
    """The sheet's part, or nothing in a workbook of another format."""
    if not data.startswith(ZIP):
        return b""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        try:
            book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        except KeyError:
            return b""
        try:
            sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == title)
            link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
            target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
            return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        except (KeyError, StopIteration) as error:
            raise zipfile.BadZipFile(f"The sheet {title!r} has no part.") from error


def check_xlsx_sheet(xml: bytes, title: str, cells_before: int) -> int:
    """The number of cells that this sheet and those loaded before it span, if it is allowed."""
    letters, rows = set(), 0
    for cell in _XLSX_FILLED.finditer(xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    columns = 0
    for letter in max(letters, key=lambda each: (len(each), each), default=b"A"):
        columns = 26 * columns + letter - ord("A") + 1
    if _XLSX_UNADDRESSED.search(xml):  # A cell or a row with no address follows the one before.
        parts, row = _XLSX_ROW.split(xml), 0
        for number in parts[1::2]:
            row = int(number) if number else row + 1
            rows = max(rows, row)
        columns += max(len(_XLSX_UNADDRESSED.findall(part)) for part in parts[::2])
    cells = cells_before + rows * columns
    others = ", with those before it," if rows * columns <= limits.MAX_CELLS else ""
    _check_span(cells, f"the sheet {brief(title)}{others} spans", is_xlsx=True)
    return cells


def _xlsb_extents(archive: zipfile.ZipFile) -> Iterator[int]:
    for name in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.bin", name):
            with archive.open(name) as part:
                if ends := _XLSB_RANGE.search(part.read(4096)):
                    last_row, last_column = struct.unpack("<II", ends[1] + ends[2])
                    yield (last_row + 1) * (last_column + 1)


class _OdsCounter:
    """Follows an ods file's XML, where one element may stand for many equal rows or cells.

    Empty ones pad most sheets out to their edges, so only filled ones count.
    """

    def __init__(self) -> None:
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.CharacterDataHandler = self._text
        self._subject = ""
        self._cells_before = self._bytes = 0
        self._row = self._column = 0  # How far the elements so far reach.
        self._height = self._width = 0  # How far the filled ones do.
        self._row_repeats = self._copies = 0

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._cells_before += self._height * self._width
            self._subject = f"its sheets up to {brief(attributes.get('table:name', ''))} span"
            self._row = self._height = self._width = 0
        elif tag == "table:table-row":
            self._row_repeats = int(attributes.get("table:number-rows-repeated", 1))
            self._row, self._column = self._row + self._row_repeats, 0
        elif tag in _ODS_CELLS:
            repeats = int(attributes.get("table:number-columns-repeated", 1))
            self._column += repeats
            self._copies = 0
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                self._copies = repeats * self._row_repeats
                self._fill(attributes)

    def _fill(self, attributes: dict[str, str]) -> None:
        self._height, self._width = self._row, max(self._width, self._column)
        _check_span(self._cells_before + self._height * self._width, self._subject)
        texts = attributes.get("office:string-value", "") + attributes.get("table:formula", "")
        self._bytes += self._copies * _LEAST_CELL_BYTES
        self._text(texts)

    def _text(self, text: str) -> None:
        self._bytes += self._copies * len(text.strip())
        _check_bytes(self._bytes)


def _check_span(cells: int, subject: str = "its sheets span", *, is_xlsx: bool = False) -> None:
    if cells > (limit := limits.MAX_CELLS if is_xlsx else limits.MAX_CELLS_NOT_XLSX):
        remedy = "choose one sheet with --sheet" if is_xlsx else "save the sheet to read as CSV"
        advice = f"Delete any stray cells far from the table, or {remedy}."
        raise InputError(f"{subject} more than the limit of {limit:,} cells. {advice}")


def _check_bytes(size: int) -> None:
    if size > limits.MAX_BYTES:
        limit = f"{limits.MAX_BYTES / 2**20:,.0f} MB"
        raise InputError(f"it unpacks to over {limit}, the limit. Save one sheet as CSV.")
