"""Every output is written here, whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from scenarios.errors import InputError

PathLike = str | os.PathLike[str]


class Format(NamedTuple):
    name: str
    endings: tuple[str, ...]  # The usual one first. An empty one promises no other format.


FOR_PAPER = (".tex", ".md")  # A table with such a name is set for a paper.
CSV = Format("CSV", (".csv", ".txt", "", *FOR_PAPER))
JSON = Format("JSON", (".json", ".txt", ""))
TOML = Format("a scenario", (".toml", ".txt", ""))
HTML = Format("a web page", (".html", ".htm", ""))
PICTURE = Format("a picture (.png, .svg, .pdf or .jpg)", (".png", ".svg", ".pdf", ".jpg"))

_DATABASE = b"SQLite format 3\0"


def check_place(path: Path) -> None:
    """Refuse a path at which no file can be put."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Create it first.")
    places = [path] if _is_stream(path) else [path, path.resolve().parent]
    if not all(os.access(place, os.W_OK) for place in places if place.exists()):
        raise InputError(f"{path} cannot be written. Choose another place.")


def refuse_existing(*paths: PathLike | None) -> None:
    """For files that people go on to edit, which are replaced only if they say so."""
    for path in filter(None, paths):
        if Path(path).expanduser().is_file():
            raise InputError(f"{path} exists. Choose another name, or give --overwrite.")


def check_output(path: Path, kind: Format) -> None:
    """Refuse a path that cannot be written, that misnames its format, or that holds a store."""
    check_place(path)
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(_DATABASE)) == _DATABASE:
                raise InputError(
                    f"{path} is a database, such as a sweep's results or a class, which would be "
                    "lost. Choose another name."
                )
    if path.suffix.lower() not in kind.endings:
        raise InputError(f"{path} would hold {kind.name}. End its name in {kind.endings[0]}.")


@contextmanager
def writing(path: PathLike, kind: Format) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` only once it is complete."""
    path = Path(path).expanduser()
    check_output(path, kind)
    if _is_stream(path):
        yield path
        return
    final = path.resolve()
    try:
        with TemporaryDirectory(dir=final.parent, prefix=".acisim-") as folder:
            yield (draft := Path(folder, path.name))
            if final.exists():
                shutil.copymode(final, draft)
            draft.replace(final)
    except OSError as error:
        problem = error.strerror or error
        raise InputError(f"Cannot write {path}: {problem}. Nothing there was changed.") from error


def write_text(path: PathLike, kind: Format, text: str) -> None:
    with writing(path, kind) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def _is_stream(path: Path) -> bool:
    """A pipe or a device, such as standard output, cannot be replaced."""
    return path.exists() and not path.is_file()
