"""Replaying recorded sales while ordering, in every period, as `order` would have."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

import simulator
from policies.newsvendor import Catalogue, orders_for
from policies.solvers import newsvendor
from policies.solvers.newsvendor import Items
from scenarios import Fit, InputError, Records, Scenario
from scenarios.changes import flatten
from scenarios.features import STAND_ALONE, beyond, orders_stand_alone
from scenarios.fitting.choice import FEW_RECORDS
from scenarios.fitting.draft import Request
from scenarios.fitting.fit import completed
from scenarios.fitting.outlook import Outlook
from scenarios.fitting.sales import Sales
from scenarios.fitting.sources import FactsLike, Source, as_records
from scenarios.pmf import Floats, Ints, Mask
from scenarios.runtime import progress
from simulator.output import order_sheets
from simulator.output.notes import note
from simulator.output.tables import TextTable
from simulator.output.wording import listed
from simulator.studies.ordering.order import checked_fill_rate, draft_to_order
from simulator.studies.ordering.safety import best_setting
from simulator.studies.ordering.smoothing import Smoothing
from simulator.studies.replay import check_long_enough, held_out, recorded_capacities
from simulator.studies.result import Result

if TYPE_CHECKING:
    import pandas as pd

_POLICIES = ("order", "smoothing")
_ANNOUNCED = 2  # The periods for which recorded capacity is known ahead, by default.


@dataclass(frozen=True, repr=False, eq=False)
class OrdersBacktest(Result):
    """How `order` and plain smoothing would have fared: the result of `backtest_orders`.

    Attributes
    ----------
    notes
        What was left out or assumed.
    scenario
        Each item's costs, lead time and order rules.
    replayed
        The `Records` that were replayed.
    fill_rate
        The target, if one was given.

    Examples
    --------
    >>> from acisim import backtest_orders
    >>> backtest_orders([5] * 30).summary()["cost"].tolist()
    [0.0, 0.0]
    """

    notes: list[str]
    scenario: Scenario
    replayed: Records
    fill_rate: float | None
    _figures: list[dict[str, Any]]
    _flows: dict[str, Ints]  # [policy, period, node]

    @property
    def verdict(self) -> str:
        """Which was cheaper on these sales, and the fill rate beside any target."""
        return order_sheets.refit_verdict(self._figures, self.fill_rate)

    def summary(self) -> "pd.DataFrame":
        """A row for `order` and one for `smoothing`: `cost`, its parts, `average_stock` and
        `fill_rate`. That leaves out demand before a new item's first order could arrive, which
        `fill_rate_with_launches` counts."""
        import pandas as pd

        return pd.DataFrame(self._figures).rename(columns={"name": "policy"}).set_index("policy")

    def trace(self) -> "pd.DataFrame":
        """Each item's `order`, `demand` and closing `net_inventory`, by policy, period and node.

        Examples
        --------
        >>> from acisim import backtest_orders
        >>> backtest_orders([5] * 30, holdout=2).trace()["order"].tolist()
        [5, 5, 5, 5]
        """
        import pandas as pd

        first, last = self.replayed.periods[[0, -1]]
        periods = [self.replayed.label(period) for period in range(first, last + 1)]
        axes = {"policy": _POLICIES, "period": periods, "node": list(self.scenario.nodes)}
        index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
        return pd.DataFrame({key: x.ravel() for key, x in self._flows.items()}, index).reset_index()

    def to_dict(self) -> dict[str, Any]:
        """What `acisim backtest --refit --json` prints."""
        return {
            "acisim": simulator.__version__,
            "replayed": self.replayed.to_dict(),
            "item_count": len(self.scenario.nodes),
            "service_target": {"fill_rate": self.fill_rate} if self.fill_rate else None,
            "policies": self._figures,
            "notes": self._json_notes(),
            "verdict": self.verdict,
        }

    def _tables(self) -> list[TextTable]:
        return [order_sheets.refit_table(self._figures, self.fill_rate)]


def backtest_orders(
    sales: Source,
    facts: FactsLike | None = None,
    *,
    holdout: int | None = None,
    fill_rate: float | None = None,
    capacity: Source | None = None,
    changes: Mapping[str, Any] | None = None,
    season: int = 1,
    distribution: str | None = None,
    trend: str = "auto",
) -> OrdersBacktest:
    """In each of the latest periods, fit to the past alone and order as `order` would.

    Plain exponential smoothing orders beside it. Both start with no stock.

    Parameters
    ----------
    sales, facts, fill_rate, changes, season, distribution, trend
        As in `order`, but no stock is needed, and a note names any figure that was made up.
    holdout
        How many of the last records to replay. By default, a third.
    capacity
        The supplier's capacity in those periods, as `fit` takes it. Each is announced two periods
        ahead, or as many as `aci_horizon` in the `changes` says.

    Returns
    -------
    OrdersBacktest
        The cost and the fill rate of each.

    Examples
    --------
    >>> from acisim import backtest_orders
    >>> len(backtest_orders([4, 6, 7, 5, 3, 6, 5, 8, 4]).replayed)
    3
    """
    fill_rate, changes = checked_fill_rate(fill_rate), flatten(changes or {})
    if capacity is not None:
        changes.setdefault("aci_horizon", _ANNOUNCED)
    request = Request(season, distribution, trend, changes)
    draft = draft_to_order(sales, facts, request, takes_columns=True)
    fit = completed(draft, draft.outlook)
    _check_replayable(fit)
    plan, records = fit.scenario, draft.records
    replayed = records[-held_out(holdout, len(records)) :]
    periods = np.arange(replayed.periods[0], replayed.periods[-1] + 1)
    length, items = len(periods), newsvendor.items_of(plan.network)
    check_long_enough(length, int(items["lead_time"].min()), "lead time")
    supply = np.full(length, np.inf)
    if capacity is not None:
        supply = recorded_capacities(as_records(capacity, "capacity"), replayed, periods)
    table = Sales.of(records, [records.items[name] for name in plan.nodes], season, length)
    outlook = replace(draft.outlook, names=list(plan.nodes), covers=items["lead_time"] + 1)
    first, smoothing = table.periods - length, Smoothing(table, items)
    demand = table.units[:, first:].astype(np.int64)
    ours, plain = both = _Shelves(items, length), _Shelves(items, length)
    with progress.task("Ordering in each period", length) as advance:
        for t in range(length):
            then = replace(outlook, sales=table.until(first + t))
            announced = supply[t : t + 1 + plan.aci_horizon]
            orders = _our_orders(then, ours, t, announced, plan.shortage_factor, fill_rate)
            ours.play(t, orders, demand[:, t])
            position = plain.net + plain.due[:, t:].sum(axis=1)
            plain.play(t, smoothing.orders(first + t, position, supply[t]), demand[:, t])
            advance(1)

    is_started = np.arange(length) >= items["lead_time"][:, None]
    is_known = (table.recorded & ~table.stocked_out)[:, first:]
    # No order could have been placed for an item before its first sale.
    is_reachable = first + np.arange(length) > (table.launches + items["lead_time"])[:, None]
    figures = [
        {"name": name, **shelves.figures(demand, is_started & is_known, is_reachable)}
        for name, shelves in zip(_POLICIES, both, strict=True)
    ]
    notes = [*records.notes, *plan.caveats.notes(plan, plan.nodes)]
    if (earlier := len(records) - len(replayed)) < FEW_RECORDS:
        notes.append(note("short_history", count=earlier))
    if unknown := int((is_started & ~is_known).sum()):
        notes.append(note("unknown_demand", count=unknown))
    if figures[0]["fill_rate"] != figures[0]["fill_rate_with_launches"]:
        notes.append(note("launches_left_out", rate=figures[0]["fill_rate_with_launches"]))
    flows = {
        "order": np.array([shelves.orders for shelves in both]),
        "demand": np.array([demand.T] * 2),
        "net_inventory": np.array([shelves.closing for shelves in both]),
    }
    return OrdersBacktest(notes, plan, replayed, fill_rate, figures, flows)


def _check_replayable(fit: Fit) -> None:
    plan = fit.scenario
    if any(plan.nodes[name].demand != choice.distribution for name, choice in fit.items.items()):
        raise InputError("Demand is forecast again in each period, so it cannot be set.")
    if plan.capacity is not None:
        raise InputError("--refit replays recorded capacity. Give that with --capacity FILE.")
    if not orders_stand_alone(plan):
        causes = beyond(plan, STAND_ALONE) or ["nodes that supply others"]
        raise InputError(
            f"--refit cannot replay {listed(causes)}, which would take the full planner in every "
            "period. Leave that out, or backtest one plan without --refit."
        )


class _Shelves:
    """The stock of every item under one policy, and [period, item] what became of it."""

    def __init__(self, items: Items, length: int) -> None:
        self.items, self.net = items, np.zeros(len(items), np.int64)
        self.due = np.zeros((len(items), length + items["lead_time"].max()), np.int64)
        self.orders, self.closing, self.unmet = np.zeros((3, length, len(items)), np.int64)

    def play(self, period: int, orders: Ints, demand: Ints) -> None:
        self.due[np.arange(len(orders)), period + self.items["lead_time"]] += orders
        stock = self.net + self.due[:, period]
        self.unmet[period] = np.maximum(demand - np.maximum(stock, 0), 0)
        self.net = np.where(self.items["lost_sales"], np.maximum(stock - demand, 0), stock - demand)
        self.orders[period], self.closing[period] = orders, self.net

    def figures(self, demand: Ints, counts: Mask, is_reachable: Mask) -> dict[str, float | None]:
        """Over each [item, period] that `counts`."""
        items, stock = self.items, np.maximum(self.closing, 0) * counts.T
        short = np.where(items["lost_sales"], self.unmet, np.maximum(-self.closing, 0)) * counts.T
        holding, shortage = (stock @ items["holding"]).sum(), (short @ items["shortage"]).sum()
        # An order is paid for when it arrives, so that it counts with the period that it serves.
        arrived = self.due[:, : counts.shape[1]] * counts
        ordering = (items["fixed_order"] @ (arrived > 0) + items["unit"] @ arrived).sum()

        def served(where: Mask) -> float | None:
            total = demand[where].sum()
            return float(1 - self.unmet.T[where].sum() / total) if total else None

        return {
            "cost": float(holding + shortage + ordering),
            "holding_cost": float(holding),
            "shortage_cost": float(shortage),
            "order_cost": float(ordering),
            "average_stock": float((stock.sum(axis=0) / np.maximum(counts.sum(axis=1), 1)).sum()),
            "fill_rate": served(counts & is_reachable),
            "fill_rate_with_launches": served(counts),
        }


def _our_orders(
    then: Outlook,
    shelves: _Shelves,
    period: int,
    capacities: Floats,
    factor: float | None,
    fill_rate: float | None,
) -> Ints:
    """What `order` would have said in `period`, from what was known `then`."""
    items = shelves.items
    setting = best_setting(then, items, factor, fill_rate)
    moments = setting.outlook.moments
    means, due = map(np.ascontiguousarray, (moments.means, shelves.due[:, period:]))
    catalogue = Catalogue(items, means, moments.variances, shelves.net, due, setting.factor)
    return orders_for(catalogue, capacities.tolist()).placed
