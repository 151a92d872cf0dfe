"""The result of `recommend_orders`."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import simulator
from scenarios import Scenario
from scenarios.network import OUTSIDE
from scenarios.pmf import Ints
from simulator.experiments.service.setting import share
from simulator.output.files import PathLike, write_csv
from simulator.output.tables import TextTable
from simulator.output.wording import NONE, counted
from simulator.studies.comparing.node_tables import MOST_NODES
from simulator.studies.result import Result

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1

_LARGEST, _MOST_CUT = 7, 3
_HEADINGS = {
    "net_inventory": "Net stock",
    "on_order": "On order",
    "order": "Order now",
    "built_ahead": "Built ahead",
    "cut": "Cut",
}


@dataclass(frozen=True, repr=False, eq=False)
class OrderList(Result):
    """What each node should order now: the result of `recommend_orders`.

    Attributes
    ----------
    notes
        Caveats, such as that a capacity was assumed.
    scenario
        The plan.
    policy
        The name of the policy that advises.

    Examples
    --------
    >>> from simulator import recommend_orders
    >>> recommend_orders("peak-season", "myopic", capacity=9, announced=[6, 12]).verdict
    'Order 7 units now, by myopic. None is built ahead.'
    """

    notes: list[str]
    scenario: Scenario
    policy: str
    _capacities: tuple[float, ...]  # This period's, and those announced.
    _fill_rate: float | None  # If the policy was set to one.
    _meets_target: bool
    _orders: Ints
    _built_ahead: Ints | None
    _cut: Ints | None

    @property
    def orders(self) -> dict[str, int]:
        """The units to order, by node. One link's only node is `retailer`."""
        return dict(zip(self.scenario.network.numbers, self._orders.tolist(), strict=True))

    @property
    def verdict(self) -> str:
        """How much to order in all, and what capacity has to do with it."""
        network, rows = self.scenario.network, self._rows()
        bought = [rows[top] for top in network.tops]
        total, ahead, cut = (_total(bought, key) for key in ("order", "built_ahead", "cut"))
        sentence = f"Order {counted(total, 'unit') if total else 'nothing'} now"
        if len(bought) < len(rows):
            sentence += " from the outside supplier"
        if total and len(bought) > 1:
            sentence += (
                f", for {sum(row['order'] > 0 for row in bought):,} of {len(bought):,} nodes"
            )
        sentence += f", by {self.policy}"
        if self._fill_rate and self._meets_target:
            sentence += f" set to a fill rate of {share(self._fill_rate)}"
        elif self._fill_rate:
            sentence += (
                f" at its best, since a fill rate of {share(self._fill_rate)} is out of reach"
            )
        sentences = [f"{sentence}."]
        if ahead:
            verb = "is" if ahead == 1 else "are"
            sentences.append(f"{ahead:,} {verb} built ahead, because capacity may fall short.")
        elif total and ahead == 0:
            sentences.append("None is built ahead.")
        if cut:
            sentences.append(f"It would order {cut:,} more if this period's capacity allowed.")
        if moved := sum(row["order"] for row in rows) - (total or 0):
            sentences.append(f"The other nodes order {counted(moved, 'unit')} within the network.")
        return " ".join(sentences)

    def summary(self) -> "pd.DataFrame":
        """One row for each node: its `supplier`, `net_inventory`, what is `on_order`, its `order`,
        the part of that which is `built_ahead`, and the units that capacity `cut` from it."""
        import pandas as pd

        table = pd.DataFrame(self._rows()).set_index("node")
        return table.astype({"built_ahead": "Int64", "cut": "Int64"})

    def to_csv(self, path: PathLike) -> None:
        """Write the summary as CSV, with a column for the version of its format.

        Parameters
        ----------
        path
            The file to write. One that exists is replaced.

        Examples
        --------
        >>> from simulator import recommend_orders
        >>> recommend_orders("peak-season", capacity=9, announced=[6, 12]).to_csv("orders.csv")
        """
        write_csv(self.summary().assign(format_version=FORMAT_VERSION), path)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim solve --orders FILE --json` prints."""
        now, *later = (None if each == math.inf else each for each in self._capacities)
        target = {"fill_rate": self._fill_rate, "meets_target": self._meets_target}
        return {
            "acisim": simulator.__version__,
            "scenario": self.scenario.to_dict(),
            "policy": self.policy,
            "capacity": now,
            "announced": later,
            "service_target": target if self._fill_rate else None,
            "orders": self._rows(),
            "notes": self.notes,
            "verdict": self.verdict,
        }

    def _basis(self) -> str:
        now, *later = ("unlimited" if x == math.inf else f"{x:,}" for x in self._capacities)
        return f"Capacity now: {now}" + (f". Announced: {'; '.join(later)}" if later else "")

    def _tables(self) -> list[TextTable]:
        rows, network = self._rows(), self.scenario.network
        keys = [key for key in _HEADINGS if key != "cut" or _total(rows, key)]

        def cells(group: list[dict[str, Any]]) -> list[str]:
            return [NONE if (x := _total(group, key)) is None else f"{x:,}" for key in keys]

        shown, caption = rows, []
        if len(rows) > MOST_NODES:
            ranked = sorted(rows, key=lambda row: -row["order"])
            others = sorted(ranked[_LARGEST:], key=lambda row: -(row["cut"] or 0))
            most_cut = [row for row in others[:_MOST_CUT] if row["cut"]]
            shown = [row for row in ranked[: _LARGEST + _MOST_CUT - len(most_cut)] if row["order"]]
            shown += [row for row in most_cut if row not in shown]
            caption.append(f"The largest orders{', then those cut most' if most_cut else ''}.")
            caption.append("The CSV has every node.")
        lines = [[row["node"], *cells([row])] for row in shown]
        if len(network.tops) > 1:
            label = "nodes" if len(network.tops) == len(rows) else "that buy from outside"
            lines.append(
                [f"All {len(network.tops):,} {label}", *cells([rows[k] for k in network.tops])]
            )
        caption.append(
            "Built ahead is the part of an order that ample capacity would not call for."
        )
        if "cut" in keys:
            caption.append("Cut is what this period's capacity keeps out of it.")
        header = ["Node", *(_HEADINGS[key] for key in keys)]
        return [TextTable("What to order now", header, lines, " ".join(caption))]

    def _rows(self) -> list[dict[str, Any]]:
        network = self.scenario.network
        return [
            {
                "node": point.name,
                "supplier": None if point.supplier == OUTSIDE else network[point.supplier].name,
                "net_inventory": point.initial_inventory,
                "on_order": point.initial_position - point.initial_inventory,
                "order": int(self._orders[k]),
                "built_ahead": None if self._built_ahead is None else int(self._built_ahead[k]),
                "cut": None if self._cut is None else int(self._cut[k]),
            }
            for k, point in enumerate(network)
        ]


def _total(rows: list[dict[str, Any]], key: str) -> int | None:
    return None if rows[0][key] is None else sum(row[key] for row in rows)
