"""Trajectories and events as DataFrames."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from scenarios.costs import Rates, holding_cost, order_cost, shortage_cost
from scenarios.pmf import UNLIMITED, Floats, Ints
from simulator.engines.block import BackupFlows, Block, Flows
from simulator.engines.simpy_model.log import Event
from simulator.engines.targets import shown_capacity, windows
from simulator.engines.world import World


def trace_frame(world: World, blocks: Sequence[Block]) -> pd.DataFrame:
    """One row a period, and in a network a node, from the blocks of one replication."""
    network = world.network

    def joined(parts: Sequence[Ints | None]) -> Ints:
        """[period, node]. What one link does not have is 0."""
        shapes = (block.draws.demand.shape for block in blocks)
        filled = [
            np.zeros(s, np.int64) if x is None else x for x, s in zip(parts, shapes, strict=True)
        ]
        return np.concatenate([np.zeros((0, len(network)), np.int64), *(x[:, 0].T for x in filled)])

    def by_node(key: str) -> Any:
        return np.array([getattr(point, key) for point in network])

    flows = Flows(*(joined([b.flows[k] for b in blocks]) for k in range(len(Flows._fields))))
    backup = None
    if world.backup:
        parts = range(len(BackupFlows._fields))
        backup = BackupFlows(*(joined([b.backup and b.backup[k] for b in blocks]) for k in parts))
    period = np.arange(1, len(flows.demand) + 1)[:, None]
    capacity = joined([_capacity(world, block) for block in blocks])
    limited = capacity < UNLIMITED
    position = flows.net_inventory + flows.in_transit + np.asarray(flows.on_order)
    start = by_node("initial_position")
    if backup and world.backup:
        position, start = position + backup.in_transit, start + sum(world.backup.initial_pipeline)
    opening = [[sum(point.initial_pipeline) for point in network]]
    columns = {
        "period": period,
        "node": np.array(list(network.numbers), dtype=object),
        "capacity": capacity if limited.all() else np.where(limited, capacity, np.inf),
        **_announced(world, blocks, period),
        "inventory_position": np.vstack([start, position])[:-1],
        "order": flows.order,
        "shipped": flows.shipped,
        "arrived": flows.arrived,
        "spoiled": flows.shipped - flows.arrived - np.diff(flows.in_transit, 1, 0, opening),
        "demand": flows.demand,
        "served": flows.served,
        "lost": np.where(by_node("lost_sales"), flows.demand - flows.served, 0),
        "net_inventory": flows.net_inventory,
        "in_transit": flows.in_transit,
        "stock": flows.stock,
        "backlog": flows.backlog,
        "on_order": flows.on_order,
        **({f"backup_{name}": x for name, x in backup._asdict().items()} if backup else {}),
        **cost_columns(world, period, flows, backup),
    }
    left_out = () if world.is_network else ("node", "stock", "backlog", "on_order")
    return pd.DataFrame(
        {
            name: np.broadcast_to(column, flows.demand.shape).flatten()
            for name, column in columns.items()
            if name not in left_out
        }
    )


def cost_columns(
    world: World, period: Ints | int, flows: Flows, backup: BackupFlows | None
) -> dict[str, Floats]:
    """The costs of `flows` by [period, node]. `counted_cost` is what adds to the reported cost."""
    rates = Rates._make(world.rates[name] for name in Rates._fields)
    holding = holding_cost(rates, flows.stock, flows.in_transit)
    shortage = shortage_cost(rates, flows.backlog, flows.demand - flows.served)
    ordering = order_cost(rates, flows.shipped > 0, flows.shipped)
    by_supplier = {}
    if backup and world.backup:
        bought = order_cost(world.backup.costs, backup.shipped > 0, backup.shipped)
        ordering, by_supplier = ordering + bought, {"backup_cost": bought}
    counted = holding + shortage + ordering
    if world.horizon:
        counted = np.where(period > world.uncosted, counted, ordering)
        counted *= world.plan.discount ** (period - 1)
    return {
        "holding_cost": holding,
        "shortage_cost": shortage,
        "order_cost": ordering,
        **by_supplier,
        "cost": holding + shortage + ordering,
        "counted_cost": counted,
    }


def event_frame(world: World, log: Sequence[Event]) -> pd.DataFrame:
    table = pd.DataFrame(log, columns=list(Event._fields))
    if table["concerns"].isna().any():
        table["concerns"] = table["concerns"].astype("Int64")
    return table if world.is_network else table.drop(columns="node")


def _capacity(world: World, block: Block) -> Ints:
    """What each node was shown."""
    return np.stack([shown_capacity(world, block.draws, k) for k in range(len(world.network))])


def _announced(world: World, blocks: Sequence[Block], period: Ints) -> dict[str, Floats]:
    parts = [windows(b.draws, 0, b.draws.periods, world.window, world.on_time)[1].T for b in blocks]
    announced = np.concatenate([np.zeros((0, world.window)), *parts])
    last = world.horizon or np.inf
    return {
        f"announced_{k + 1}": np.where(period + k + 1 <= last, announced[:, k : k + 1], np.nan)
        for k in range(world.window)
    }
