"""Trajectories and events as DataFrames."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from scenarios.costs import Rates, waste_cost
from scenarios.network import NO_BACKUP
from scenarios.pmf import UNLIMITED, Floats, Ints
from simulator.engines.block import Block, Flows, charges
from simulator.engines.targets import shown_capacity, windows
from simulator.engines.world import World
from simulator.model.log import Event

# The columns that each backup adds, with `backup_` before their names.
_OF_BACKUP = ("order", "shipped", "arrived", "in_transit")
_OF_NETWORK = ("node", "stock", "backlog", "on_order")


def trace_frame(world: World, blocks: Sequence[Block]) -> pd.DataFrame:
    """One row a period, and in a network a node, from the blocks of one replication."""
    network = world.network
    by_link = Flows._make(_joined(world, blocks, name) for name in Flows._fields)
    flows, backup = _main_and_backup(world, by_link)
    period = np.arange(1, len(flows.demand) + 1)[:, None]
    capacity = _by_period(len(network), [_capacity(world, block) for block in blocks])
    is_limited = capacity < UNLIMITED
    opening = [[sum(point.initial_pipeline) for point in network]]
    loses_sales = [point.lost_sales for point in network]
    columns = {
        "period": period,
        "node": np.array(list(network.numbers), dtype=object),
        "capacity": capacity if is_limited.all() else np.where(is_limited, capacity, np.inf),
        **_announced(world, blocks, period),
        "inventory_position": _positions(world, blocks, flows, backup),
        "order": flows.order,
        "shipped": flows.shipped,
        "arrived": flows.arrived,
        "spoiled": flows.shipped - flows.arrived - np.diff(flows.in_transit, 1, 0, opening),
        "demand": flows.demand,
        "served": flows.served,
        "lost": np.where(loses_sales, flows.demand - flows.served, 0),
        **({"expired": flows.expired} if world.expires else {}),
        "net_inventory": flows.net_inventory,
        "in_transit": flows.in_transit,
        "stock": flows.stock,
        "backlog": flows.backlog,
        "on_order": flows.on_order,
    }
    if network.backups:
        columns |= {f"backup_{name}": getattr(backup, name) for name in _OF_BACKUP}
    if any(network.lends_to):
        lent = [by_link.shipped[:, rows].sum(axis=1) for rows in network.lends_to]
        columns["lent"] = np.column_stack(lent)
    columns |= cost_columns(world, period, by_link)
    return pd.DataFrame(
        {
            name: np.broadcast_to(column, flows.demand.shape).flatten()
            for name, column in columns.items()
            if world.is_network or name not in _OF_NETWORK
        }
    )


def cost_columns(world: World, period: Ints | int, by_link: Flows) -> dict[str, Floats]:
    """From flows as [period, link], costs as [period, node]. `counted_cost` is what is reported."""
    rates = Rates._make(world.rates[name] for name in Rates._fields)
    unmet, shipped = by_link.demand - by_link.served, by_link.shipped
    costs = charges(rates, by_link.stock, by_link.backlog, by_link.in_transit, unmet, shipped)
    nodes = len(world.network)
    holding, shortage, ordering = (x[..., :nodes] + _of_backups(world, x) for x in costs)
    columns = {"holding_cost": holding, "shortage_cost": shortage, "order_cost": ordering}
    if world.expires:
        columns["waste_cost"] = waste_cost(rates, by_link.expired)[..., :nodes]
    counted = np.asarray(sum(columns.values()))
    if world.network.backups:
        columns["backup_cost"] = _of_backups(world, costs[2])
    columns["cost"] = counted
    if world.horizon:
        counted = np.where(period > world.uncosted, counted, ordering)
        counted *= world.plan.discount ** (period - 1)
    return columns | {"counted_cost": counted}


def _by_period(width: int, parts: Sequence[Ints]) -> Ints:
    """[period, row], from blocks of one replication that are each [row, 1, period]."""
    return np.concatenate([np.zeros((0, width), np.int64), *(part[:, 0].T for part in parts)])


def _joined(world: World, blocks: Sequence[Block], flow: str) -> Ints:
    """One flow as [period, link]. What one link does not have is 0."""
    parts = [(getattr(block.flows, flow), block.flows.order) for block in blocks]
    return _by_period(len(world.rates), [0 * like if x is None else x for x, like in parts])


def _main_and_backup(world: World, by_link: Flows) -> tuple[Flows, Flows]:
    parts: Any = by_link
    main = Flows._make(part[:, : len(world.network)] for part in parts)
    return main, Flows._make(_of_backups(world, part) for part in parts)


def _of_backups(world: World, by_link: Any) -> Any:
    """For each node, its backup's figure or else 0."""
    rows = np.array(world.network.backup_of)
    return np.where(rows == NO_BACKUP, 0, by_link[..., rows])


def _positions(world: World, blocks: Sequence[Block], flows: Flows, backup: Flows) -> Ints:
    """What each node saw: its position at the last close, less any orders that it had heard."""
    closing = flows.net_inventory + flows.in_transit + backup.in_transit + flows.on_order
    positions = np.vstack([[point.opening_position for point in world.network], closing])[:-1]
    in_turn = list(blocks[0].in_turn) if blocks else []
    positions[:, in_turn] -= flows.demand[:, in_turn]
    return positions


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
