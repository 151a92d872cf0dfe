"""How compiled code asks a policy for its orders.

Whatever does not depend on stock is worked out for many decisions at once: an `Outlook` goes in,
and `Targets` come out. The rest is a compiled function that is called once a period:

    decide(tables, observation, memory, orders)

It reads the policy's own `tables` and the `Observation`, may change its `memory`, and writes each
node's order into `orders`. `FAILED` there stands for no valid order. Each backup is laid out as a
further node, of which only the capacity, the shipments and the order count.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from policies.state import BackupState, NodeState, State
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import inlined

NEVER = -UNLIMITED  # A level or a reorder point that no position is below.
NO_DEMAND_YET = -1
FAILED = -1
MAIN, BACKUP = 0, 1  # Where each supplier of one link is, among the nodes.
Turns = tuple[tuple[int, ...], ...]  # The numbers of the nodes, in groups that order together.

NODE = np.dtype(
    [
        ("net_inventory", np.int64),
        ("position", np.int64),
        ("capacity", np.int64),  # UNLIMITED if there is no limit.
        ("last_demand", np.int64),  # NO_DEMAND_YET in period 1.
        ("shipments", np.int64),  # How many entries of its row of `pipelines` count.
        ("orders_on_way", np.int64),
        ("shelf_life", np.int64),  # So many entries at the end of that row are its stock by age.
    ],
    align=True,
)


class Outlook(NamedTuple):
    """What is known at each of many decisions, apart from stock."""

    periods: Ints
    announced: Floats  # [decision, periods ahead]
    # These two are left empty for a policy that does not read them.
    capacity: Floats  # The node's own or, in a decision for several, the outside supplier's.
    last_demand: Ints

    @staticmethod
    def of(state: State) -> "Outlook":
        return Outlook(
            np.array([state.period], np.int64),
            np.array([state.announced], np.float64),
            np.array([state.capacity], np.float64),
            np.array([NO_DEMAND_YET if state.last_demand is None else state.last_demand], np.int64),
        )

    def rows(self, chosen: NDArray[Any]) -> "Outlook":
        return Outlook._make(part[chosen] if len(part) else part for part in self)


class Targets(NamedTuple):
    """For each decision, the level to order up to, and the highest position at which to do so."""

    levels: Ints
    reorders: Ints | None = None  # None for any position below the level.


class Reads(NamedTuple):
    """Which parts of an outlook a policy's targets depend on, beside the period."""

    announced: bool
    capacity: bool = False
    last_demand: bool = False


class Observation(NamedTuple):
    """One period of one replication, just before ordering."""

    period: int
    capacity: int  # The outside supplier's, or UNLIMITED.
    announced: Floats
    level: int  # With `reorder`, this decision's `Targets`, if the policy has any.
    reorder: int
    nodes: NDArray[Any]  # One `NODE` record for each node.
    pipelines: Ints  # [node, shipment], oldest first.
    deciding: NDArray[np.uint32]  # The nodes whose turn it is. A central policy may ignore it.


def state_values(observation: Observation, k: int) -> tuple[Any, Any]:
    """What node k sees: the fields of a `State`, and those of a `NodeState` after its name.

    Users' compiled rules get their states from a compiled copy of this function.
    """
    node, announced, pipelines = observation.nodes[k], observation.announced, observation.pipelines
    capacity, outside, last_demand = node["capacity"], observation.capacity, node["last_demand"]
    state = (
        observation.period,
        int(node["net_inventory"]),
        int(node["position"]),
        int(capacity) if capacity < UNLIMITED else math.inf,
        as_tuple(announced, 0, len(announced)),
        as_tuple(pipelines, k * pipelines.shape[1], node["shipments"]),
        None if last_demand == NO_DEMAND_YET else int(last_demand),
    )
    return state, (int(node["orders_on_way"]), int(outside) if outside < UNLIMITED else math.inf)


@inlined
def backup_row(observation: Observation, k: Any) -> Any:
    """Where node k's backup is, for a decision whose nodes all have one."""
    return len(observation.nodes) // 2 + k


def backup_values(observation: Observation, row: int) -> tuple[Any, Any]:
    """The fields of a `BackupState` after those of a `State`, for the backup in this `row`."""
    node, pipelines = observation.nodes[row], observation.pipelines
    capacity = int(node["capacity"]) if node["capacity"] < UNLIMITED else math.inf
    return as_tuple(pipelines, row * pipelines.shape[1], node["shipments"]), capacity


def ages_at(observation: Observation, k: int) -> Any:
    """Node k's `stock_by_age`."""
    life, pipelines = observation.nodes[k]["shelf_life"], observation.pipelines
    return as_tuple(pipelines, (k + 1) * pipelines.shape[1] - life, life)


@inlined
def stock_lasting(observation: Observation, periods: int, planned_life: int) -> int:
    """One link's stock that can be sold for so many `periods` after this. With no age it is new."""
    node, row = observation.nodes[MAIN], observation.pipelines[MAIN]
    if not node.shelf_life:
        return int(max(node.net_inventory, 0)) if periods == planned_life - 1 else 0
    return int(row[len(row) - node.shelf_life + periods]) if periods < node.shelf_life else 0


def as_tuple(array: NDArray[Any], start: int, size: int) -> tuple[float, ...]:
    """Part of a contiguous array of quantities. In compiled code it is a view, and not a copy."""
    return tuple(int(x) if x < math.inf else x for x in array.flat[start : start + size].tolist())


@cache
def argument_types() -> Any:
    """The Numba type of what `decide` is called with after its tables, as one tuple."""
    nodes, pipelines = np.zeros(0, NODE), np.zeros((0, 0), np.int64)
    observation = Observation(0, 0, np.zeros(0), 0, 0, nodes, pipelines, first_nodes(0))
    return numba.typeof((observation, np.zeros(0), np.zeros(0, np.int64)))


def first_nodes(count: int) -> NDArray[np.uint32]:
    return np.arange(count, dtype=np.uint32)


def _replay_nothing(state: State, node: int, memory: Floats) -> None:
    pass


class Member(NamedTuple):
    """A part of a `combined` decision."""

    nodes: tuple[int, ...]
    decision: "Decision"


class Decision(NamedTuple):
    decide: Callable[[Any, Observation, Floats, Ints], None]  # A Numba function.
    tables: Any  # The policy's own data: numbers, arrays and tuples of them.
    memory: Floats = np.zeros(0)  # Its values at the start of a replication.
    targets: Callable[[Outlook], Targets] | None = None
    reads: Reads = Reads(announced=False)
    # After an invalid order, this makes the same call in Python, so as to raise Python's error.
    replay: Callable[[State, int, Floats], None] = _replay_nothing
    # Only a `combined` decision has these. Its members have the targets.
    members: tuple[Member, ...] = ()
    channels: tuple[Member, ...] = ()  # The members to ask for targets, each once.
    kept: object = None  # What the addresses in its tables point to.
    uses_backup: bool = False  # It writes the orders from backups too.

    def call(self, states: Sequence[State], capacity: float, memory: Floats) -> Ints:
        """The orders for one period, from Python. `capacity` is the outside supplier's."""
        first, level, reorder = states[0], NEVER, UNLIMITED
        if self.targets is not None:
            outlook = Outlook.of(first)
            if len(states) > 1:
                outlook = outlook._replace(capacity=np.array([capacity], np.float64))
            if not self.reads.announced:
                outlook = outlook._replace(announced=np.empty((1, 0)))
            levels, reorders = self.targets(outlook)
            level, reorder = int(levels[0]), UNLIMITED if reorders is None else int(reorders[0])
        if self.uses_backup and not isinstance(first, BackupState):
            states = [BackupState(first, stock_by_age=first.stock_by_age)]
        observation = observation_of(states, capacity, level, reorder)
        orders = np.zeros(len(observation.nodes), np.int64)
        self.decide(self.tables, observation, memory, orders)
        return orders if self.uses_backup else orders[: len(states)]

    def orders_in(self, state: State) -> list[int]:
        """One link's order, and that from its backup if it uses one."""
        return list(map(int, self.call([state], state.capacity, self.memory)))

    def orders_by_node(self, names: Iterable[str], states: Mapping[str, Any]) -> dict[str, int]:
        """A network's orders. The `names` are in the network's own order."""
        ordered = {name: states[name] for name in names}
        seen = list(ordered.values())
        orders = self.call(seen, seen[0].outside_capacity, self.memory)
        return dict(zip(ordered, orders.tolist(), strict=True))


def observation_of(
    states: Sequence[State], capacity: float, level: int = NEVER, reorder: int = UNLIMITED
) -> Observation:
    """The nodes' `states` as compiled code sees them. `capacity` is the outside supplier's."""
    period, announced = states[0].period, np.array(states[0].announced, float)
    backups = (each for each in states if isinstance(each, BackupState))
    links = [
        *states,
        *(State(period, 0, 0, x.backup_capacity, (), x.backup_pipeline) for x in backups),
    ]
    width = max(len(each.pipeline) + len(each.stock_by_age) for each in links)
    pipelines = np.zeros((len(links), width), np.int64)
    for row, state in zip(pipelines, links, strict=True):
        row[: len(state.pipeline)] = state.pipeline
        row[width - len(state.stock_by_age) :] = state.stock_by_age
    nodes, deciding = np.array(list(map(_node, links)), NODE), first_nodes(len(states))
    return Observation(
        period, _units(capacity), announced, level, reorder, nodes, pipelines, deciding
    )


def _node(state: State) -> tuple[int, ...]:
    return (
        state.net_inventory,
        state.inventory_position,
        _units(state.capacity),
        NO_DEMAND_YET if state.last_demand is None else state.last_demand,
        len(state.pipeline),
        state.orders_on_way if isinstance(state, NodeState) else 0,
        len(state.stock_by_age),
    )


def _units(capacity: float) -> int:
    return UNLIMITED if capacity == math.inf else int(capacity)


def by_column(announced: Floats) -> Floats:
    """`announced` as [periods ahead, decision], the one layout that kernels are compiled for."""
    return np.ascontiguousarray(announced.T, dtype=np.float64)
