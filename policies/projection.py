"""The projection rule: `lookahead`'s levels, counted against the stock that will really be left.

The position overstates what an order can build on where sales are lost or goods expire. So the
stock and the pipeline are played through the lead time on a few fixed paths of demand.
"""

import copy
from typing import NamedTuple, Self

import numpy as np

from policies.decision import MAIN, NEVER, Decision, Observation, Reads, stock_lasting
from policies.level_rule import LevelRule
from policies.lookahead import Lookahead
from policies.ordering import Ordering, order_quantity
from policies.rule import Traits
from policies.solvers.expectation import fill
from policies.solvers.regimes import bands, low_discrepancy_points
from policies.state import State
from scenarios import Scenario
from scenarios.features import Feature, features
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import borrowed, decision_kernel, inlined, long_loops, subroutine

_PATHS, _LONGEST = 32, 64  # Beyond the longest lead time or life, projecting takes too long.


class Projecting(NamedTuple):
    """The numbers that are tuned. As they are here, it orders up to the planned level."""

    shift: float = 0  # Units that are added to the level.
    cap: float = UNLIMITED
    caution: float = 0  # So many deviations of the projection are added too.
    ageing: float = 0  # The share of its weight that a unit loses in each period of its life.
    gain: float = 1  # The share of the gap to the level, beyond mean demand, that is ordered.
    on_way: float = 1  # The weight of the pipeline, as against the stock.


class _Tables(NamedTuple):
    numbers: Projecting
    ordering: Ordering
    paths: Floats  # [period of the cycle, period of the lead time, path]
    means: Floats  # [period of the cycle]: of demand over the lead time, and in the next period.
    shelf_life: int
    sells_newest: bool
    loses_sales: bool


def suits(plan: Scenario) -> bool:
    """Whether the position leaves out anything that matters."""
    point = plan.retailer
    is_short = point.mean_lead_time <= _LONGEST and point.shelf_life <= _LONGEST
    return overtakes(plan) or (is_short and position_misleads(plan))


def position_misleads(plan: Scenario) -> bool:
    return bool(plan.shelf_life or (plan.lost_sales and plan.mean_lead_time))


def overtakes(plan: Scenario) -> bool:
    return Feature.VARYING_LEAD_TIME in features(plan)


class Projection(LevelRule):
    reads_stock = True
    plans_on_announcements = True
    numbers = Projecting()

    def __init__(self, planned: Lookahead) -> None:
        """`planned` is prepared, and gives the levels."""
        self.planned, self.plan = planned, planned.plan
        point, cycle = self.plan.retailer, self.plan.retailer.demand.pmfs()
        lead_time = point.mean_lead_time
        ahead = (np.arange(len(cycle))[:, None] + np.arange(lead_time + 1)) % len(cycle)
        means = np.array([pmf.mean for pmf in cycle])[ahead]
        self._means = np.column_stack([means[:, :-1].sum(axis=1), means[:, -1]])
        self._paths = np.ascontiguousarray(means[:, :-1, None])  # Backorders need only the mean.
        if position_misleads(self.plan) and 0 < lead_time <= _LONGEST:
            typical = {pmf: [x.mean for x in bands(pmf, _PATHS)] for pmf in set(cycle)}
            ranks = (_PATHS * low_discrepancy_points(_PATHS, lead_time).T).astype(int)
            self._paths = np.array([typical[pmf] for pmf in cycle])[ahead[:, :-1, None], ranks]

    def at(self, numbers: Projecting) -> Self:
        new = copy.copy(self)
        new.numbers = Projecting(*map(float, numbers))
        return new

    def raised(self, units: int) -> Self:
        return self.at(self.numbers._replace(shift=self.numbers.shift + units))

    def levels(self, periods: Ints, announced: Floats) -> Ints:
        return self.planned.levels(periods, announced) + round(self.numbers.shift)

    @property
    def reads_announcements(self) -> bool:
        return self.planned.reads_announcements

    @property
    def slowness(self) -> int:
        return self.planned.slowness

    def reads(self) -> Reads:
        return self.planned.reads()

    def ordering(self) -> Ordering:
        return self.planned.ordering()._replace(cap=int(self.numbers.cap))

    @property
    def traits(self) -> Traits:
        return super().traits._replace(bounded=False)

    def __call__(self, state: State) -> float:
        return self.decision().orders_in(state)[0]

    def decision(self) -> Decision:
        point, (_, lead_time, paths) = self.plan.retailer, self._paths.shape
        stock = point.shelf_life, point.sells_newest, point.lost_sales
        tables = _Tables(self.numbers, self.ordering(), self._paths, self._means, *stock)
        scratch = np.zeros(paths * (3 + point.shelf_life + lead_time))
        return Decision(_decide, tables, scratch, self.planned.targets, self.reads())


@decision_kernel
def _decide(tables: _Tables, observation: Observation, scratch: Floats, orders: Ints) -> None:
    tables, observation, scratch = borrowed((tables, observation, scratch))
    numbers, node, level = tables.numbers, observation.nodes[MAIN], observation.level
    phase = (observation.period - 1) % len(tables.means) if len(tables.means) > 1 else 0
    usual, demand = tables.means[phase, 0], tables.means[phase, 1]
    good = tables.ordering.expected_yield
    mean, deviation = _project(tables, observation, tables.paths[phase], scratch)
    on_way = good * (node.position - node.net_inventory)
    left = mean - numbers.caution * deviation + (numbers.on_way - 1) * (on_way - usual)
    wanted = demand + numbers.gain * (level - usual + numbers.shift - left - demand)
    # This is the position from which plain ordering would want as much.
    position = level - int(np.floor(wanted + 0.5))
    reorder = observation.reorder if level > NEVER else NEVER
    orders[0] = order_quantity(tables.ordering, level, reorder, position, position, node.capacity)


@long_loops
@subroutine
def _project(
    tables: _Tables, observation: Observation, paths: Floats, scratch: Floats
) -> tuple[float, float]:
    """The mean and deviation of the net stock that today's order will find, weighted by age.

    The scratch space has a row for the net stock on each path, and then, with a shelf life, one
    for the units that expire in each period.
    """
    (lead_time, count), life = paths.shape, tables.shelf_life
    node, good = observation.nodes[MAIN], tables.ordering.expected_yield
    net, pipeline = scratch[:count], observation.pipelines[MAIN]
    floor = 0.0 if tables.loses_sales else -np.inf
    # The newest shipment arrives last. Whatever else is on order counts as arriving now.
    sooner = node.position - node.net_inventory
    for i in range(max(node.shipments - lead_time + 1, 0), node.shipments):
        sooner -= pipeline[i]
    fill(net, float(min(node.net_inventory, 0) if life else node.net_inventory))
    for slot in range(life):
        fill(scratch[(1 + slot) * count :][:count], float(stock_lasting(observation, slot, life)))
    if not (life or lead_time):
        return node.net_inventory + good * sooner, 0.0

    for ahead in range(max(lead_time, 1)):
        i = node.shipments - lead_time + ahead
        arrival = good * (sooner if not ahead else pipeline[i] if i >= 0 else 0)
        shelves = scratch[(1 + ahead) * count :][: (life + 1) * count]
        if life:
            _add(shelves[(life - 1) * count :][:count], arrival)
        if ahead < lead_time:
            demand, (added, lowest) = paths[ahead], (0.0, -np.inf) if life else (arrival, floor)
            for path in range(count):
                left = net[path] + added - demand[path]
                net[path] = left if left > lowest else lowest
            if life:
                _sell_by_age(shelves, net, life, tables.sells_newest, floor)

    weight = 1.0
    for age in range(life):
        shelf = scratch[(lead_time + life - age) * count :]
        for path in range(count):
            net[path] += weight * shelf[path]
        weight *= 1 - tables.numbers.ageing
    total = squares = 0.0
    for path in range(count):
        total += net[path]
        squares += net[path] * net[path]
    return total / count, np.sqrt(max(squares / count - (total / count) ** 2, 0.0))


@inlined
def _sell_by_age(shelves: Floats, net: Floats, life: int, sells_newest: bool, floor: float) -> None:
    """Meet the demand that `net` owes, and clear the shelf after these for the next arrival."""
    count = len(net)
    for age in range(life):
        shelf = shelves[(life - 1 - age if sells_newest else age) * count :]
        for path in range(count):
            sold = min(shelf[path], -net[path])
            shelf[path] -= sold
            net[path] += sold
    for path in range(count):
        net[path] = max(net[path], floor)
    fill(shelves[life * count :], 0.0)


@inlined
def _add(row: Floats, units: float) -> None:
    for path in range(len(row)):
        row[path] += units
