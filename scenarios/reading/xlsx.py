"""What calamine does not tell of an xlsx sheet: it reads unsaved formulas as blanks."""

import io
import re
import zipfile
from xml.etree import ElementTree

ZIP = b"PK\x03\x04"
# An empty text is a saved value, and is marked t="str".
_UNSAVED = re.compile(
    rb'<(?:\w+:)?c(\s(?![^>]*t="str")[^>]*)>\s*<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)'
    rb"\s*(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></|</)"
)
_PLACE = re.compile(rb'\br="([A-Z]+\d+)"')


def unsaved_formulas(xml: bytes) -> list[str]:
    """The addresses of the cells whose formulas have no saved value."""
    cells = _UNSAVED.findall(xml) if re.search(rb"[<:]f[ >]", xml) else ()
    return [place[1].decode() for place in map(_PLACE.search, cells) if place]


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
