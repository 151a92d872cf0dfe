"""Output whose encoding lacks some of our signs, as a pipe's cp1252 does on Windows."""

import codecs
import io
import sys

_HANDLER = "acisim.plain"
_PLAIN = {
    **{"≈": "~", "±": "+-", "×": "x", "−": "-", "–": "-", "—": "-", "─": "-", "·": "-"},
    **{"≥": ">=", "≤": "<=", "→": "->", "…": "...", "∞": "inf", "²": "^2", "č": "c", "š": "s"},
}


def spell_out_missing_signs() -> None:
    codecs.register_error(_HANDLER, _plain)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _plain(error: UnicodeError) -> tuple[str, int]:
    """Our signs in ASCII. Any other becomes an escape, so that users' names stay distinct."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    missing = error.object[error.start : error.end]
    return "".join(_PLAIN.get(char, ascii(char)[1:-1]) for char in missing), error.end
