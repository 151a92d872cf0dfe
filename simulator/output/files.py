"""Tables written so that a spreadsheet takes users' text as text."""

import os
from io import StringIO
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

# Excel reads a CSV file as UTF-8 only after a byte order mark, which other readers take for part
# of the first column's name. So only a name with this ending gets one.
FOR_EXCEL = ".excel.csv"


def write_csv(table: "pd.DataFrame", path: PathLike | StringIO) -> None:
    """Write `table`, with any named index, so that a spreadsheet takes no text for a formula."""
    table = table.reset_index(drop=not any(table.index.names))
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].map(_inert)
    encoding = "utf-8-sig" if str(path).lower().endswith(FOR_EXCEL) else "utf-8"
    table.rename(columns=_inert).to_csv(path, index=False, encoding=encoding)


def _inert(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and (
        cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@"))
    )
    return f"'{cell}" if is_formula else cell
