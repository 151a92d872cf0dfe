"""A scenario as engines and solvers read it: stock points by number. One link has just one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scenarios.backup import Backup
from scenarios.convolution import Sum
from scenarios.costs import SHORTAGE_KEYS, Costs, Rates
from scenarios.distribution_base import Distribution
from scenarios.distributions import Constant
from scenarios.errors import InputError, brief
from scenarios.moments import cycle_of
from scenarios.nodes import Node, Nodes
from scenarios.orders import Orders
from scenarios.pmf import UNLIMITED, Floats, Ints, round_half_up
from scenarios.table import BadKeyError, checked

OUTSIDE = -1  # The number of the outside supplier.
NO_BACKUP = -1
_NO_RULES = Orders()
_NO_DEMAND = Constant(value=0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Link:
    """The way by which a node is supplied. The fields are those of `Node`."""

    name: str  # The node's.
    supplier: int
    lead_time: int | Distribution
    initial_pipeline: tuple[int, ...]
    costs: Rates
    order_delay: int = 0
    initial_orders: tuple[int, ...] = ()
    yield_rate: float = 1
    orders: Orders = _NO_RULES
    limit: int = UNLIMITED  # A backup's capacity.
    is_backup: bool = False

    @cached_property
    def mean_lead_time(self) -> int:
        lead_time = self.lead_time
        return lead_time if isinstance(lead_time, int) else round_half_up(lead_time.average)

    @cached_property
    def longest_lead_time(self) -> int:
        if isinstance(self.lead_time, int):
            return self.lead_time
        return max(int(pmf.values[-1]) for pmf in self.lead_time.pmfs())

    @property
    def longest_transit(self) -> int:
        """The most periods until a shipment arrives. An opening one may outlast any lead time."""
        return max(self.longest_lead_time, len(self.initial_pipeline))

    @property
    def opening_pipeline(self) -> tuple[int, ...]:
        """What arrives in periods 1, 2, and so on, as if shipped in each of the periods before."""
        padding = self.mean_lead_time - len(self.initial_pipeline) if self.initial_pipeline else 0
        return (*self.initial_pipeline, *[0] * padding)


@dataclass(frozen=True, eq=False, kw_only=True)
class StockPoint(Link):
    """A node with its main link, and every default filled in."""

    initial_inventory: int
    demand: Distribution  # Zero at a node that supplies others.
    capacity: Distribution | None
    backup: Link | None

    @property
    def lost_sales(self) -> bool:
        return self.costs.lost_sale > 0

    @property
    def initial_position(self) -> int:
        """Without what a backup has on its way."""
        return self.initial_inventory + sum(self.initial_pipeline) + sum(self.initial_orders)

    @property
    def opening_position(self) -> int:
        """With that too, as its first state shows it."""
        return self.initial_position + sum(self.backup.initial_pipeline if self.backup else ())


class Network(Sequence[StockPoint]):
    """The stock points in the file's order, and who supplies whom.

    Among the `links`, a node's main one has the node's number, and the backups follow.
    """

    def __init__(self, points: Sequence[StockPoint]) -> None:
        self._points = tuple(points)
        self.numbers = {point.name: number for number, point in enumerate(points)}
        self.tops = [k for k, point in enumerate(points) if point.supplier == OUTSIDE]
        self.supplied: list[list[int]] = [[] for _ in points]
        for number, point in enumerate(points):
            if point.supplier != OUTSIDE:
                self.supplied[point.supplier].append(number)
        self.top_down = list(self.tops)  # Each node after its supplier.
        for number in self.top_down:
            self.top_down.extend(self.supplied[number])
        self.shops = [k for k in range(len(points)) if not self.supplied[k]]  # Those with demand.

        self.links: list[Link] = list(points)
        self.links_into = [[number] for number in range(len(points))]
        self.lends_to: list[list[int]] = [[] for _ in points]  # The backups that draw on each node.
        for number, point in enumerate(points):
            if point.backup:
                self.links_into[number].append(len(self.links))
                if point.backup.supplier != OUTSIDE:
                    self.lends_to[point.backup.supplier].append(len(self.links))
                self.links.append(point.backup)
        self.backups = self.links[len(points) :]
        self.backup_of = [own[1] if own[1:] else NO_BACKUP for own in self.links_into]

    def __getitem__(self, number: int) -> StockPoint:  # type: ignore[override]
        return self._points[number]

    def __len__(self) -> int:
        return len(self._points)

    @property
    def is_chain(self) -> bool:
        return len(self.shops) == 1

    @cached_property
    def roots(self) -> list[int]:
        """The top node that each is supplied through."""
        roots = list(range(len(self)))
        for number in self.top_down[len(self.tops) :]:
            roots[number] = roots[self[number].supplier]
        return roots

    @cached_property
    def depths(self) -> list[int]:
        """How many nodes lie above each."""
        depths = [0] * len(self)
        for number in self.top_down[len(self.tops) :]:
            depths[number] = depths[self[number].supplier] + 1
        return depths

    @cached_property
    def demand_below(self) -> list[Distribution]:
        """For each node, the demand of all the customers that it serves, directly or not."""
        below = [point.demand for point in self]
        for number in reversed(self.top_down):
            if self.supplied[number]:
                below[number] = Sum.of([below[each] for each in self.supplied[number]])
        return below

    @cached_property
    def total_demand(self) -> Distribution:
        return Sum.of([self.demand_below[top] for top in self.tops])

    def flow_needed(self, *, backordered_only: bool = False) -> Floats:
        """The mean units a period to ship to each node, so as to meet all demand after yield."""
        needed = np.array(
            [0.0 if backordered_only and p.lost_sales else p.demand.average for p in self]
        )
        for number in reversed(self.top_down):
            needed[number] /= self[number].yield_rate
            if self[number].supplier != OUTSIDE:
                needed[self[number].supplier] += needed[number]
        return needed

    def below(self, number: int) -> list[int]:
        """A node, and all that it supplies, directly or not."""
        found = [number]
        for each in found:
            found.extend(self.supplied[each])
        return found

    def totals_below(self, values: Floats | Ints) -> Floats:
        """For each node, the sum of its own value and those of all the nodes below it."""
        totals = [*values.tolist(), 0]  # The last is the outside supplier's.
        for number in reversed(self.top_down):
            totals[self._points[number].supplier] += totals[number]
        return np.array(totals[:-1], float)

    @cached_property
    def journeys(self) -> list[int]:
        """The most periods from each node's order to the arrival of goods from outside."""
        journeys = [0] * (len(self) + 1)  # The last is the outside supplier's.
        for number in self.top_down:
            point = self[number]
            journeys[number] = journeys[point.supplier] + point.longest_transit
            journeys[number] += point.order_delay
        return journeys[:-1]

    @property
    def longest_journey(self) -> int:
        return max(self.journeys)

    @cached_property
    def cycle(self) -> int:
        parts = [part for p in self for part in (p.demand, p.capacity, p.lead_time)]
        seasons = (cycle_of(part) for part in parts if isinstance(part, Distribution))
        return math.lcm(*seasons, *(point.orders.every for point in self))


def resolve(nodes: Nodes, lead_time: int | Distribution, costs: Costs, orders: Orders) -> Network:
    """The network that `nodes` describe, with the other arguments as their defaults."""
    numbers = {name: number for number, name in enumerate(nodes)}
    suppliers = {}
    for name, node in nodes.items():
        try:
            suppliers[name] = node.supplier and nodes.find(node.supplier)
        except InputError as error:
            raise BadKeyError(f"nodes.{name}.supplier", str(error)) from None
    _check_no_cycle(suppliers)

    def transit_cost(supplier: str | None) -> float:
        return (nodes[supplier].costs.holding or costs.holding or 0) if supplier else 0

    points, supplying = [], set(suppliers.values())
    for name, node in nodes.items():
        supplier, own_orders = suppliers[name], node.orders.entries()
        rules = Orders(**orders.entries() | own_orders) if own_orders else orders
        try:
            _check_role(node, name in supplying)
            backup = None
            if node.backup:
                lender = _lender(node.backup, name, nodes)
                source = numbers[lender] if lender else OUTSIDE
                backup = _backup_link(node.backup, name, source, transit_cost(lender))
            point = StockPoint(
                name=name,
                supplier=numbers[supplier] if supplier else OUTSIDE,
                lead_time=lead_time if node.lead_time is None else node.lead_time,
                order_delay=node.order_delay,
                initial_inventory=node.initial_inventory,
                initial_pipeline=tuple(node.initial_pipeline),
                initial_orders=_in_whole_packs(
                    node.initial_orders, rules.multiple if supplier else 1
                ),
                yield_rate=node.yield_rate,
                costs=_rates(node, costs, transit_cost(supplier)),
                orders=rules,
                demand=node.demand or _NO_DEMAND,
                capacity=node.capacity,
                backup=backup,
            )
            _check_start(point)
            point = _without_late_zeros(point)
        except BadKeyError as error:
            raise error.within(f"nodes.{name}") from None
        points.append(point)
    return Network(points)


def _lender(backup: Backup, buyer: str, nodes: Nodes) -> str | None:
    """The node that a backup draws on, if any."""
    lender: str | None = backup.supplier and checked("backup.supplier", backup.supplier, nodes.find)
    if lender == buyer:
        raise BadKeyError("backup.supplier", "a node cannot be its own backup. Name another.")
    return lender


def _backup_link(backup: Backup, buyer: str, supplier: int, transit: float) -> Link:
    prices = float(backup.fixed_order), float(backup.unit), float(transit)
    return Link(
        name=buyer,
        supplier=supplier,
        lead_time=backup.lead_time,
        initial_pipeline=tuple(backup.initial_pipeline),
        costs=Rates(0.0, 0.0, 0.0, *prices),
        limit=backup._limit,
        is_backup=True,
    )


def _in_whole_packs(orders: Sequence[int], multiple: int) -> tuple[int, ...]:
    """Top up the last order. A depot would owe a part pack for ever, as later orders are whole."""
    filled = list(orders)
    if lacking := -sum(filled) % multiple:
        filled[max(k for k, units in enumerate(filled) if units)] += lacking
    return tuple(filled)


def _check_no_cycle(suppliers: dict[str, str | None]) -> None:
    acyclic: set[str | None] = {None}
    for start in suppliers:
        path: dict[str, None] = {}
        name: str | None = start
        while name is not None and name not in acyclic:
            if name in path:
                circle = [*path][[*path].index(name) :]
                raise BadKeyError(
                    f"nodes.{name}.supplier",
                    f"the nodes {brief(circle)} supply each other in a cycle. Leave out the "
                    "supplier of one, which then buys from outside.",
                )
            path[name] = None
            name = suppliers[name]
        acyclic.update(path)


def _check_role(node: Node, supplies_others: bool) -> None:
    if not supplies_others:
        if node.demand is None:
            raise BadKeyError("demand", "this key is missing. Add it.")
    elif node.demand is not None:
        raise BadKeyError(
            "demand",
            "a node that supplies others cannot have demand. Give its customers a node of their "
            "own, with a lead time of 0.",
        )
    elif node.costs.lost_sale is not None:
        raise BadKeyError("costs.lost_sale", "a node that supplies others owes what it lacks.")
    elif node.initial_inventory < 0:
        raise BadKeyError("initial_inventory", "only customers can be owed at the start.")


def _rates(node: Node, defaults: Costs, transit: float) -> Rates:
    own, shared = node.costs.entries(), defaults.entries()
    if node.demand is None or SHORTAGE_KEYS & own.keys():
        shared = {key: rate for key, rate in shared.items() if key not in SHORTAGE_KEYS}
    rates = {"transit": transit, **shared, **own}
    if "holding" not in rates:
        raise BadKeyError("costs.holding", "this key is missing. Add it.")
    if node.demand is not None:
        if len(SHORTAGE_KEYS & rates.keys()) != 1:
            raise BadKeyError("costs", "give either backorder or lost_sale, and not both.")
        if rates.get("backorder") == 0:
            raise BadKeyError("costs.backorder", "must be above 0 at a node with demand.")
    if node.storage is None:
        if "overflow" in own:
            raise BadKeyError("storage", "costs.overflow is charged above it. Add it.")
        rates["overflow"] = 0
    elif "overflow" not in rates:
        raise BadKeyError("costs.overflow", "this key is missing. It prices stock above storage.")
    rates["storage"] = node.storage or 0
    return Rates(*(float(rates.get(key, 0)) for key in Rates._fields))


def _without_late_zeros(point: StockPoint) -> StockPoint:
    """Empty shipments after the lead time would rule out the exact solvers for nothing."""
    pipeline = point.initial_pipeline
    while pipeline[-1:] == (0,) and len(pipeline) > point.longest_lead_time:
        pipeline = pipeline[:-1]
    if pipeline is point.initial_pipeline:
        return point
    return replace(point, initial_pipeline=pipeline)


def _check_start(point: StockPoint) -> None:
    if point.lost_sales and point.initial_inventory < 0:
        problem = f"{point.initial_inventory} is a backlog, which lost sales rule out."
        raise BadKeyError("initial_inventory", f"{problem} Start at 0 or above.")
    if (length := len(point.initial_orders)) > point.order_delay:
        problem = f"its length is {length:,}, and the order_delay is {point.order_delay:,}."
        raise BadKeyError("initial_orders", f"{problem} Shorten it.")
