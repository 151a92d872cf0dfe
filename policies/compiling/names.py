"""Nodes' names as strings in compiled code, with no copy. NumPy's own compare far more slowly."""

# mypy: disable-error-code="untyped-decorator, misc"

import math
from collections.abc import Sequence
from typing import Any

from numba import types
from numba.extending import intrinsic

_ROOM = 64  # Names get bytes in steps of this many, so that most networks share one record type.


def name_fields(names: Sequence[str]) -> tuple[list[tuple[str, str]], list[tuple[Any, ...]]]:
    """The fields with which a record must begin to hold any of `names`, and each one's values."""
    rows = [_as_python_stores(name) for name in names]
    room = _ROOM * math.ceil((max(len(letters) for letters, *_ in rows) + 4) / _ROOM)
    return [("letters", f"S{room}"), ("length", "i8"), ("width", "i4"), ("is_ascii", "u4")], rows


def _as_python_stores(name: str) -> tuple[bytes, int, int, bool]:
    highest = max(map(ord, name), default=0)
    width = 1 if highest < 2**8 else 2 if highest < 2**16 else 4
    letters = b"".join(ord(letter).to_bytes(width, "little") for letter in name)
    return letters, len(name), width, name.isascii()


@intrinsic
def as_name(typing: Any, record: Any, length: Any, width: Any, is_ascii: Any) -> Any:
    """A string over the letters at the start of `record`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        text = context.make_helper(builder, types.unicode_type)
        text.data = builder.bitcast(values[0], text.data.type)
        text.length, text.kind, text.is_ascii = values[1:]
        text.hash = text.hash.type(-1)  # Not yet worked out.
        return text._getvalue()

    return types.unicode_type(record, length, width, is_ascii), generate
