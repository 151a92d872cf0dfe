"""Numbers and lists as people read them, and users' text kept from acting on a terminal."""

import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from simulator.statistics.intervals import Estimate

NONE = "–"
DIVERGES = "grows without end"


def decimals(value: float, digits: int = 4) -> int:
    """The decimal places that show `digits` significant ones."""
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if abs(value) > 1e-9 else 0


def amount(value: float | None, digits: int = 4) -> str:
    return NONE if value is None else f"{value:z,.{decimals(value, digits)}f}"


def percent(share: float | None, *, signed: bool = False) -> str:
    if share is None:
        return NONE
    places = 2 if 0 < abs(share) < 0.01 or 0.999 < share < 1 else 1 if abs(share) < 1 else 0
    return f"{share:{'+' if signed else ''}z,.{places}%}"


def as_typed(share: float) -> str:
    """A target as it was typed, such as 98% or 99.95%."""
    return f"{100 * share:.6g}%"


def growth(relative_rise: float) -> str:
    """Such as `+35.0%`, or `12.3×` once the cost has doubled."""
    if relative_rise < 1:
        return percent(relative_rise, signed=True)
    return f"{amount(1 + relative_rise, 3)}×"


def with_margin(estimate: Estimate, digits: int = 4) -> str:
    """Such as `68.97 ±2.31`, or the mean alone where there is no margin."""
    if estimate.mean is None:
        return NONE
    margin = margin_of(estimate)
    places = decimals(max(abs(estimate.mean), margin or 0), digits)
    mean = f"{estimate.mean:z,.{places}f}"
    return mean if margin is None else f"{mean} ±{margin:,.{places}f}"


def percent_with_margin(estimate: Estimate, *, signed: bool = False) -> str:
    if estimate.mean is None or (margin := margin_of(estimate)) is None:
        return percent(estimate.mean, signed=signed)
    places = 2 if 0.999 < estimate.mean < 1 else int(abs(estimate.mean) <= 1)
    return f"{estimate.mean:{'+' if signed else ''}z,.{places}%} ±{100 * margin:,.{places}f}"


def margin_of(estimate: Estimate) -> float | None:
    """The wider side of an interval, which a bound may have cut on the other. None if certain."""
    mean, low, high = estimate
    if mean is None or low is None or high is None or high - low <= 1e-9:
        return None
    return max(high - mean, mean - low)


def solved(cost: float | None, *, is_exact: bool) -> str:
    """A cost that was not simulated. An estimate is marked, and has fewer digits."""
    return amount(cost, 6) if is_exact else f"~{amount(cost)}"


def listed(words: Sequence[str], last: str = "and") -> str:
    """Such as `a, b and c`."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def some(words: Sequence[str], last: str = "and", named: int = 3) -> str:
    """A list that may be long, such as `a, b, c and 9 others`."""
    rest = f"{'one of ' * (last == 'or')}{len(words) - named:,} others"
    return listed([*words[:named], rest] if words[named + 1 :] else words, last)


def quoted(name: str) -> str:
    """A policy's or a stress's name. Without quotes, optimal could be taken for praise."""
    return f"“{name}”"


def all_quoted(names: Iterable[str], last: str = "and") -> str:
    return listed([quoted(name) for name in names], last)


def spelt(parameters: Mapping[str, float]) -> str:
    """Such as `reorder 6, level 1,200`."""
    return ", ".join(f"{key} {value:,}" for key, value in parameters.items())


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that a terminal cannot act on them."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") and char != "\n" else char
        for char in text
    )
