"""The result of `order`."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from scenarios import Fit
from scenarios.fitting.flags import RECENT, flags_of
from scenarios.fitting.outlook import Outlook
from scenarios.moments import moments_of
from simulator.output import order_sheets
from simulator.output.files import PathLike, write_csv
from simulator.output.tables import TextTable
from simulator.studies.solving.order_list import FORMAT_VERSION, OrderList

if TYPE_CHECKING:
    import pandas as pd

# An order is large at this many times the usual, unless it is a handful.
_LARGE, _HANDFUL = 3, 10
_CHECKS = ("recent_sales", "forecast", "lead_time", "level", "cover", "flags")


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
    _outlook: Outlook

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
        return super().to_dict() | added | {"period": self._ordered_for}

    @property
    def _ordered_for(self) -> str:
        """The period that is ordered for, named as the sales' own are."""
        return self.fit.demand.records.label(self.fit.demand.origin)

    def _tables(self) -> list[TextTable]:
        return order_sheets.tables(self._rows(), self.fit.demand.records.per, self._ordered_for)

    def _rows(self) -> list[dict[str, Any]]:
        rows = zip(super()._rows(), self._worked_rows, strict=True)
        return [row | {key: worked[key] for key in _CHECKS} for row, worked in rows]

    @cached_property
    def _worked_rows(self) -> list[dict[str, Any]]:
        """Each row, with the figures to check its order by, and those that lead to it."""
        sales, network, workings = self._outlook.sales, self.scenario.network, self._workings
        recorded = sales.recorded[:, -RECENT:].sum(axis=1)
        sold = sales.units[:, -RECENT:].sum(axis=1) / np.maximum(recorded, 1)
        places = {name: place for place, name in enumerate(self._outlook.names)}
        flags, rows = flags_of(self._outlook), super()._rows()
        for k, (row, point) in enumerate(zip(rows, network, strict=True)):
            place = places.get(point.name)  # A node that was added by a change has no sales.
            recent = float(sold[place]) if place is not None and recorded[place] else None
            periods = point.mean_lead_time + point.orders.every
            forecast = float(np.resize(moments_of(network.demand_below[k])[0], periods).mean())
            batch = max(point.orders.smallest, point.costs.economic_order_quantity(forecast))
            usual = max(recent or 0, batch, *point.initial_pipeline)
            marks = {name: place is not None and marked[place] for name, marked in flags.items()}
            marks |= {"large": row["order"] >= max(_LARGE * usual, _HANDFUL), "cut": row["cut"]}
            position, level = point.initial_position + row["order"], self._levels[k]
            # A planner other than the formula names only the level that it aims for.
            ahead = int(workings.wanted[k] - workings.usual[k]) if workings else row["built_ahead"]
            usual_level = None if level is None else level - (ahead or 0)
            row |= {
                "recent_sales": None if recent is None else round(recent, 2),
                "forecast": round(forecast, 2),
                "lead_time": point.mean_lead_time,
                "level": level,
                "cover": round(position / forecast, 1) if forecast >= 0.005 else None,
                "flags": "; ".join(name for name, is_so in marks.items() if is_so),
                "demand": forecast * periods,
                "lost": int(workings.lost[k]) if workings else 0,
                "usual_level": int(workings.levels[k]) if workings else usual_level,
                "reorder_point": int(workings.reorder_points[k]) if workings else usual_level,
                "due": sum(point.initial_pipeline[: point.mean_lead_time + 1]),
                "pack": point.orders.multiple,
                "minimum": point.orders.smallest,
                "ahead": ahead,
            }
        return rows
