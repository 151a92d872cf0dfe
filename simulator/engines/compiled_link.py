"""The compiled engine for one link.

A policy whose targets do not depend on stock gives a whole block's at once. Any other is asked for
its order in each period.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from policies import OrderUpTo, Policy
from policies.decision import NEVER, Observation, Targets, example_arguments
from policies.order_up_to import follows_schedule, orders_by_level
from policies.ordering import Ordering, order_quantity
from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import borrowed, inlined, kernel, with_function
from simulator.engines.block import Block, Flows
from simulator.engines.decision_buffers import (
    NOWHERE,
    Asking,
    Place,
    Told,
    asking_of,
    is_order,
    refuse,
    restart,
    told_of,
    window_at,
)
from simulator.engines.random_yield import good_units
from simulator.engines.targets import NO_TARGETS, BlockTargets, ScheduleTargets
from simulator.engines.world import Draws, World

Rules = tuple[Ordering, int, int]  # The policy's, then the supplier's smallest order and pack.
NO_RULES = Ordering(), 1, 1


def can_run(world: World, policy: Policy) -> bool:
    """Only the network's loop shows a policy shipments that overtake each other."""
    is_on_time = isinstance(world.network[0].lead_time, int)
    return orders_by_level(policy) or (is_on_time and not world.is_network)


def rules_of(world: World, policy: Policy) -> Rules:
    orders = world.actual.retailer.orders
    ordering = policy._ordering() if orders_by_level(policy) else Ordering()
    return ordering, orders.smallest, orders.multiple


def targets_of(world: World, policy: OrderUpTo) -> Callable[[Draws], Targets]:
    if follows_schedule(policy):
        return ScheduleTargets(world, policy.schedule)
    return BlockTargets(world, policy._targets, policy._reads())


def run(world: World, policy: Policy, blocks: Iterable[Draws]) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    targets: Callable[[Draws], Targets] | None
    if orders_by_level(policy):
        decision, targets = None, targets_of(world, policy)
    else:
        decision = policy._decision([policy])
        assert decision is not None
        targets = decision.targets and BlockTargets(world, decision.targets, decision.reads)
        asking, example = asking_of(world, decision), example_arguments(decision.tables)
    point, rules = world.actual.retailer, rules_of(world, policy)
    longest, lead_time, lost_sales = point.longest_lead_time, point.mean_lead_time, point.lost_sales
    yield_rate = float(point.yield_rate) if point.yield_rate < 1 else None
    cuts_orders = decision is not None or point.orders.smallest > 1
    for draws in blocks:
        _, rows, count = draws.demand.shape
        if draws.first == 0:
            stocks = np.tile([point.initial_inventory, sum(point.initial_pipeline)], (rows, 1))
            carried = np.zeros((1 if yield_rate is None else 2, rows, longest), np.int64)
            carried[0, :, : len(point.initial_pipeline)] = point.initial_pipeline
        # What is due in each period: the good units, and with random yield the spoiled ones.
        # With a fixed lead time each period gets one shipment, which overwrites what was there.
        lead_times = draws.lead_time[0] if draws.lead_time.size else None
        blank = np.empty if lead_times is None else np.zeros
        due = blank((len(carried), rows, count + longest), np.int64)
        due[:, :, :longest] = carried
        out = np.empty((5 if cuts_orders else 4, 1, rows, count), np.int64)
        levels, reorders = targets(draws) if targets else (NO_TARGETS, None)
        is_plain = rules == NO_RULES and reorders is None and decision is None
        arguments = (
            (draws.first, draws.demand, draws.capacity),
            (levels, NO_TARGETS if reorders is None else reorders),
            stocks,
            due,
            out,
            None if is_plain else rules,
            None if yield_rate is None else (yield_rate, draws.yield_draw),
            lead_times,
            lead_time,
            lost_sales,
        )
        if decision is None:
            advance(None, None, None, *arguments)
        else:
            rest = asking, told_of(world, draws), *arguments
            failed = with_function(advance, decision.decide, example, *rest, calls=rows * count)
            if failed != NOWHERE:
                refuse(world, policy, decision, asking, draws, failed)
        carried, arrived = due[:, :, count:], due[:1, :, :count]
        yield Block(draws, Flows(out[-1], out[3], arrived, draws.demand, out[0], out[1], out[2]))


@kernel
def advance(
    # Numba compiles away the branch of each argument that is None.
    decide: Any,
    asking: Asking | None,
    told: Told | None,
    draws: tuple[int, Ints, Ints],  # The first three parts of `Draws`.
    targets: tuple[Ints, Ints],  # Levels and reorder points. Either may be empty.
    stocks: Ints,  # [replication, net inventory/in transit], carried from block to block
    due: Ints,
    out: Ints,  # Served, net inventory, in transit, shipped, and last the order if that differs.
    rules: Rules | None,
    random_yield: tuple[float, Floats] | None,  # The rate, and the draws.
    lead_times: Ints | None,
    lead_time: int,
    lost_sales: bool,
) -> Place:
    """Returns the place of an order that is not one, if any."""
    (first, demands, capacities), (levels, reorders), due, out = borrowed(
        (draws, targets, due, out)
    )
    for r in range(len(capacities)):
        capacity, demand = capacities[r], demands[0, r]
        served, closing, in_transit = out[0, 0, r], out[1, 0, r], out[2, 0, r]
        shipped, order = out[3, 0, r], out[-1, 0, r]
        good, spoiled = due[0, r], due[-1, r]
        net, on_way = stocks[r, 0], stocks[r, 1]
        if asking is not None and first == 0:
            restart(asking)
        for p in range(len(demand)):
            position = net + on_way
            if rules is None:
                sent = min(max(levels[r, p], position), position + capacity[p]) - position
            else:
                level = levels[r, p] if len(levels) else NEVER
                reorder = reorders[r, p] if len(reorders) else UNLIMITED
                if asking is None or told is None:
                    order[p] = order_quantity(rules[0], level, reorder, net, position, capacity[p])
                else:
                    own, period = borrowed(asking), first + p + 1
                    node, own.orders[0] = own.nodes[0], 0.0
                    node.net_inventory, node.position, node.capacity = net, position, capacity[p]
                    if period <= own.horizon:
                        announced = window_at(borrowed(told), r, p, own.horizon - period)
                        observation = Observation(
                            period, capacity[p], announced, level, reorder, own.nodes, own.pipelines
                        )
                        decide(own.tables, observation, own.memory, own.orders)
                    if not is_order(own.orders[0]):
                        return r, p, 0
                    order[p] = int(own.orders[0])
                sent = allowed(min(order[p], capacity[p]), rules[1], rules[2])
            sound = shipped[p] = sent
            if asking is not None:
                _remember(borrowed(asking), sent, demand[p], lead_time)

            arrives = np.uint64(p + (lead_time if lead_times is None else lead_times[r, p]))
            if random_yield is not None:
                sound = good_units(sent, random_yield[0], random_yield[1][0, r, p])
                spoiled[arrives] = sent - sound + (0 if lead_times is None else spoiled[arrives])
                on_way -= spoiled[p]
            good[arrives] = sound + (0 if lead_times is None else good[arrives])
            on_way += sent - good[p]
            net += good[p]

            left = max(net - demand[p], 0)
            served[p] = max(net, 0) - left
            net = left if lost_sales else net - demand[p]
            closing[p], in_transit[p] = net, on_way
        stocks[r, 0], stocks[r, 1] = net, on_way
    return NOWHERE


@inlined
def _remember(asking: Asking, sent: int, demand: int, lead_time: int) -> None:
    """Keep what the next period's decision sees of this one."""
    node, pipeline = asking.nodes[0], asking.pipelines[0]
    node.last_demand = demand
    if node.shipments < lead_time:
        pipeline[node.shipments] = sent
        node.shipments += 1
    else:
        for i in range(lead_time - 1, -1, -1):  # Each moves up, and the oldest has arrived.
            pipeline[i], sent = sent, pipeline[i]
