"""A small workbook that would unfold into a huge one is refused before it is parsed."""

import random
import struct
import zipfile

import openpyxl
import pytest

from scenarios import InputError, limits, read_history

NUMBER = '<table:table-cell office:value-type="float" office:value="{}"/>'


def row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def empty(repeats):
    return f'<table:table-cell table:number-columns-repeated="{repeats}"/>'


def note(text="note", repeats=1):
    kind = f'office:value-type="string" table:number-columns-repeated="{repeats}"'
    return f"<table:table-cell {kind}><text:p>{text}</text:p></table:table-cell>"


def stray(down, across):
    return row(empty(across), down - 1) + row(empty(across - 1) + note())


SALES = row(NUMBER.format(4)) + row(NUMBER.format(6), 2)


def zipped(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def ods(folder, *sheets):
    tables = (f'<table:table table:name="s{k}">{x}</table:table>' for k, x in enumerate(sheets))
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f"<office:spreadsheet>{''.join(tables)}</office:spreadsheet>",
    }
    return zipped(folder / "sales.ods", parts)


def test_the_empty_cells_that_pad_an_ods_sheet_do_not_count(tmp_path):
    padded = row(NUMBER.format(1) + empty(16_383)) + SALES + row(empty(16_384), 1_048_572)
    assert read_history(ods(tmp_path, padded)).quantities.tolist() == [1, 4, 6, 6]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ([SALES + stray(60_000, 1_000)], "'s0'.*stray cells"),
        ([SALES, stray(60_000, 1_000)], "'s1'.*stray cells"),
        ([SALES, *[stray(15_000, 1_000)] * 3], "'s3'.*stray cells"),
        ([SALES + row(note(repeats=16_000), 1_000_000)], "stray cells"),
        ([SALES + row(note("x" * 2_000, 1_000), 1_000)], "unpacks to over 200 MB"),
    ],
    ids=["stray", "on another sheet", "on several", "repeated cells", "repeated text"],
)
def test_an_ods_file_that_unfolds_too_far_is_refused(tmp_path, sheets, message):
    with pytest.raises(InputError, match=message):
        read_history(ods(tmp_path, *sheets))


def test_binary_workbooks_are_judged_by_the_ranges_that_their_sheets_state(tmp_path):
    whole_sheet = struct.pack("<HHIIHHH", 0x200, 14, 0, 65_536, 0, 256, 0)
    (xls := tmp_path / "sales.xls").write_bytes(b"\xd0\xcf\x11\xe0" + 3 * whole_sheet)
    far = b"\x94\x01\x10" + struct.pack("<IIII", 0, 59_999, 0, 999)
    for path in (xls, zipped(tmp_path / "sales.xlsb", {"xl/worksheets/sheet1.bin": far})):
        with pytest.raises(InputError, match="stray cells"):
            read_history(path)


def xlsx(folder, *titles):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title in titles:
        sheet = book.create_sheet(title)
        for cell in ("sold", 4, 6):
            sheet.append([cell])
    book.save(path := folder / "sales.xlsx")
    return path


def test_the_xlsx_sheets_that_are_loaded_count_together(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 5)
    with pytest.raises(InputError, match=r"'b', with those before it.*--sheet"):
        read_history(path := xlsx(tmp_path, "a", "b"))
    assert read_history(path, sheet="b").total == 10


def test_an_xlsx_cell_without_an_address_counts(tmp_path):
    with zipfile.ZipFile(path := xlsx(tmp_path, "a")) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    far = b'<row r="60000">' + b"<c/>" * 999 + b"<c><v>1</v></c></row></sheetData>"
    sheet = "xl/worksheets/sheet1.xml"
    with pytest.raises(InputError, match="stray cells"):
        read_history(zipped(path, parts | {sheet: parts[sheet].replace(b"</sheetData>", far)}))


def test_a_damaged_workbook_is_read_or_refused(tmp_path):
    chance = random.Random(0)
    for path in (xlsx(tmp_path, "Sales"), ods(tmp_path, SALES)):
        whole, refused = path.read_bytes(), 0
        for _ in range(100):
            damaged = bytearray(whole)
            damaged[chance.randrange(4, len(whole))] = chance.randrange(256)
            path.write_bytes(damaged)
            try:
                read_history(path)
            except InputError:
                refused += 1
        assert refused > 10


def test_our_own_fault_is_not_blamed_on_the_workbook(tmp_path, monkeypatch):
    monkeypatch.setattr("scenarios.reading.extent.sheet_xml", None)
    with pytest.raises(TypeError):
        read_history(xlsx(tmp_path, "Sales"))
