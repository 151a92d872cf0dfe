"""The two readers of a result. They get the same findings, each in their own terms."""

from collections.abc import Iterable

from scenarios import Scenario
from scenarios.errors import InputError, brief
from simulator.output import wording
from simulator.output.wording import NONE, counted, decimals, listed, margin_of
from simulator.statistics.intervals import Estimate

_LONGEST_CURRENCY = 12


class Reader:
    """An analyst, who reads the terminal, the JSON or a notebook."""

    node, shock, draws = "node", "shock", "these draws"
    diverges, unconverged = "diverges", "unconverged"
    local_rule = "local rule here"
    span = ""  # What a cost covers, where the heading does not say.

    def name(self, name: str) -> str:
        return name

    def names(self, names: Iterable[str], last: str = "and") -> str:
        return listed([self.name(each) for each in names], last)

    def cost(self, cost: float | Estimate | None, digits: int = 4, *, signed: bool = False) -> str:
        figure = cost if isinstance(cost, Estimate) else Estimate(cost)
        return wording.with_margin(figure, digits, signed=signed)

    def units(self, count: Estimate, digits: int = 3) -> str:
        return wording.with_margin(count, digits)

    def share(self, rate: Estimate, *, signed: bool = False) -> str:
        return wording.percent_with_margin(rate, signed=signed)


ANALYST = Reader()


class Manager(Reader):
    """The reader of the report, who gets a currency and is spared margins of nothing."""

    node, shock, draws = "stock point", "disruption", "the simulation"
    diverges, unconverged = "grows without end", "not settled"
    local_rule = "rule here that leaves each stock point to itself"

    def __init__(self, plan: Scenario, currency: str | None = None, period: str = "period") -> None:
        self.currency = checked_currency(currency)
        self.span = f" over {counted(plan.horizon, period)}" if plan.horizon else f" per {period}"

    def name(self, name: str) -> str:
        """Without quotes, a name like optimal could be taken for praise."""
        return f"“{name}”"

    def cost(self, cost: float | Estimate | None, digits: int = 4, *, signed: bool = False) -> str:
        figure = cost if isinstance(cost, Estimate) else Estimate(cost)
        if (mean := figure.mean) is None:
            return NONE
        unit = self.currency
        if unit and (unit[-1].isalnum() or unit[-1] == "."):
            unit += "\N{NO-BREAK SPACE}"
        sign = "" if abs(mean) <= 1e-9 else "−" if mean < 0 else "+" if signed else ""
        # Cents are shown below a thousand, and more places for a cost that cents would hide.
        places = 0 if abs(mean) >= 1000 or abs(mean) <= 1e-9 else max(2, decimals(mean, 2))
        text, margin = f"{sign}{unit}{abs(mean):,.{places}f}", margin_of(figure) or 0
        return f"{text} ±{margin:,.{max(places, decimals(margin, 1))}f}" if margin > 1e-9 else text

    def units(self, count: Estimate, digits: int = 3) -> str:
        return super().units(Estimate(count.mean) if count.low == count.high else count, digits)

    def share(self, rate: Estimate, *, signed: bool = False) -> str:
        if rate.low == rate.high:
            return wording.percent(rate.mean, signed=signed)
        return super().share(rate, signed=signed)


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
