"""Tables written so that a spreadsheet takes users' text as text."""

import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


def write_csv(table: "pd.DataFrame", path: PathLike) -> None:
    """Write `table`, with any named index, so that a spreadsheet takes no text for a formula."""
    table = table.reset_index(drop=not any(table.index.names))
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].map(_inert)
    table.rename(columns=_inert).to_csv(path, index=False)


def _inert(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and (
        cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@"))
    )
    return f"'{cell}" if is_formula else cell
