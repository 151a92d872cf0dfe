"""Costs as people read them."""

from typing import NamedTuple

from scenarios.errors import InputError, brief
from simulator.output.wording import NONE, decimals, margin_of
from simulator.statistics.intervals import Estimate

_LONGEST_CURRENCY = 12


class Money(NamedTuple):
    """Call it to write a cost, such as `€68.97 ±2.31`."""

    span: str  # What a result's costs cover, such as "over 6 periods".
    currency: str = ""

    def __call__(self, cost: float | Estimate | None, *, signed: bool = False) -> str:
        figure = cost if isinstance(cost, Estimate) else Estimate(cost)
        if (mean := figure.mean) is None:
            return NONE
        unit = self.currency
        if unit and (unit[-1].isalnum() or unit[-1] == "."):
            unit += "\N{NO-BREAK SPACE}"
        sign = "" if abs(mean) <= 1e-9 else "-" if mean < 0 else "+" if signed else ""
        # Cents are shown below a thousand, and more places for a cost that cents would hide.
        places = 0 if abs(mean) >= 1000 or abs(mean) <= 1e-9 else max(2, decimals(mean, 2))
        text, margin = f"{sign}{unit}{abs(mean):,.{places}f}", margin_of(figure)
        return f"{text} ±{margin:,.{max(places, decimals(margin, 1))}f}" if margin else text


def checked_currency(text: str | None) -> str:
    """The sign or code to write before costs. Nothing is converted."""
    if text is not None and not (
        isinstance(text, str) and 0 < len(text.strip()) <= _LONGEST_CURRENCY
    ):
        raise InputError(
            f"currency must be a sign or a code of up to {_LONGEST_CURRENCY} characters, such as "
            f"EUR, not {brief(text)}."
        )
    return (text or "").strip()
