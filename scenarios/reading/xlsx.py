"""What calamine does not tell of an xlsx sheet: it reads errors and unsaved formulas as blanks."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

ZIP = b"PK\x03\x04"
_ERROR = re.compile(
    rb'<(?:\w+:)?c(\s[^>]*?\bt="e"[^>]*)(?<!/)>.*?(?:v>(#[^<]*)<|</(?:\w+:)?c>)', re.S
)
# An empty text is a saved value, and is marked t="str".
_UNSAVED = re.compile(
    rb'<(?:\w+:)?c(\s(?![^>]*t="str")[^>]*)>\s*<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)'
    rb"\s*(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></|</)"
)
_PLACE = re.compile(rb'\br="([A-Z]+)(\d+)"')


@dataclass(frozen=True)
class IrregularCells:
    """The column and text of each error by row, from 0, and the cells of unsaved formulas."""

    errors: dict[int, list[tuple[int, str]]] = field(default_factory=dict)
    unsaved: list[str] = field(default_factory=list)


def find_irregular_cells(xml: bytes) -> IrregularCells:
    found = IrregularCells()
    for attributes, text in _ERROR.findall(xml) if b't="e"' in xml else ():
        if text and (place := _PLACE.search(attributes)):
            error = column_index(place[1]), text.decode()
            found.errors.setdefault(int(place[2]) - 1, []).append(error)
    for attributes in _UNSAVED.findall(xml) if re.search(rb"[<:]f[ >]", xml) else ():
        if place := _PLACE.search(attributes):
            found.unsaved.append((place[1] + place[2]).decode())
    return found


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


def column_index(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1
