"""The result of `order`."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from scenarios import Fit
from scenarios.fitting.flags import RECENT, flags_of
from scenarios.moments import moments_of
from simulator.output import order_sheets
from simulator.output.files import PathLike, write_csv
from simulator.output.tables import TextTable
from simulator.studies.solving.order_list import FORMAT_VERSION, OrderList

if TYPE_CHECKING:
    import pandas as pd

# An order is large at this many times the usual, unless it is a handful.
_LARGE, _HANDFUL = 3, 10


@dataclass(frozen=True, repr=False, eq=False)
class OrderSheet(OrderList):
    """An `OrderList` with the figures to check it by: the result of `order`.

    Attributes
    ----------
    notes, scenario, policy, backup_order
        As in an `OrderList`.
    fit
        The `Fit` behind it. Its `save` writes the scenario, which gives the same orders.

    Examples
    --------
    >>> from acisim import order
    >>> known = {"lead_time": 0, "nodes.*.initial_inventory": 90}
    >>> sheet = order([0] * 20 + [30, 30], fill_rate=0.9, changes=known)
    >>> sheet.summary()["flags"].item()
    'new'
    """

    fit: Fit

    @property
    def verdict(self) -> str:
        """How much to order in all, and how many items want a look."""
        text = order_sheets.verdict(self._rows(), self._fill_rate, is_met=self._meets_target)
        return " ".join([text, *order_sheets.without_order(self._left_out)])

    @property
    def _left_out(self) -> dict[str, float]:
        """The units sold of each item that has sales, and no row in the facts."""
        items = self.fit.demand.records.items
        return {name: items[name].total for name in self.fit.left_out if items[name].total > 0}

    def summary(self) -> "pd.DataFrame":
        """The columns of an `OrderList`, and then each item's `recent_sales` and `forecast` a
        period, its `lead_time`, the `level` aimed at, its periods of `cover`, and its `flags`."""
        return super().summary().astype({"level": "Int64", "recent_sales": float, "cover": float})

    def to_csv(self, path: PathLike) -> None:
        """Write the summary as CSV. The columns of an `OrderList`'s file keep their places.

        Parameters
        ----------
        path
            The file to write. One that exists is replaced.

        Examples
        --------
        >>> from acisim import order
        >>> known = {"lead_time": 1, "nodes.*.initial_inventory": 4}
        >>> order([4, 6, 7, 5, 3, 6], fill_rate=0.9, changes=known).to_csv("orders.csv")
        """
        table = self.summary()
        table.insert(list(table).index("cut") + 1, "format_version", FORMAT_VERSION)
        # A store and a product stand apart too, so that the file can be joined to others.
        keys = [
            self.fit.items[x].records.item_key if x in self.fit.items else {} for x in table.index
        ]
        for heading in keys[0] if len(keys[0]) > 1 else ():
            name = f"item_{heading}" if heading in ("node", *table) else heading
            table[name] = [key.get(heading) for key in keys]
        write_csv(table, path)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim order --json` prints."""
        sales = self.fit.demand.records.to_dict()
        added = {"sales": sales, "season": self.fit.demand.season, "left_out": [*self._left_out]}
        return super().to_dict() | added | {"period": self._period}

    @property
    def _period(self) -> str:
        """The period that is ordered for, named as the sales' own are."""
        return self.fit.demand.records.label(self.fit.demand.origin)

    def _tables(self) -> list[TextTable]:
        return order_sheets.tables(self._rows(), self.fit.demand.records.per, self._period)

    def _rows(self) -> list[dict[str, Any]]:
        return self._checked_rows

    @cached_property
    def _checked_rows(self) -> list[dict[str, Any]]:
        outlook, network = self.fit._outlook, self.scenario.network
        assert outlook is not None
        sales, places = outlook.sales, {name: row for row, name in enumerate(outlook.names)}
        flags = flags_of(outlook)
        recorded = sales.recorded[:, -RECENT:].sum(axis=1)
        sold = sales.units[:, -RECENT:].sum(axis=1) / np.maximum(recorded, 1)
        rows = super()._rows()
        for row, point, level in zip(rows, network, self._levels, strict=True):
            k = places.get(point.name)  # A node that was added by a change has no sales.
            means = moments_of(network.demand_below[network.numbers[point.name]])[0]
            periods = point.mean_lead_time + point.orders.every
            forecast = float(np.resize(means, periods).mean())
            recent = float(sold[k]) if k is not None and recorded[k] else None
            batch = max(point.orders.smallest, point.costs.economic_order_quantity(forecast))
            usual = max(recent or 0, batch, *point.initial_pipeline)
            found = {name: k is not None and marked[k] for name, marked in flags.items()}
            found["large"] = row["order"] >= max(_LARGE * usual, _HANDFUL)
            found["cut"] = bool(row["cut"])
            position = point.initial_position + row["order"]
            row |= {
                "recent_sales": None if recent is None else round(recent, 2),
                "forecast": round(forecast, 2),
                "lead_time": point.mean_lead_time,
                "level": level,
                "cover": round(position / forecast, 1) if forecast >= 0.005 else None,
                "flags": "; ".join(name for name, is_so in found.items() if is_so),
            }
        return rows

    def _worked_rows(self) -> list[dict[str, Any]]:
        """Each row, with the figures that lead to its order."""
        rows, workings = [], self._workings
        for k, (row, point) in enumerate(zip(self._rows(), self.scenario.network, strict=True)):
            means = moments_of(self.scenario.network.demand_below[k])[0]
            cover = point.mean_lead_time + point.orders.every
            due = sum(point.initial_pipeline[: point.mean_lead_time + 1])
            # A planner other than the formula names only the level that it aims for.
            ahead, lost = row["built_ahead"] or 0, 0
            level = reorder_point = None if row["level"] is None else row["level"] - ahead
            if workings:
                ahead, lost = int(workings.wanted[k] - workings.usual[k]), int(workings.lost[k])
                level, reorder_point = int(workings.levels[k]), int(workings.reorder_points[k])
            worked = {
                "demand": float(np.resize(means, cover).sum()),
                "lost": lost,
                "level": level,
                "reorder_point": reorder_point,
                "due": due,
                "later": row["on_order"] - due,
                "pack": point.orders.multiple,
                "minimum": point.orders.smallest,
                "ahead": ahead,
            }
            rows.append(row | worked)
        return rows
