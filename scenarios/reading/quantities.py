"""Numbers as they are written around the world: 1,234.5 and 1.234,5 and 1 234,5."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

MARKS = ("point", "comma")

_PLAIN = str.maketrans("'\u2019−–", "  --")
_SCIENTIFIC = re.compile(r"\d+([.,]\d*)?e[-+]?\d+", re.IGNORECASE)
_SIGNED = re.compile(r"\((.+)\)|- ?(.+)|(.+)-")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d?\d?(?:{group}\d{{3}})+|[1-9]\d?\d?(?: \d{{3}})+"
    if group == ",":  # As in India: 12,34,567.
        whole += r"|[1-9]\d?(?:,\d\d)+,\d{3}"
    return re.compile(rf"(?=.*\d)({whole})?(?:{decimal}(\d*))?")


_PATTERNS = (_pattern(r"\.", ","), _pattern(",", r"\."))


def readings(text: str) -> tuple[float, float]:
    """The value of `text` with a decimal point and with a decimal comma, or NaN if it has none."""
    if text.isdecimal():
        return float(text), float(text)
    if text.lower() in ("inf", "unlimited"):
        return math.inf, math.inf
    text, sign = unicodedata.normalize("NFKC", text).translate(_PLAIN).removeprefix("+"), 1
    if negative := _SIGNED.fullmatch(text):
        text, sign = negative[negative.lastindex or 0], -1
    if _SCIENTIFIC.fullmatch(text):
        value = sign * float(text.replace(",", "."))
        return value, value
    point, comma = (_value(pattern.fullmatch(text)) for pattern in _PATTERNS)
    return sign * point, sign * comma


def _value(match: re.Match[str] | None) -> float:
    if match is None:
        return math.nan
    return float(f"{re.sub('[ .,]', '', match[1] or '0')}.{match[2] or 0}")


def is_number(text: str) -> bool:
    return not all(map(math.isnan, readings(text)))


def unit_beside(text: str) -> str:
    """The $ of $120 or the pcs of 5 pcs. Nothing for a bare number, or a code such as A7."""
    parts = re.fullmatch(r"-?(\D{0,4}?) ?(\d[\d., ]*?) ?(\D{0,6})", text)
    is_code = not parts or is_number(text) or (not parts[3] and parts[1].rstrip("-_#").isalpha())
    return "" if not parts or is_code or parts[1] == "#" else parts[1] or parts[3]


def marks_shown(texts: Iterable[str]) -> list[str]:
    """The decimal marks that some text cannot be read without, the most common first."""
    shown = Counter(
        "comma" if math.isnan(point) else "point"
        for point, comma in map(readings, texts)
        if math.isnan(point) != math.isnan(comma)
    )
    return [mark for mark, _ in shown.most_common()]
