"""Text files as people and their programs save them, whatever the encoding and line ends."""

from itertools import islice
from pathlib import Path

import chardet

from scenarios.errors import InputError, brief

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# Windows-1252 agrees with every other Windows code page on digits and punctuation.
_WESTERN = ("cp1252", "latin-1")
_CHUNK = 2**20


def read_text(path: Path, *, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with every line ending in a line feed."""
    return decode(read_bytes(path, limit=limit), path.name, None)[0]


def read_bytes(path: Path, *, limit: int) -> bytes:
    """The contents of a file of at most `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                # A pipe reports no size, so the read is bounded too.
                chunks = iter(lambda: file.read(_CHUNK), b"")
                if len(data := b"".join(islice(chunks, limit // _CHUNK + 1))) <= limit:
                    return data
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"Cannot read {brief(str(path))}: {error.strerror}.") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{brief(str(path))} cannot be the name of a file.") from None
    size = f"{limit / 2**20:,.4g} MB" if limit >= 2**20 else f"{limit:,} bytes"
    raise InputError(f"{path.name} is larger than the limit of {size}. Use a smaller file.")


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text in `data`, and what it was read as: Unicode, or else the code page `encoding`."""
    data = data.removesuffix(b"\x1a")  # DOS programs end a file with Ctrl-Z.
    pages = (encoding,) if encoding else _WESTERN
    try:
        # Left to choose among all code pages, chardet misreads short files.
        codec = chardet.detect(
            data,
            max_bytes=len(data) + 1,
            include_encodings=(*_UNICODE, *pages),
            no_match_encoding=pages[-1],
            prefer_superset=True,
            compat_names=False,
        )["encoding"]
        text = codec and data.decode(codec)
    except UnicodeError:
        raise InputError(f"{name} is not valid {codec} text. Save it again, in UTF-8.") from None
    except ValueError:
        problem = f"{brief(encoding)} is not a text encoding."
        raise InputError(f"{problem} Use a name such as utf-8, cp1250 or cp932.") from None
    if codec is None or text is None:
        raise InputError(f"{name} is not a text file. Save it as text, in UTF-8.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), codec
