"""Tables written so that a spreadsheet takes users' text as text."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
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
    with _whole_or_not_at_all(path) as target:
        table.rename(columns=_inert).to_csv(target, index=False, encoding=encoding)


@contextmanager
def _whole_or_not_at_all(path: PathLike | StringIO) -> Iterator[PathLike | StringIO]:
    """A file to write, which takes the place of any at `path` only once it is complete."""
    if isinstance(path, StringIO) or not Path(path).expanduser().is_file():
        yield path
        return
    final = Path(path).expanduser().resolve()
    final.open("ab").close()  # A file that may not be written may not be replaced either.
    beside = final.parent if os.access(final.parent, os.W_OK) else None
    with TemporaryDirectory(dir=beside, prefix=".acisim-") as folder:
        yield (draft := Path(folder, final.name))
        if beside:
            shutil.copymode(final, draft)
            draft.replace(final)
        else:  # The folder takes no new file, so the old one must be filled again.
            shutil.copyfile(draft, final)


def _inert(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and (
        cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@"))
    )
    return f"'{cell}" if is_formula else cell
