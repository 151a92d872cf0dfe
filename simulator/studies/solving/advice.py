"""What a policy orders when told the capacities: at a given position, or at a scenario's start."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policies import BackupState, OrderUpTo, State
from policies.answers import checked_pair
from policies.central import EchelonPolicy
from policies.contract import LARGEST_ORDER
from policies.custom import Custom
from policies.rule import Rule
from policies.solvers.planning_model import planning_model
from policies.state import widened
from scenarios import Announcements, Scenario, limits
from scenarios.network import OUTSIDE
from scenarios.orders import takes_orders
from scenarios.phrases import counted
from scenarios.pmf import UNLIMITED, Ints
from scenarios.table import BadKeyError, checked, number
from simulator.engines.block import Block
from simulator.engines.streams import Streams
from simulator.engines.world import World
from simulator.model import engine as simpy_engine


class Advice(NamedTuple):
    """What to order now: the result of `Solution.advise`.

    Attributes
    ----------
    policy
        The name of the policy that advises.
    order
        The units to order. Without a known capacity, the whole shortfall.
    level
        The inventory position that the policy aims for.
    myopic_level
        The level that ignores limits on capacity.
    above_myopic
        The difference, which is stock built ahead.

    Examples
    --------
    >>> from acisim import solve
    >>> solve("peak-season", "myopic").advise(3, 4, [6, 12])
    Advice(policy='myopic', order=3, level=7, myopic_level=7, above_myopic=0)
    """

    policy: str
    order: int
    level: int
    myopic_level: int
    above_myopic: int


class BackupAdvice(NamedTuple):
    """What to order now from the main supplier, and from the backup."""

    policy: str
    order: int
    backup_order: int


def at_position(
    policy: Rule,
    plan: Scenario,
    period: int,
    position: int,
    announced: Sequence[float],
    capacity: float | None,
    pipeline: Sequence[int],
    backup_pipeline: Sequence[int],
    last_demand: int | None,
    stock_by_age: Sequence[int],
) -> Advice | BackupAdvice:
    period = _whole("period", period, 1, plan.horizon or LARGEST_ORDER)
    position = _whole("position", position, -LARGEST_ORDER, LARGEST_ORDER)
    window = checked_window(plan, period, announced)
    available = math.inf if capacity is None else checked_capacity("capacity", capacity)
    if not takes_orders(period, plan.orders.every):
        available = 0
    on_way = tuple(_whole("pipeline", units, 0, LARGEST_ORDER) for units in pipeline)
    if len(on_way) > (longest := plan.retailer.longest_transit):
        raise BadKeyError("pipeline", f"at most {counted(longest, 'shipment')} can be on the way.")
    on_way += (0,) * (plan.mean_lead_time - len(on_way))
    if last_demand is not None:
        last_demand = _whole("last_demand", last_demand, 0, LARGEST_ORDER)
    bought = tuple(_whole("backup_pipeline", units, 0, LARGEST_ORDER) for units in backup_pipeline)
    if len(bought) > (longest := plan.backup.lead_time if plan.backup else 0):
        problem = f"at most {counted(longest, 'shipment')} can be on the way from a backup."
        raise BadKeyError("backup_pipeline", problem)
    net = position - sum(on_way) - sum(bought)
    if plan.lost_sales and net < 0 and net < position:
        raise BadKeyError("position", "it includes the pipeline, so it cannot be less than that.")
    state = State(period, net, position, available, window, on_way, last_demand)
    ages = _checked_ages(plan, net, stock_by_age)
    if backup := plan.backup:
        limit = math.inf if backup.capacity is None else backup.capacity
        state = BackupState(state, bought + (0,) * (longest - len(bought)), limit, ages)
        return BackupAdvice(policy.name, *checked_pair(_to_ask(policy), state))
    assert isinstance(policy, OrderUpTo)
    order, _ = checked_pair(policy, widened(state, (), (), ages))
    myopic = planning_model(plan).review_levels
    level, myopic_level = policy.level(period, window), int(myopic[(period - 1) % len(myopic)])
    return Advice(policy.name, order, level, myopic_level, level - myopic_level)


def _checked_ages(plan: Scenario, net: int, given: Sequence[int]) -> tuple[int, ...]:
    life, ages = plan.shelf_life or 0, [_whole("stock_by_age", x, 0, LARGEST_ORDER) for x in given]
    if not life:
        if ages:
            raise BadKeyError("stock_by_age", "these goods have no shelf_life.")
        return ()
    if len(ages) > life or sum(ages) != max(net, 0):
        raise BadKeyError(
            "stock_by_age",
            f"list the {max(net, 0):,} units in stock by when they expire: at this period's close, "
            f"at the next one's, and so on, in up to {counted(life, 'figure')}.",
        )
    return (*ages, *[0] * (life - len(ages)))


def _to_ask(policy: Rule) -> Rule:
    """Only a policy with a memory is copied, since a copy for a run would keep to its table."""
    return policy if policy.traits.memoryless else policy.fresh()


def at_start(policy: Rule, plan: Scenario, capacities: Sequence[float], *, capped: bool) -> Ints:
    """Each node's order in period 1, given that period's capacity and then those announced."""
    flows = first_period(policy, plan, capacities, capped=capped).flows
    shipped, placed = flows.shipped, flows.placed
    # What the outside supplier cannot ship lapses, where any other supplier would owe it.
    lapses = [point.supplier == OUTSIDE and not point.order_delay for point in plan.network]
    main = np.s_[: len(lapses), 0, 0]
    return shipped[main] if placed is None else np.where(lapses, shipped[main], placed[main])


def first_period(
    policy: Rule, plan: Scenario, capacities: Sequence[float], *, capped: bool
) -> Block:
    """Play period 1, so that states, order rules and sharing out are those of a simulation.

    Unless `capped`, no capacity limits this period's orders.
    """
    world = World(plan.with_changes({"shocks": (), "announcements": Announcements()}))
    network, draws = world.network, world.draw(Streams(0, range(1)), 0, 1)
    known = np.array([[min(each, UNLIMITED) for each in capacities]], np.int64)
    by_node = draws.node_capacity.copy()
    by_node[: len(network)] = UNLIMITED
    if capped:
        for k, point in enumerate(network):
            if point.capacity is not None:
                by_node[k] = point.capacity.pmfs()[0].quantile(0.5)
    else:
        known[0, 0] = UNLIMITED
    draws = draws._replace(calm_capacity=known, node_capacity=by_node)
    if not plan.nodes and not policy.is_users:
        asked = _to_ask(policy)
        policy = Custom(lambda state: asked(state))
    (block,) = simpy_engine.run(world, policy, [draws])
    return block


def levels_at_start(policy: Rule, plan: Scenario, announced: Sequence[float]) -> list[int | None]:
    """Each node's level in period 1, where a planner for a network names one."""
    if isinstance(policy, EchelonPolicy):
        return list(policy.levels(1, announced).values())
    return [None] * len(plan.network)


def checked_window(plan: Scenario, period: int, announced: Sequence[float]) -> tuple[float, ...]:
    window = tuple(checked_capacity("announced", figure) for figure in announced)
    if len(window) != (needed := window_length(plan, period)):
        raise BadKeyError(
            "announced",
            f"period {period} needs {counted(needed, 'figure')}, one for each later period that "
            f"is announced, not {len(window)}. Give the current period's with --capacity.",
        )
    return window


def window_length(plan: Scenario, period: int) -> int:
    return min(plan.aci_horizon, plan.horizon - period) if plan.horizon else plan.aci_horizon


def checked_capacity(name: str, value: float) -> float:
    return value if value == math.inf else _whole(name, value, 0, 1000 * limits.QUANTITY)


def _whole(name: str, value: float, low: int, high: int) -> int:
    return int(checked(name, value, number(low, high, whole=True)))
