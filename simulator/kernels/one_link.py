"""The compiled engine for one link.

A policy whose targets do not depend on stock gives a whole block's at once. Any other is asked for
its order in each period.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from policies.decision import NEVER, Targets
from policies.level_rule import LevelRule, Scheduled, orders_by_level
from policies.ordering import Ordering, order_quantity
from policies.rule import Rule
from scenarios.features import LINK_BASICS, Feature, beyond
from scenarios.network import StockPoint
from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.closures import pointer_to
from scenarios.runtime.jit import ZERO, borrowed, inlined, kernel
from simulator.engines.block import Block, CostedFlows, Flows
from simulator.engines.rules.random_yield import good_units
from simulator.engines.targets import BlockTargets, ScheduleTargets, for_kernel
from simulator.engines.world import Draws, World
from simulator.kernels.decision_buffers import (
    ALL_VALID,
    Decider,
    DecisionBuffers,
    OrderIndex,
    Question,
    advance_pipeline,
    ask,
    is_order,
    observe,
    restart,
)

_WITH_ANY_POLICY = {*LINK_BASICS, Feature.SHOCKS}
# Other policies are shown the pipeline, which this kernel can keep only if nothing overtakes.
_WITH_LEVELS = {*_WITH_ANY_POLICY, Feature.VARYING_LEAD_TIME}
# By so many periods, calling a decision has taken as long as compiling it into the loop would.
WORTH_INLINING = 150_000_000
_periods_played = Counter[object]()


class OrderRules(NamedTuple):
    """How the policy rounds its orders, and the supplier's smallest shipment and pack size."""

    ordering: Ordering = Ordering()
    smallest: int = 1
    multiple: int = 1


class LinkTerms(NamedTuple):
    lead_time: int
    lost_sales: bool
    yield_rate: float


class LinkBlock(NamedTuple):
    """The arrays that `advance` reads and fills for one block."""

    first: int  # The number of periods before this block.
    capacity: Ints
    targets: tuple[Ints, Ints]  # Levels and reorder points. Either may be empty.
    stocks: Ints  # [replication, net inventory/in transit], carried from block to block.
    due: Ints  # [good/spoiled units, replication, period of arrival]
    flows: CostedFlows  # Demand is given, and the rest is filled in.
    order: Ints


def can_run(world: World, policy: Rule) -> bool:
    """Whether this kernel covers the run. If not, the network's kernel plays the link."""
    return not beyond(world.actual, _WITH_LEVELS if orders_by_level(policy) else _WITH_ANY_POLICY)


def rules_of(world: World, policy: Rule) -> OrderRules:
    orders = world.actual.retailer.orders
    ordering = policy.ordering() if orders_by_level(policy) else Ordering()
    return OrderRules(ordering, orders.smallest, orders.multiple)


def terms_of(point: StockPoint) -> LinkTerms:
    return LinkTerms(point.mean_lead_time, point.lost_sales, float(point.yield_rate))


def opening(point: StockPoint, replications: int) -> tuple[Ints, Ints]:
    """A `LinkBlock`'s stocks before period 1, and the first columns of what is due."""
    stocks = np.tile([point.initial_inventory, sum(point.initial_pipeline)], (replications, 1))
    kinds = 2 if point.yield_rate < 1 else 1
    due = np.zeros((kinds, replications, point.longest_lead_time), np.int64)
    due[0, :, : len(point.initial_pipeline)] = point.initial_pipeline
    return stocks, due


def targets_of(world: World, policy: LevelRule) -> Callable[[Draws], Targets]:
    if isinstance(policy, Scheduled):
        return ScheduleTargets(world, policy.schedule)
    return BlockTargets(world, policy.targets, policy.reads())


def run(world: World, policy: Rule, blocks: Iterable[Draws]) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    targets: Callable[[Draws], Targets] | None
    if orders_by_level(policy):
        decider, targets = None, targets_of(world, policy)
    else:
        decider = Decider(world, policy)
        targets = decider.targets
    point, rules = world.actual.retailer, rules_of(world, policy)
    longest, terms = point.longest_lead_time, terms_of(point)
    for draws in blocks:
        _, rows, count = draws.demand.shape
        if draws.first == 0:
            stocks, carried = opening(point, rows)
        lead_times = draws.lead_time[0] if draws.lead_time.size else None
        yield_draws = draws.yield_draw[0] if draws.yield_draw.size else None
        # With a fixed lead time each period gets one shipment, which overwrites what was there.
        blank = np.empty if lead_times is None else np.zeros
        due = blank((len(carried), rows, count + longest), np.int64)
        due[:, :, :longest] = carried
        flows = CostedFlows(draws.demand, *np.empty((4, 1, rows, count), np.int64))
        order = np.empty_like(flows.shipped) if decider or rules.smallest > 1 else flows.shipped
        levels, reorders = for_kernel(targets, draws)
        block = LinkBlock(
            draws.first, draws.capacity, (levels, reorders), stocks, due, flows, order
        )
        needs_rules = reorders.size or rules != OrderRules()
        arguments = terms, block, rules if needs_rules else None, lead_times, yield_draws
        if decider:
            decider.play(advance, draws, *arguments, *to_inline(decider, draws.demand.size))
        else:
            advance(None, *arguments, None, None)
        carried, arrived = due[:, :, count:], due[:1, :, :count]
        yield Block(draws, Flows(order=order, arrived=arrived, **flows._asdict()))


def to_inline(decider: Decider, periods: int) -> tuple[Any, Any]:
    """The `decide` and `tables` for `advance`, which is about to play so many `periods`."""
    decide, tables = decider.decision[:2]
    _periods_played[decide] += periods
    return (decide, tables) if _periods_played[decide] > WORTH_INLINING else (None, None)


@kernel
def advance(
    # Numba compiles away the branch of each argument that is None, but not of a tuple's field.
    buffers: DecisionBuffers | None,
    terms: LinkTerms,
    block: LinkBlock,
    rules: OrderRules | None,
    lead_times: Ints | None,
    yield_draws: Floats | None,
    decide: Any,  # With its `tables`, the decision to inline. If None, `buffers` has its address.
    tables: Any,
) -> OrderIndex:
    """Play a block of periods, and return the index of the first invalid order, if there is one."""
    first, capacities, (levels, reorders), stocks, due, flows, orders = borrowed(block)
    lead_time, lost_sales, yield_rate = terms
    if buffers is not None:
        pointer = pointer_to(buffers)
    for r in range(len(capacities)):
        capacity, demand, served = capacities[r], flows.demand[0, r], flows.served[0, r]
        closing, in_transit = flows.net_inventory[0, r], flows.in_transit[0, r]
        shipped, order = flows.shipped[0, r], orders[0, r]
        good, spoiled = due[0, r], due[-1, r]
        net, on_way = stocks[r, 0], stocks[r, 1]
        if buffers is not None and first == 0:
            restart(buffers)
        for p in range(len(demand)):
            position = net + on_way
            if buffers is None and rules is None:
                sent = min(max(levels[r, p], position), position + capacity[p]) - position
            else:
                level = levels[r, p] if len(levels) else NEVER
                reorder = reorders[r, p] if len(reorders) else UNLIMITED
                if buffers is not None:
                    period = first + p + 1
                    question = pointer, r, p, period, capacity[p], level, reorder, ZERO
                    stock = net, position
                    order[p] = _ask_policy(borrowed(buffers), decide, tables, stock, question)
                    if not is_order(order[p]):
                        return r, p, 0
                elif rules is not None:
                    ordering = rules.ordering
                    order[p] = order_quantity(ordering, level, reorder, net, position, capacity[p])
                sent = min(order[p], capacity[p])
                if rules is not None:
                    sent = allowed(sent, rules.smallest, rules.multiple)
            usable = shipped[p] = sent
            if buffers is not None:
                seen = borrowed(buffers)
                seen.nodes[0].last_demand = demand[p]
                advance_pipeline(seen.nodes[0], seen.pipelines[0], sent, lead_time)

            arrives = np.uint64(p + (lead_time if lead_times is None else lead_times[r, p]))
            if yield_draws is not None:
                usable = good_units(sent, yield_rate, yield_draws[r, p])
                spoiled[arrives] = sent - usable + (0 if lead_times is None else spoiled[arrives])
                on_way -= spoiled[p]
            good[arrives] = usable + (0 if lead_times is None else good[arrives])
            on_way += sent - good[p]
            net += good[p]

            left = max(net - demand[p], 0)
            served[p] = max(net, 0) - left
            net = left if lost_sales else net - demand[p]
            closing[p], in_transit[p] = net, on_way
        stocks[r, 0], stocks[r, 1] = net, on_way
    return ALL_VALID


@inlined
def _ask_policy(
    buffers: DecisionBuffers, decide: Any, tables: Any, stock: tuple[int, int], question: Question
) -> int:
    """The policy's order, or 0 after the horizon."""
    _, _, _, period, capacity, _, _, _ = question
    node = buffers.nodes[0]
    node.net_inventory, node.position = stock
    node.capacity = capacity
    buffers.orders[0] = 0
    if period <= buffers.horizon:
        if decide is None:
            ask(buffers, question)
        else:
            observation = observe(buffers, *question[1:])
            decide(borrowed(tables), observation, buffers.memory, buffers.orders)
    return int(buffers.orders[0])
