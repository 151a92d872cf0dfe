"""Costs in a currency."""

from dataclasses import dataclass

from scenarios.errors import InputError, brief
from simulator.output.wording import NONE, decimals
from simulator.statistics.intervals import Estimate

_LONGEST = 12


@dataclass(frozen=True)
class Money:
    """Writes costs with a currency's sign or code before them. Nothing is converted."""

    currency: str | None = None

    def __post_init__(self) -> None:
        text = self.currency
        if text is not None and not (isinstance(text, str) and 0 < len(text.strip()) <= _LONGEST):
            raise InputError(
                f"currency must be a sign or a code of up to {_LONGEST} characters, such as EUR, "
                f"not {brief(text)}."
            )

    def __call__(self, cost: float | None, *, signed: bool = False) -> str:
        if cost is None:
            return NONE
        unit = (self.currency or "").strip()
        if unit and (unit[-1].isalnum() or unit[-1] == "."):
            unit += "\N{NO-BREAK SPACE}"
        sign = "" if abs(cost) <= 1e-9 else "−" if cost < 0 else "+" if signed else ""
        return f"{sign}{unit}{abs(cost):,.{_places(cost)}f}"

    def with_margin(self, cost: Estimate, *, signed: bool = False) -> str:
        """The margin is left out where it is unknown or nothing."""
        text = self(cost.mean, signed=signed)
        if cost.mean is None or cost.low is None or cost.high is None:
            return text
        margin = max(cost.high - cost.mean, cost.mean - cost.low)
        places = max(_places(cost.mean), decimals(margin, 1))
        return f"{text} ±{margin:,.{places}f}" if margin > 1e-9 else text


def _places(cost: float) -> int:
    """Cents below a thousand, and more for a cost that they would hide."""
    return 0 if abs(cost) >= 1000 or abs(cost) <= 1e-9 else max(2, decimals(cost, 2))
