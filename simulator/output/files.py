"""Tables written so that a spreadsheet takes users' text as text."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from scenarios.writing import CSV, writing
from scenarios.writing import PathLike as PathLike
from simulator.output.printing import is_for_paper, write_frames_for_paper

if TYPE_CHECKING:
    import pandas as pd

# Excel reads a CSV file as UTF-8 only after a byte order mark, which other readers take for part
# of the first column's name. So only a name with this ending gets one.
FOR_EXCEL = ".excel.csv"
# A spreadsheet that splits at semicolons or tabs does not see our quotes, so for it a cell also
# begins after each of those, and after a line break.
_BEFORE_FORMULA = re.compile(r'^(?=[\t\r]|\s*[-+=@])|(?<=[;\t\r\n])(?=[\s"]*[-+=@])')


def write_csv(table: "pd.DataFrame", path: PathLike) -> None:
    write_csv_parts([table], path)


def write_csv_parts(
    parts: Iterable["pd.DataFrame"], path: PathLike, float_format: str | None = None
) -> None:
    """Write one table that comes some rows at a time: as CSV, unless its name is for a paper."""
    if is_for_paper(path):
        write_frames_for_paper(parts, path)
        return
    encoding = "utf-8-sig" if str(path).lower().endswith(FOR_EXCEL) else "utf-8"
    with writing(path, CSV) as draft, draft.open("w", newline="", encoding=encoding) as file:
        for index, part in enumerate(parts):
            _inert_table(part).to_csv(
                file, header=index == 0, index=False, float_format=float_format
            )


def csv_text(table: "pd.DataFrame") -> str:
    return _inert_table(table).to_csv(index=False)


def _inert_table(table: "pd.DataFrame") -> "pd.DataFrame":
    """`table` with any named index, and with no text that a spreadsheet takes for a formula."""
    table = table.reset_index(drop=not any(table.index.names))
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].map(_inert)
    return table.rename(columns=_inert)


def _inert(cell: Any) -> Any:
    is_text = isinstance(cell, str | list | tuple | dict)
    return _BEFORE_FORMULA.sub("'", str(cell)) if is_text else cell
