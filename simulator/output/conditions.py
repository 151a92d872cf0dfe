"""The keys of an exploration, their values and their extents, in a manager's words."""

from collections.abc import Mapping, Sequence
from typing import Any

from simulator.findings.failures import Range
from simulator.output import glossary
from simulator.output.wording import listed, quoted

_FACTOR = "the factor on "
_OWN_KEYS = {
    "shock.start": "the outage's first period",
    "shock.length": "the outage's length in periods",
    "shock.depth": "the share of capacity that the outage takes",
    "shock.node": "the outage's place",
    "demand.level": f"{_FACTOR}average demand",
    "demand.spread": f"{_FACTOR}the spread of demand",
    "capacity.level": f"{_FACTOR}average capacity",
    "capacity.spread": f"{_FACTOR}the spread of capacity",
    # The glossary's words for these would not fit before "is above".
    "capacity.persistence": "the clustering of shortages",
    "announcements.bias": "the optimism of announcements",
}


def subject(span: Range) -> str:
    """What a key stands for. A factor is told as a share of the plan, so it is not named as one."""
    if _is_switch(span):
        return quoted(span.key)
    words = _setting(span)
    return words.removeprefix(_FACTOR) if is_relative(span) else words


def title(span: Range) -> str:
    """The same, to head a row or an axis."""
    words = span.key if _is_switch(span) else subject(span).removeprefix("the ")
    return words[0].upper() + words[1:]


def is_relative(span: Range) -> bool:
    return bool(span.planned) and _setting(span).startswith(_FACTOR)


def value(span: Range, shown: Any) -> str:
    """One value, as `Range.shown` gives it."""
    if _is_switch(span):
        return "yes" if shown else "no"
    if span.choices:
        return shown or glossary.OUTSIDE_SUPPLIER
    if is_relative(span):
        return f"{shown / span.planned:.{_places(span)}%}"
    return f"{shown:,.0f}" if span.is_whole or abs(shown) >= 100 else f"{shown:.3g}"


def extent(span: Range, ends: Sequence[Any]) -> str:
    """Such as `80% to 120%`."""
    values = list(dict.fromkeys(value(span, each) for each in ends))
    if len(values) > 4:
        return f"{len(values):,} places"
    return listed(values, "or") if span.choices else " to ".join(values)


def when(ranges: Mapping[str, Range], region: Mapping[str, Sequence[Any]]) -> str:
    """Such as `demand is over 12% above plan and the lead time is 2 or more`."""
    return listed([_condition(ranges[key], ends) for key, ends in region.items()])


def _condition(span: Range, ends: Sequence[Any]) -> str:
    if _is_switch(span):
        return f"{subject(span)} {'happens' if ends[0] else 'does not happen'}"
    if span.choices:
        return f"{subject(span)} is {listed([value(span, each) for each in ends], 'or')}"
    low, high = ends
    of_plan = " of plan" if is_relative(span) else ""
    if low == high:
        words = value(span, low) + of_plan
    elif span.low < low and high < span.high:
        words = f"from {extent(span, ends)}{of_plan}"
    else:
        words = _beyond(span, low if span.low < low else high, is_above=span.low < low)
    return f"{subject(span)} is {words}"


def _beyond(span: Range, limit: float, *, is_above: bool) -> str:
    side, of_plan = "above" if is_above else "below", " of plan" if is_relative(span) else ""
    if span.is_whole:
        return f"{value(span, limit)}{of_plan} or {'more' if is_above else 'less'}"
    if of_plan and span.planned and (limit > span.planned) == is_above:
        return f"over {abs(limit / span.planned - 1):.{_places(span)}%} {side} plan"
    return f"{side} {value(span, limit)}{of_plan}"


def _places(span: Range) -> int:
    """The decimals of a percentage, which a narrow range needs."""
    return int(span.high - span.low < 0.1 * (span.planned or 1))


def _setting(span: Range) -> str:
    return _OWN_KEYS.get(span.key) or glossary.setting(span.key)


def _is_switch(span: Range) -> bool:
    return span.choices == (False, True)
