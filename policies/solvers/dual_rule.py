"""A capped dual index that builds ahead: a rule for two suppliers, of any size.

The faster supplier orders up to its level, counting the stock and all that arrives within its lead
time. The slower one then orders up to its own, counting everything, and at most a cap. With equal
lead times the main supplier goes first.

Each level, and the cap, is raised by what the main supplier will lack in the coming periods. Going
back from the last of them, that is a ← weight × max(0, a + threshold − capacity).
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from policies.decision import BACKUP, MAIN, NEVER, Decision, Observation, Reads, Targets
from policies.ordering import Ordering, order_quantity
from policies.remembering import Plans, remembered
from policies.solvers.planning_model import planning_model
from policies.solvers.rounding import to_cheapest, to_nearest
from policies.solvers.signals import LONGEST_WINDOW, on_time
from policies.solvers.states.backup_space import backup_model
from scenarios import Scenario
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import borrowed, decision_kernel, inlined, short_loops
from scenarios.scenario import first_arrival


class DualNumbers(NamedTuple):
    """With only the first three, it is the capped dual index. A weight is in percent."""

    level: int
    backup_level: int
    cap: int = UNLIMITED
    gap: int = 0  # How far the position must fall below the level before an order is placed.
    backup_gap: int = 0
    threshold: int = 0
    weight: int = 0
    backup_threshold: int = 0
    backup_weight: int = 0


class _Foresight(NamedTuple):
    """What the whole rule knows beyond the capped dual index."""

    last_main_order: int
    backup_capacity: int  # As planned.
    window: int
    has_season: bool  # Without this flag, the compiler would divide in every period.
    follows_targets: bool  # The main supplier's level is then a shift of the observation's.
    # By stage: how far the season moves each level, and the demand that a main order first meets.
    seasons: Ints
    surges: Floats
    beyond: Floats  # [supplier, stage]: what is lacking from then on, at mean capacities.


class _Tables(NamedTuple):
    numbers: DualNumbers
    ordering: Ordering  # The main supplier's.
    lead_times: tuple[int, int]
    last_orders: tuple[int, int]  # The last period in which each supplier's order can pay.
    foresight: _Foresight | None


class DualRule:
    """What the rule knows of `plan`. Unless it is `plain`, its levels follow the season, and it
    drops its cap while the backup has less capacity than planned."""

    plans: Plans[Targets] | None = None  # The main decision's targets, while the rule is tuned.

    def __init__(self, plan: Scenario, *, plain: bool) -> None:
        model, backup = planning_model(plan), plan.backup
        assert backup is not None
        self._lead_times, self._limit = (plan.mean_lead_time, backup.lead_time), backup.limit
        self._window = min(on_time(plan), LONGEST_WINDOW)
        self._rounding = to_nearest(plan.retailer.orders) if plain else to_cheapest(plan)
        self._is_finite, self._is_plain = model.is_finite, plain
        stages = 1 if plain else model.stages
        self._seasons, self._surges = np.zeros((2, stages), np.int64), np.zeros(stages)
        self._capacities = np.full(stages, math.inf)
        if not plain:
            for row, levels in enumerate([model.review_levels, backup_model(plan).myopic]):
                self._seasons[row] = np.resize(levels, stages) - round(float(levels.mean()))
            means = np.array([pmf.mean for pmf in plan.retailer.demand.pmfs()])
            self._surges = means[(np.arange(stages) + model.delay) % len(means)] - means.mean()
            self._capacities = np.array([pmf.mean for pmf in model.capacity])
        self._last_orders = UNLIMITED, UNLIMITED
        if plan.horizon:
            end = plan.horizon + first_arrival(plan)
            self._last_orders = end - plan.mean_lead_time, end - backup.lead_time

    def decision(self, numbers: DualNumbers, main: Decision | None = None) -> Decision:
        """With a `main` decision, its targets take the place of the main supplier's level."""
        ordering = self._rounding if main is None else main.tables
        tables = _Tables(numbers, ordering, self._lead_times, self._last_orders, None)
        if self._is_plain:
            return Decision(_decide, tables, uses_backup=True)
        beyond = [
            self._lacking(numbers.threshold, numbers.weight),
            self._lacking(numbers.backup_threshold, numbers.backup_weight),
        ]
        foresight = _Foresight(
            *(self._last_orders[MAIN], self._limit, self._window, len(self._surges) > 1),
            *(main is not None, self._seasons, self._surges, np.array(beyond)),
        )
        tables = tables._replace(foresight=foresight)
        if main is not None:
            assert main.targets is not None
            targets = partial(remembered, self.plans, main.targets)
            return main._replace(decide=_decide, tables=tables, targets=targets, uses_backup=True)
        is_read = self._window > 0 and bool(numbers.weight or numbers.backup_weight)
        return Decision(_decide, tables, reads=Reads(is_read), uses_backup=True)

    def _lacking(self, threshold: int, weight: int) -> Floats:
        """By stage, what to build ahead for it and later ones, if capacities are at their means."""
        shortfalls, lacking = threshold + self._surges - self._capacities, 0.0
        by_stage, stages = np.zeros(len(shortfalls)), range(len(shortfalls))
        if weight and len(stages) > 1:
            for stage in [*reversed(stages)] * (1 if self._is_finite else 2):
                if stage < self._last_orders[MAIN]:
                    lacking = by_stage[stage] = weight / 100 * max(0.0, lacking + shortfalls[stage])
        return by_stage


@decision_kernel
def _decide(tables: _Tables, observation: Observation, memory: Floats, orders: Ints) -> None:
    tables, observation = borrowed((tables, observation))
    numbers, ordering, lead_times, last_orders, foresight = tables
    node, period = observation.nodes[MAIN], observation.period
    lag, near = lead_times[MAIN] - lead_times[BACKUP], _near(lead_times, observation)
    level, reorder, backup_level, cap, limit = _aims(foresight, numbers, observation, lag)
    capacity = node.capacity if period <= last_orders[MAIN] else 0
    limit = limit if period <= last_orders[BACKUP] else 0
    if lag > 0:
        bought = _up_to(backup_level - near, numbers.backup_gap, limit)
        # A cap above zero always leaves room for the smallest order.
        capacity = min(capacity, max(cap, ordering.smallest if cap else 0))
        net, position = node.net_inventory + bought, node.position + bought
        main = order_quantity(ordering, level, reorder, net, position, capacity)
    else:
        main = order_quantity(ordering, level, reorder, node.net_inventory, near, capacity)
        bought = _up_to(backup_level - node.position - main, numbers.backup_gap, min(limit, cap))
    orders[MAIN], orders[BACKUP] = main, bought


@inlined
def _aims(
    foresight: _Foresight | None, numbers: DualNumbers, observation: Observation, lag: int
) -> tuple[int, int, int, int, int]:
    """Today's main level and reorder point, backup level, cap, and most from the backup."""
    limit = observation.nodes[BACKUP].capacity
    if foresight is None:
        return numbers.level, UNLIMITED, numbers.backup_level, numbers.cap, limit
    stage = (observation.period - 1) % len(foresight.surges) if foresight.has_season else 0
    ahead = backup_ahead = 0
    if numbers.weight:
        ahead = _ahead(foresight, observation, MAIN, numbers.threshold, numbers.weight, 0)
    if numbers.backup_weight:
        threshold, weight = numbers.backup_threshold, numbers.backup_weight
        backup_ahead = _ahead(foresight, observation, BACKUP, threshold, weight, lag)
    level, reorder = numbers.level + ahead + foresight.seasons[MAIN, stage], UNLIMITED
    if foresight.follows_targets:
        level = observation.level + numbers.level + ahead
        reorder = observation.reorder
        if NEVER < reorder < UNLIMITED:
            reorder += numbers.level + ahead - numbers.gap
    if numbers.gap > 0 and reorder == UNLIMITED:
        reorder = level - numbers.gap
    backup_level = numbers.backup_level + backup_ahead + foresight.seasons[BACKUP, stage]
    cap = max(0, numbers.cap + int(foresight.surges[stage]) + (ahead if lag > 0 else backup_ahead))
    if lag > 0 and limit < foresight.backup_capacity:
        cap = UNLIMITED
    return level, reorder, backup_level, cap, min(limit, foresight.backup_capacity)


@short_loops
@inlined
def _near(lead_times: tuple[int, int], observation: Observation) -> int:
    """The net stock, and all that arrives within the shorter lead time."""
    if lead_times[MAIN] == lead_times[BACKUP]:
        return int(observation.nodes[MAIN].position)
    near: int = observation.nodes[MAIN].net_inventory
    for supplier in (MAIN, BACKUP):
        count, lead_time = observation.nodes[supplier].shipments, lead_times[supplier]
        if lead_time > min(lead_times):
            # A pipeline that is longer than planned has that many more shipments still far off.
            count = min(count, lead_time) - lead_time + min(lead_times) + 1
        for k in range(count):
            near += observation.pipelines[supplier, np.uint64(k)]
    return near


@inlined
def _up_to(shortfall: int, gap: int, most: int) -> int:
    # Which way this goes is hard to predict, so it is done without a branch.
    return max(0, min(shortfall, most)) * (shortfall >= gap)


@inlined
def _ahead(
    foresight: _Foresight,
    observation: Observation,
    supplier: int,
    threshold: int,
    weight: int,
    lag: int,
) -> int:
    """What to build ahead. A backup that is `lag` periods faster also sees the main shipments."""
    period, surges, share = observation.period, foresight.surges, weight / 100
    window = min(foresight.window, len(observation.announced), foresight.last_main_order - period)
    node, lacking = observation.nodes[MAIN], 0.0
    # Each step shrinks what came before it, so the furthest would count for under 1%.
    window = min(window, min(460 // max(100 - weight, 1), LONGEST_WINDOW) - max(lag, 0))
    if foresight.has_season and window >= 0 and period + window < foresight.last_main_order:
        lacking = foresight.beyond[supplier, (period + window) % len(surges)]
    for k in range(window, -max(lag, 0), -1):
        if k > 0:
            supply = observation.announced[k - 1]
        elif k == 0:
            supply = float(node.capacity)
        else:
            supply = (
                float(observation.pipelines[MAIN, node.shipments + k])
                if -k <= node.shipments
                else 0.0
            )
        surge = surges[(period - 1 + k) % len(surges)] if foresight.has_season else 0.0
        lacking = share * max(0.0, lacking + threshold + surge - supply)
    return int(lacking + 0.5)
