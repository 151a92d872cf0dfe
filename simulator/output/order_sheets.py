"""Orders from a sales file, and their replay beside plain smoothing, in words."""

import calendar
from collections import Counter
from collections.abc import Mapping, Sequence

from scenarios.notes import Note
from scenarios.phrases import counted
from scenarios.reading.words import listing
from simulator.output.columns import Facts
from simulator.output.orders import on_capacity
from simulator.output.tables import TextTable
from simulator.output.wording import NONE, amount, as_typed, listed, percent

MOST_ROWS = 8
# The most pressing come first.
FLAGS = {
    "cut": "The supplier's capacity keeps the order below what is wanted.",
    "large": "The order is at least three times recent sales, a batch, and any open order.",
    "odd sale": "One period sold far more than any other, and was not taken for usual demand.",
    "new": "The first sale was in the last few periods, so the forecast rests on little.",
    "dying": "Sales have stopped, or faded to a small part of what they were.",
    "stocked out": "The shelf was lately empty, so the forecast rests on earlier sales.",
    "erratic": "Sales come in lumps, and the forecast is typically off by more than its own size.",
    "no sales": "It has never sold, so nothing is stocked for it.",
}
_HEADER = ["Item", "Sales", "Forecast", "Stock", "Due", "Level", "Order", "Cover"]
_POLICIES = {"order": "acisim order", "smoothing": "Plain smoothing"}


def flags(row: Facts) -> list[str]:
    return [flag for flag in FLAGS if flag in row["flags"].split("; ")]


def flagged(rows: Sequence[Facts]) -> list[Facts]:
    """Those with the most at stake first."""

    def stake(row: Facts) -> tuple[float, float]:
        return row["order"] + (row["cut"] or 0), row["forecast"]

    return sorted((row for row in rows if row["flags"]), key=stake, reverse=True)


def total(rows: Sequence[Facts]) -> str:
    bought = [row["order"] for row in rows if row["supplier"] is None]
    if not any(bought):
        return "Order nothing now"
    items = f", for {sum(map(bool, bought)):,} of {len(bought):,} items" if len(bought) > 1 else ""
    return f"Order {counted(sum(bought), 'unit')} now{items}"


def circumstances(rows: Sequence[Facts], fill_rate: float | None, *, is_met: bool) -> list[str]:
    if not fill_rate:
        return on_capacity(rows)
    target = f"Safety stock is set for a fill rate of {as_typed(fill_rate)}."
    if not is_met:
        target = (
            f"No safety stock would have served {as_typed(fill_rate)} of recent demand, so it is "
            "at its highest. Ask for less."
        )
    return [target, *on_capacity(rows)]


def flag_counts(rows: Sequence[Facts]) -> dict[str, int]:
    counts = Counter(flag for row in rows for flag in flags(row))
    return {flag: counts[flag] for flag in FLAGS if counts[flag]}


def verdict(rows: Sequence[Facts], fill_rate: float | None, *, is_met: bool) -> str:
    look = "No item is flagged."
    if counts := flag_counts(rows):
        kinds = listed([f"{count:,} {flag}" for flag, count in counts.items()])
        look = f"Look at {counted(len(flagged(rows)), 'item')}: {kinds}."
    return " ".join([f"{total(rows)}.", *circumstances(rows, fill_rate, is_met=is_met), look])


def without_order(sold: Mapping[str, float]) -> list[str]:
    """A sentence on the items that the facts lack, the best sellers first."""
    if not sold:
        return []
    names = listing(sorted(sold, key=sold.__getitem__, reverse=True), 3)
    items = f"{counted(len(sold), 'item')} that sold {sum(sold.values()):,.0f} units"
    return [f"The facts have no row, and so there is no order, for {items}: {names}."]


def smoothing_note(share: float) -> Note:
    part = "plain smoothing's" if share == 1 else "half plain smoothing's"
    return Note(f"By a replay of recent sales, the forecast is {part}.", "smoothing", share=share)


def groups(rows: Sequence[Facts], per: str, period: str) -> dict[str, list[Facts]]:
    """The flagged items, and then the others, by the titles of their tables."""
    marked, others = flagged(rows), [row for row in rows if not row["flags"]]
    if len(others) > MOST_ROWS:
        others.sort(key=lambda row: -row["order"])
    title = f"{'Other orders' if marked else 'Orders'} for {period_name(per, period)}"
    return {name: group for name, group in (("To look at", marked), (title, others)) if group}


def period_name(per: str, label: str) -> str:
    """Such as "January 2026" or "the week of 2026-01-05". A `label` gives only its start."""
    if per == "month":
        return f"{calendar.month_name[int(label[5:])]} {label[:4]}"
    return label if per in ("period", "day", "working day") else f"the {per} of {label}"


def tables(rows: Sequence[Facts], per: str, period: str) -> list[TextTable]:
    """The first rows of each group."""
    shown = []
    for title, group in groups(rows, per, period).items():
        lines = [_cells(row) for row in group[:MOST_ROWS]]
        largest = f": the {MOST_ROWS} largest of {len(group):,}" * (len(group) > MOST_ROWS)
        shown.append(
            TextTable(title + largest, _HEADER + ["Flags"] * bool(group[0]["flags"]), lines)
        )
    caption = (
        f"Sales (recent) and Forecast are a {per}. Level is the aim for Stock + Due + Order, and "
        f"Cover is how many {per}s they would last."
    )
    return [*shown[:-1], shown[-1]._replace(caption=caption)]


def rate(units: float | None) -> str:
    return NONE if units is None else f"{units:,.{int(abs(units) < 100)}f}"


def _cells(row: Facts) -> list[str]:
    keys = ("net_inventory", "on_order", "level", "order")
    units = [NONE if row[key] is None else f"{row[key]:,}" for key in keys]
    rates = rate(row["recent_sales"]), rate(row["forecast"])
    cells = [row["node"], *rates, *units, rate(row["cover"])]
    return [*cells, ", ".join(flags(row))] if row["flags"] else cells


def refit_verdict(figures: Sequence[Facts], target: float | None) -> str:
    ours, plain = figures
    cost = "the same as"
    if ours["cost"] != plain["cost"]:
        gap = f"{percent(abs(ours['cost'] / plain['cost'] - 1))} " if plain["cost"] else ""
        cost = f"{gap}{'less' if ours['cost'] < plain['cost'] else 'more'} than"
    sentence = f"On these sales, acisim's orders would have cost {cost} plain smoothing's."
    if ours["fill_rate"] is None:
        return f"{sentence} There was no demand that an order could reach."
    served, other = percent(ours["fill_rate"]), percent(plain["fill_rate"])
    if target:
        asked = f"Asked for a fill rate of {as_typed(target)}, acisim delivered {served}."
        return f"{asked} Smoothing, which takes no target, delivered {other}. {sentence}"
    return f"{sentence} They would have served {served}, and smoothing {other}."


def refit_table(figures: Sequence[Facts], target: float | None) -> TextTable:
    keys = {"cost": "Cost", "holding_cost": "Holding", "shortage_cost": "Shortage"}
    keys |= {"order_cost": "Ordering"} if any(each["order_cost"] for each in figures) else {}
    keys["average_stock"] = "Stock"
    header = ["Policy", *keys.values(), "Fill rate"]
    lines = [
        [_POLICIES[each["name"]], *(amount(each[key]) for key in keys), percent(each["fill_rate"])]
        for each in figures
    ]
    if target:
        header, lines = [*header, "Asked"], [[*lines[0], as_typed(target)], [*lines[1], NONE]]
    caption = (
        "Both start with no stock, and are costed from their first delivery. Smoothing has a "
        "weight of 0.2, and the safety stock and the batches that the costs call for."
    )
    return TextTable("Ordering afresh in each period", header, lines, caption)
