"""Trajectories and events as DataFrames."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from scenarios.pmf import UNLIMITED, Floats, Ints
from simulator.engines.actors import Event
from simulator.engines.block import Block, Flows
from simulator.engines.levels import windows
from simulator.engines.world import World


def trace_frame(world: World, blocks: Sequence[Block]) -> pd.DataFrame:
    """One row a period, from the blocks of one replication."""

    def joined(parts: Sequence[Ints]) -> Ints:
        return np.concatenate([np.zeros(0, np.int64), *parts])

    flows = Flows(*(joined([b.flows[k][0] for b in blocks]) for k in range(len(Flows._fields))))
    demand = joined([block.draws.demand[0] for block in blocks])
    capacity = joined([b.draws.capacity[0, : b.draws.demand.shape[1]] for b in blocks])
    period = np.arange(1, len(demand) + 1)
    closing_position = flows.net_inventory + flows.in_transit
    lost = demand - flows.served if world.actual.lost_sales else np.zeros_like(demand)
    limited = capacity < UNLIMITED
    return pd.DataFrame(
        {
            "period": period,
            "capacity": capacity if limited.all() else np.where(limited, capacity, np.inf),
            **_announced(world, blocks, period),
            "inventory_position": np.r_[world.actual.initial_inventory, closing_position][:-1],
            "order": flows.order,
            "shipped": flows.shipped,
            "arrived": flows.arrived,
            "spoiled": flows.shipped - flows.arrived - np.diff(flows.in_transit, prepend=0),
            "demand": demand,
            "served": flows.served,
            "lost": lost,
            "net_inventory": flows.net_inventory,
            "in_transit": flows.in_transit,
            **cost_columns(world, period, flows.shipped, flows.net_inventory, lost),
        }
    )


def cost_columns(
    world: World, period: Ints, shipped: Ints, net: Ints, lost: Ints
) -> dict[str, Floats]:
    """Each period's costs. `counted_cost` is what it adds to the cost that is reported."""
    costs = world.actual.costs
    holding = float(costs.holding) * np.maximum(net, 0)
    shortage = float(costs.shortage) * (np.maximum(-net, 0) + lost)
    ordering = float(costs.fixed_order) * (shipped > 0) + float(costs.unit) * shipped
    counted = holding + shortage + ordering
    if world.horizon:
        reachable = period > world.plan.mean_lead_time
        counted = ((holding + shortage) * reachable + ordering) * world.plan.discount ** (
            period - 1
        )
    return {
        "holding_cost": holding,
        "shortage_cost": shortage,
        "order_cost": ordering,
        "cost": holding + shortage + ordering,
        "counted_cost": counted,
    }


def event_frame(log: Sequence[Event]) -> pd.DataFrame:
    return pd.DataFrame(log, columns=list(Event._fields))


def _announced(world: World, blocks: Sequence[Block], period: Ints) -> dict[str, Floats]:
    parts = [
        windows(b.draws, 0, b.draws.demand.shape[1], world.window, world.on_time)[1].T
        for b in blocks
    ]
    figures = np.concatenate([np.zeros((0, world.window)), *parts])
    last = world.horizon or np.inf
    return {
        f"announced_{k + 1}": np.where(period + k + 1 <= last, figures[:, k], np.nan)
        for k in range(world.window)
    }
