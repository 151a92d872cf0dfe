"""The compiled engine for one link with a backup supplier.

Each supplier has a row of the decision's nodes and pipelines. The first node is the retailer.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from policies import Policy
from policies.decision import BACKUP, MAIN, NEVER
from scenarios.features import Feature, features
from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.closures import pointer_to
from scenarios.runtime.jit import borrowed, inlined, kernel, short_loops
from simulator.engines.block import ONE_LINK_FLOWS, BackupFlows, Block, Flows
from simulator.engines.decision_buffers import (
    ALL_VALID,
    Decider,
    DecisionBuffers,
    OrderIndex,
    advance_pipeline,
    ask,
    is_order,
    restart,
)
from simulator.engines.random_yield import good_units
from simulator.engines.targets import for_kernel
from simulator.engines.world import Draws, World

# The rows of a block's flows: those of `Flows`, and then those of `BackupFlows`.
_ORDER, _SHIPPED, _ARRIVED, _DEMAND, _SERVED, _NET, _IN_TRANSIT = range(ONE_LINK_FLOWS)
_BACKUP_ORDER, _BACKUP_SHIPPED, _BACKUP_ARRIVED, _BACKUP_IN_TRANSIT = range(7, 11)
_DUE, _GOOD = range(2)


class _Terms(NamedTuple):
    lead_time: int
    backup_lead_time: int
    backup_capacity: int
    smallest: int
    multiple: int
    lost_sales: bool
    yield_rate: float


class _Block(NamedTuple):
    first: int  # The number of periods before this block.
    capacity: Ints
    demand: Ints
    levels: Ints  # Like the reorder points, they may be empty.
    reorders: Ints
    flows: Ints  # [flow, replication, period]


def run(world: World, policy: Policy, blocks: Iterable[Draws]) -> Iterator[Block]:
    """Play one group of replications, a block at a time."""
    point, backup, decider = world.actual.retailer, world.actual.backup, Decider(world, policy)
    assert backup
    rules = point.orders.smallest, point.orders.multiple
    lead_times = point.mean_lead_time, backup.lead_time
    terms = _Terms(*lead_times, backup._limit, *rules, point.lost_sales, float(point.yield_rate))
    ledger = np.zeros((2, world.longest_lead_time + 1), np.int64)
    is_plain = not {Feature.VARYING_LEAD_TIME, Feature.YIELD, Feature.LATE_SHIPMENT}.intersection(
        features(world.actual)
    )
    for draws in blocks:
        flows = np.empty((_BACKUP_IN_TRANSIT + 1, *draws.demand.shape), np.int64)
        targets = for_kernel(decider.targets, draws)
        block = _Block(draws.first, draws.capacity, draws.demand[0], *targets, flows[:, 0])
        drawn = (part[0] if part.size else None for part in (draws.lead_time, draws.yield_draw))
        decider.play(_advance, draws, terms, block, None if is_plain else ledger, *drawn)
        main = Flows(*flows[:ONE_LINK_FLOWS])._replace(demand=draws.demand)
        yield Block(draws, main, BackupFlows(*flows[ONE_LINK_FLOWS:]))


@short_loops
@kernel
def _advance(
    buffers: DecisionBuffers,
    terms: _Terms,
    block: _Block,
    # When each main shipment on its way is due, and its good units. It is None if all arrive whole
    # and in order, and Numba then leaves out its code.
    ledger: Ints | None,
    lead_times: Ints | None,
    yield_draws: Floats | None,
) -> OrderIndex:
    """Play a block of periods, and return the index of the first invalid order, if there is one."""
    own, (first, capacities, demands, levels, reorders, flows) = borrowed((buffers, block))
    node, second, orders = own.nodes[MAIN], own.nodes[BACKUP], own.orders
    main, backup, pointer = own.pipelines[MAIN], own.pipelines[BACKUP], pointer_to(own)
    for r in range(len(capacities)):
        if first == 0:
            restart(own)
            if ledger is not None:
                for i in range(node.shipments):
                    ledger[_DUE, i], ledger[_GOOD, i] = i + 1, main[i]
        net, backup_on_way, out = node.net_inventory, second.position, flows[:, r]
        on_way, second.capacity = node.position - net - backup_on_way, terms.backup_capacity
        for p in range(demands.shape[1]):
            period, capacity, demand = first + p + 1, capacities[r, p], demands[r, p]
            node.capacity, orders[MAIN] = capacity, 0
            if len(orders) > BACKUP:
                orders[BACKUP] = 0
            if period <= own.horizon:
                level = levels[r, p] if len(levels) else NEVER
                reorder = reorders[r, p] if len(reorders) else UNLIMITED
                ask(own, (pointer, r, p, period, capacity, level, reorder))
            order, backup_order = orders[MAIN], orders[BACKUP] if len(orders) > BACKUP else 0
            if not (is_order(order) and is_order(backup_order)):
                return r, p, 0

            usable = sent = allowed(min(order, capacity), terms.smallest, terms.multiple)
            if yield_draws is not None:
                usable = good_units(sent, terms.yield_rate, yield_draws[r, p])
            if ledger is None:
                ended = arrived = advance_pipeline(node, main, sent, terms.lead_time)
            else:
                wait = terms.lead_time if lead_times is None else lead_times[r, p]
                ended, arrived = _ship(node, main, borrowed(ledger), period, wait, sent, usable)
            bought = min(backup_order, terms.backup_capacity)
            received = advance_pipeline(second, backup, bought, terms.backup_lead_time)
            on_way += sent - ended
            backup_on_way += bought - received

            net += arrived + received
            left = max(net - demand, 0)
            out[_SERVED, p] = max(net, 0) - left
            net = left if terms.lost_sales else net - demand
            node.net_inventory, node.position = net, net + on_way + backup_on_way
            node.last_demand = demand
            out[_ORDER, p], out[_SHIPPED, p], out[_ARRIVED, p] = order, sent, arrived
            out[_NET, p], out[_IN_TRANSIT, p] = net, on_way
            out[_BACKUP_ORDER, p], out[_BACKUP_SHIPPED, p] = backup_order, bought
            out[_BACKUP_ARRIVED, p], out[_BACKUP_IN_TRANSIT, p] = received, backup_on_way
        second.position = backup_on_way
    return ALL_VALID


@inlined
def _ship(
    node: Any, pipeline: Ints, ledger: Ints, now: int, wait: int, sent: int, usable: int
) -> tuple[int, int]:
    """Add a shipment, and take out all that are due. Returns their units, and the good ones."""
    due, good, count = ledger[_DUE], ledger[_GOOD], node.shipments
    pipeline[count], due[count], good[count] = sent, now + wait, usable
    node.shipments = ended = arrived = 0
    for i in range(count + 1):
        if due[i] <= now:
            ended += pipeline[i]
            arrived += good[i]
        else:
            k = node.shipments
            pipeline[k], due[k], good[k] = pipeline[i], due[i], good[i]
            node.shipments += 1
    return ended, arrived
