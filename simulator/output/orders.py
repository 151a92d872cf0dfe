"""What to order now, in words."""

import math
from collections.abc import Sequence

from scenarios.phrases import counted
from simulator.output.columns import Facts
from simulator.output.networks import MOST_NODES
from simulator.output.tables import TextTable
from simulator.output.wording import NONE, as_typed, quoted

_LARGEST, _MOST_CUT = 7, 3
_HEADINGS = {
    "net_inventory": "Net stock",
    "on_order": "On order",
    "order": "Order now",
    "backup_order": "From backup",
    "built_ahead": "Built ahead",
    "cut": "Cut",
}


def verdict(rows: Sequence[Facts], policy: str, fill_rate: float | None, *, is_met: bool) -> str:
    bought = _from_outside(rows)
    total = _total(bought, "order")
    sentence = f"Order {_units(total)} now"
    if (backup := rows[0].get("backup_order")) is not None:
        sentence += f" from the main supplier and {_units(backup)} from the backup"
    if len(bought) < len(rows):
        sentence += " from the outside supplier"
    if total and len(bought) > 1:
        sentence += f", for {sum(row['order'] > 0 for row in bought):,} of {len(bought):,} nodes"
    sentence += f", by {quoted(policy)}"
    if fill_rate and is_met:
        sentence += f" set to a fill rate of {as_typed(fill_rate)}"
    elif fill_rate:
        sentence += f" at its best, since a fill rate of {as_typed(fill_rate)} is out of reach"
    sentences = [f"{sentence}.", *on_capacity(bought)]
    if total and _total(bought, "built_ahead") == 0:
        sentences.insert(1, "None is built ahead.")
    if moved := sum(row["order"] for row in rows) - (total or 0):
        sentences.append(f"The other nodes order {counted(moved, 'unit')} within the network.")
    return " ".join(sentences)


def on_capacity(rows: Sequence[Facts]) -> list[str]:
    """Sentences on what capacity adds to these orders, and takes from them."""
    sentences = []
    if ahead := _total(rows, "built_ahead"):
        verb = "is" if ahead == 1 else "are"
        sentences.append(f"{ahead:,} {verb} built ahead, because capacity may fall short.")
    if cut := _total(rows, "cut"):
        sentences.append(f"It would order {cut:,} more if this period's capacity allowed.")
    return sentences


def basis(capacities: Sequence[float]) -> str:
    today, *later = ("unlimited" if x == math.inf else f"{x:,}" for x in capacities)
    return f"Capacity now: {today}" + (f". Announced: {'; '.join(later)}" if later else "")


def table(rows: Sequence[Facts]) -> TextTable:
    keys = [key for key in _HEADINGS if key in rows[0] and (key != "cut" or _total(rows, key))]

    def cells(group: Sequence[Facts]) -> list[str]:
        return [NONE if (x := _total(group, key)) is None else f"{x:,}" for key in keys]

    shown, caption = list(rows), []
    if len(rows) > MOST_NODES:
        ranked = sorted(rows, key=lambda row: -row["order"])
        others = sorted(ranked[_LARGEST:], key=lambda row: -(row["cut"] or 0))
        most_cut = [row for row in others[:_MOST_CUT] if row["cut"]]
        shown = [row for row in ranked[: _LARGEST + _MOST_CUT - len(most_cut)] if row["order"]]
        shown += [row for row in most_cut if row not in shown]
        caption.append(f"The largest orders{', then those cut most' if most_cut else ''}.")
        caption.append("The CSV has every node.")
    lines = [[row["node"], *cells([row])] for row in shown]
    if len(bought := _from_outside(rows)) > 1:
        label = "nodes" if len(bought) == len(rows) else "that buy from outside"
        lines.append([f"All {len(bought):,} {label}", *cells(bought)])
    caption.append("Built ahead is the part of an order that ample capacity would not call for.")
    if "cut" in keys:
        caption.append("Cut is what this period's capacity keeps out of it.")
    header = ["Node", *(_HEADINGS[key] for key in keys)]
    return TextTable("What to order now", header, lines, " ".join(caption))


def advice(order: int, policy: str, levels: tuple[int, int] | None, *, is_capped: bool) -> str:
    """`levels` has the policy's and the myopic one, where a level explains the order."""
    proviso = ", or as much of it as capacity allows" if order and not is_capped else ""
    if levels is None:
        return f"Order {order:,}{proviso}, by {quoted(policy)}."
    level, myopic_level = levels
    gap = level - myopic_level
    distance = f"{abs(gap):,} {'above' if gap > 0 else 'below'}" if gap else "the same as"
    return (
        f"Order {order:,}{proviso}. The level of {quoted(policy)} is {level:,}, {distance} the "
        f"myopic level of {myopic_level:,}."
    )


def from_both(policy: str, order: int, backup_order: int, *, is_capped: bool) -> str:
    proviso = " That takes this period's capacity to be ample." if order and not is_capped else ""
    return (
        f"Order {_units(order)} from the main supplier and {_units(backup_order)} from the backup, "
        f"by {quoted(policy)}.{proviso}"
    )


def _units(count: int | None) -> str:
    return counted(count, "unit") if count else "nothing"


def _from_outside(rows: Sequence[Facts]) -> list[Facts]:
    return [row for row in rows if row["supplier"] is None]


def _total(rows: Sequence[Facts], key: str) -> int | None:
    return None if rows[0][key] is None else sum(row[key] for row in rows)
