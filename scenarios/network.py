"""A scenario as engines and solvers read it: stock points by number. One link has just one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scenarios.convolution import Sum
from scenarios.costs import Rates
from scenarios.distribution_base import Distribution
from scenarios.explosion import exploded
from scenarios.moments import cycle_of, moments_of
from scenarios.orders import Orders
from scenarios.pmf import UNLIMITED, Floats, Ints, round_half_up
from scenarios.spoilage import carrying_cost

_FREE = 0.01  # A free part is planned at this share of the least holding cost.
OUTSIDE = -1  # The number of the outside supplier.
NO_BACKUP = -1
_NO_RULES = Orders()


@dataclass(frozen=True, eq=False, kw_only=True)
class Link:
    """The way by which a node is supplied. The fields are those of `Node`."""

    name: str  # The node's.
    supplier: int  # With several parts, the first of them.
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

    @cached_property
    def may_arrive_at_once(self) -> bool:
        if isinstance(self.lead_time, int):
            return self.lead_time == 0
        return any(pmf.values[0] == 0 for pmf in self.lead_time.pmfs())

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

    parts: tuple[tuple[int, int], ...]  # Each supplying node, and its units in one of these.
    initial_inventory: int
    demand: Distribution  # Zero at a node that supplies others.
    capacity: Distribution | None
    backup: Link | None
    shelf_life: int  # 0 for goods that keep.
    sells_newest: bool

    @cached_property
    def as_planned(self) -> "StockPoint":
        """As a planner sees it that knows of no ages: the risk of waste is a cost of holding."""
        if not self.shelf_life:
            return self
        mean, variance = moments_of(self.demand).mean(axis=1)
        holding = carrying_cost(self.costs, self.shelf_life, self.mean_lead_time, mean, variance)
        return replace(self, costs=self.costs._replace(holding=holding, waste=0.0), shelf_life=0)

    @property
    def is_kit(self) -> bool:
        """Whether one unit of it takes more than one unit from another node."""
        return sum(units for _, units in self.parts) > 1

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
        # For each node: its buyers, each with the units of it that go into one of theirs.
        self.uses: list[list[tuple[int, int]]] = [[] for _ in points]
        for number, point in enumerate(points):
            for part, units in point.parts:
                self.uses[part].append((number, units))
        self.supplied = [[buyer for buyer, _ in uses] for uses in self.uses]
        self.has_parts = any(point.is_kit for point in points)
        self.top_down = list(self.tops)  # Each node after all its suppliers.
        awaited = [len(point.parts) for point in points]
        for number in self.top_down:
            for buyer in self.supplied[number]:
                awaited[buyer] -= 1
                if not awaited[buyer]:
                    self.top_down.append(buyer)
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
        self.backup_of = [links[1] if links[1:] else NO_BACKUP for links in self.links_into]

    def __getitem__(self, number: int) -> StockPoint:  # type: ignore[override]
        return self._points[number]

    def __len__(self) -> int:
        return len(self._points)

    def __iter__(self) -> Iterator[StockPoint]:
        return iter(self._points)

    @property
    def is_chain(self) -> bool:
        return len(self.shops) == len(self.tops) == 1 and max(map(len, self.uses)) <= 1

    @cached_property
    def as_planned(self) -> "Network":
        """With a holding cost for goods that expire, and a trace of one for a free part."""
        if all(point.costs.holding and not point.shelf_life for point in self):
            return self
        points = [point.as_planned for point in self]
        trace = _FREE * min(point.costs.holding for point in points if point.costs.holding)
        return Network(
            [replace(x, costs=x.costs._replace(holding=x.costs.holding or trace)) for x in points]
        )

    def holding_of_parts(self, point: StockPoint) -> float:
        """What one unit of `point` costs to hold before it is shipped."""
        return sum(units * self[part].costs.holding for part, units in point.parts)

    @cached_property
    def roots(self) -> list[int]:
        """For each node, a top node that stands for all those that it is connected to."""
        roots = [OUTSIDE] * len(self)
        for top in self.tops:
            reached = [top] if roots[top] == OUTSIDE else []
            while reached:
                number = reached.pop()
                if roots[number] == OUTSIDE:
                    roots[number] = top
                    reached += [*self.supplied[number], *(part for part, _ in self[number].parts)]
        return roots

    @cached_property
    def depths(self) -> list[int]:
        """The most nodes that lie above each, on any one way."""
        depths = [0] * len(self)
        for number in self.top_down:
            depths[number] = max((depths[part] + 1 for part, _ in self[number].parts), default=0)
        return depths

    @cached_property
    def demand_below(self) -> list[Distribution]:
        """For each node, the units of it that customers' demand takes, directly or not."""
        if self.has_parts:
            return self._exploded[:-1]
        below = [point.demand for point in self]
        for number in reversed(self.top_down):
            if self.supplied[number]:
                below[number] = Sum.of([below[each] for each in self.supplied[number]])
        return below

    @cached_property
    def total_demand(self) -> Distribution:
        """The same for the outside supplier."""
        if self.has_parts:
            return self._exploded[-1]
        return Sum.of([self.demand_below[top] for top in self.tops])

    @cached_property
    def _exploded(self) -> list[Distribution]:
        """One product's demand can reach a part on several ways, and those are not independent."""
        units = np.zeros((len(self), len(self.shops)))
        units[self.shops, range(len(self.shops))] = 1
        units = self.totals_below(units)
        demands = [self[shop].demand for shop in self.shops]
        return exploded(demands, np.vstack([units, units[self.tops].sum(axis=0)]))

    def flow_needed(self, *, backordered_only: bool = False) -> Floats:
        """The mean units a period to ship to each node, so as to meet all demand after yield."""
        needed = [0.0 if backordered_only and p.lost_sales else p.demand.average for p in self]
        for number in reversed(self.top_down):
            needed[number] /= self[number].yield_rate
            for part, units in self[number].parts:
                needed[part] += units * needed[number]
        return np.array(needed)

    def below(self, *numbers: int) -> list[int]:
        """These nodes, and all that they supply, directly or not."""
        reached, seen = list(numbers), set(numbers)
        for each in reached:
            new = [buyer for buyer in self.supplied[each] if buyer not in seen]
            reached += new
            seen.update(new)
        return reached

    def totals_below(self, values: Floats | Ints) -> Floats:
        """For each node, its own value and those of all the nodes below it, in its own units."""
        totals = list(values.astype(float)) if values.ndim > 1 else values.tolist()
        for number in reversed(self.top_down):
            for part, units in self._points[number].parts:
                totals[part] += units * totals[number]
        return np.array(totals, float)

    @cached_property
    def journeys(self) -> list[int]:
        """The most periods from each node's order to the arrival of goods from outside."""
        journeys = [0] * len(self)
        for number in self.top_down:
            point = self[number]
            above = max((journeys[part] for part, _ in point.parts), default=0)
            journeys[number] = above + point.longest_transit + point.order_delay
        return journeys

    @property
    def longest_journey(self) -> int:
        return max(self.journeys)

    @cached_property
    def cycle(self) -> int:
        parts = [part for p in self for part in (p.demand, p.capacity, p.lead_time)]
        seasons = (cycle_of(part) for part in parts if isinstance(part, Distribution))
        return math.lcm(*seasons, *(point.orders.every for point in self))
