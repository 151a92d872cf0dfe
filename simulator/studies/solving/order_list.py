"""The result of `recommend_orders`."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from policies.newsvendor import Orders
from scenarios import Scenario
from scenarios.network import OUTSIDE
from scenarios.pmf import Ints
from simulator.findings.ranking import served_record
from simulator.output import advice, orders
from simulator.output.files import PathLike, write_csv
from simulator.output.tables import TextTable
from simulator.statistics.by_node import NodeMeasures
from simulator.studies.result import Result

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION, _FORMAT_WITH_BACKUP = 1, 2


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
    backup_order
        The units to order from the backup, or None if there is none.

    Examples
    --------
    >>> from acisim import recommend_orders
    >>> recommend_orders("peak-season", "myopic", capacity=9, announced=[6, 12]).verdict
    'Order 7 units now, by “myopic”. None is built ahead.'
    """

    notes: list[str]
    scenario: Scenario
    policy: str
    backup_order: int | None = field(default=None, kw_only=True)
    _capacities: tuple[float, ...]  # This period's, and those announced.
    _fill_rate: float | None  # If the policy was set to one.
    _meets_target: bool
    _worst_served: NodeMeasures | None
    _orders: Ints
    _built_ahead: Ints | None
    _cut: Ints | None
    _levels: list[int | None]
    _workings: Orders | None = field(default=None, kw_only=True)  # If a formula gave the orders.

    @property
    def orders(self) -> dict[str, int]:
        """The units to order, by node. One link's only node is `retailer`."""
        return dict(zip(self.scenario.network.numbers, self._orders.tolist(), strict=True))

    @property
    def verdict(self) -> str:
        """How much to order in all, and what capacity has to do with it."""
        text = orders.verdict(self._rows(), self.policy, self._fill_rate, is_met=self._meets_target)
        return " ".join([text, *advice.on_worst_served(self._worst_served, self.policy)])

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
        >>> from acisim import recommend_orders
        >>> recommend_orders("peak-season", capacity=9, announced=[6, 12]).to_csv("orders.csv")
        """
        version = _FORMAT_WITH_BACKUP if self.scenario.backup else FORMAT_VERSION
        write_csv(self.summary().assign(format_version=version), path)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim solve --orders FILE --json` prints."""
        first, *later = (None if each == math.inf else each for each in self._capacities)
        target = {
            "fill_rate": self._fill_rate,
            "meets_target": self._meets_target,
            "worst_served": served_record(self._worst_served),
        }
        facts = {
            "policy": self.policy,
            "capacity": first,
            "announced": later,
            "service_target": target if self._fill_rate else None,
            "orders": self._rows(),
        }
        return self._json(facts)

    def _heading(self) -> list[str]:
        return [*super()._heading(), orders.basis(self._capacities)]

    def _tables(self) -> list[TextTable]:
        return [orders.table(self._rows())]

    def _rows(self) -> list[dict[str, Any]]:
        network = self.scenario.network
        return [
            {
                "node": point.name,
                "supplier": None
                if point.supplier == OUTSIDE
                else " + ".join(network[part].name for part, _ in point.parts),
                "net_inventory": point.initial_inventory,
                "on_order": point.opening_position - point.initial_inventory,
                "order": int(self._orders[k]),
                "built_ahead": None if self._built_ahead is None else int(self._built_ahead[k]),
                "cut": None if self._cut is None else int(self._cut[k]),
                **({"backup_order": self.backup_order} if self.scenario.backup else {}),
            }
            for k, point in enumerate(network)
        ]
