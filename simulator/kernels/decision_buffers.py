"""What the compiled kernels need in order to ask a policy for its orders, a period at a time."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, NoReturn, cast

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from policies import PolicyError, State
from policies.answers import as_order
from policies.contract import LARGEST_ORDER
from policies.decision import (
    NO_DEMAND_YET,
    NODE,
    Observation,
    Targets,
    ages_at,
    backup_values,
    first_nodes,
    state_values,
)
from policies.rule import Rule, nodes_in_turn
from policies.state import widened
from scenarios.errors import brief
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.closures import call, closure, function, read
from scenarios.runtime.jit import entry_point, inlined, long_loops, subroutine
from simulator.engines.targets import BlockTargets, MemberTargets, decision_numbers, windows
from simulator.engines.world import Draws, World

# A kernel returns the replication, column and node of the first invalid order, or `ALL_VALID`.
OrderIndex = tuple[int, int, int]
ALL_VALID = -1, -1, -1
_SHORT_PIPELINE = 16  # A longer one is worth a call, to move it in vectors.
# A `pointer_to` the buffers, and then the other arguments of `observe`.
Question = tuple[Any, int, int, int, int, int, int, int]


class AnnouncementWindows(NamedTuple):
    """What is announced in a block. Column p's window starts at entry p times `step` of its row."""

    capacities: Floats  # A row for each replication.
    step: int
    width: int


class DecisionBuffers(NamedTuple):
    """What a decision reads and writes in the replication that is being played."""

    opener: int  # With `tables`, the addresses of the decision's closure.
    tables: int
    horizon: int
    windows: AnnouncementWindows
    sequence: NDArray[np.uint32]  # The nodes, in the order of their turns.
    turns: Ints  # Where each turn begins in `sequence`, and the last one ends.
    nodes: NDArray[Any]
    pipelines: Ints  # [node, shipment on its way], oldest first. A row ends with any ages.
    memory: Floats
    orders: Ints
    # The nodes, pipelines and memory as they are at the start of a replication.
    first_nodes: NDArray[Any]
    first_pipelines: Ints
    first_memory: Floats


class Decider:
    """Runs a kernel with a policy's compiled decision, for one group of replications."""

    def __init__(self, world: World, policy: Rule) -> None:
        decision = policy.decision()
        self._world, self._name, self.decision = world, policy.name, decision
        self.targets: Callable[[Draws], Targets] | None = None
        self._members, nodes = MemberTargets(world, decision.channels), range(len(world.network))
        if decision.members:
            # The kernel does not check its indices.
            assert decision.tables.nodes.max() < len(world.network.links)
            self.targets = decision_numbers
        elif decision.targets:
            self.targets = BlockTargets(world, decision.targets, decision.reads, nodes)
        first = *world.remembered(opening), decision.memory
        rows, turns = len(world.network.links), policy.turns(world.network)
        self.in_turn = nodes_in_turn(turns)
        sequence = np.array([k for turn in turns for k in turn], np.uint32)
        order = sequence, np.cumsum([0, *map(len, turns)])
        current = *(each.copy() for each in first), np.zeros(rows, np.int64)
        self._entries: dict[object, Callable[..., OrderIndex]] = {}
        self._asked = closure(decision.decide, decision.tables, _question_type(), _answer)
        known = world.horizon or UNLIMITED, AnnouncementWindows(np.empty((1, 0)), 0, 0)
        self.buffers = DecisionBuffers._make((*self._asked[:2], *known, *order, *current, *first))

    def play(self, kernel: Any, draws: Draws, *arguments: Any) -> None:
        """Call `kernel(buffers, *arguments)`. Only the last may change its type between blocks."""
        buffers = self.buffers._replace(windows=announcements(self._world, draws))
        if self.decision.members:
            levels, reorders = self._members(draws)
            tables = self.decision.tables._replace(levels=levels, reorders=reorders)
            self._asked = closure(self.decision.decide, tables, _question_type(), _answer)
            buffers = buffers._replace(opener=self._asked.opener, tables=self._asked.data)
        if (kind := type(arguments[-1])) not in self._entries:
            self._entries[kind] = entry_point(kernel, buffers, *arguments)
        invalid = self._entries[kind](buffers, *arguments)
        if invalid != ALL_VALID:
            self._refuse(buffers, draws, *invalid)

    def _refuse(self, buffers: DecisionBuffers, draws: Draws, r: int, p: int, k: int) -> NoReturn:
        """Raise the error that the same order would have met in Python."""
        period, in_python = draws.first + p + 1, cast(Any, observe).py_func
        observation = in_python(buffers, r, p, period, draws.capacity[r, p], 0, 0, turn=0)
        state = state_at(self._world, observation, k)
        self.decision.replay(state, k, buffers.memory)
        as_order(int(buffers.orders[k]), self._name, state)
        raise PolicyError(f"The policy {brief(self._name)} gave no order in period {period}.")


def state_at(world: World, observation: Observation, k: int) -> State:
    """What node k's policy would be shown in Python."""
    network, (fields, node_fields) = world.network, state_values(observation, k)
    of_node = (network[k].name, *node_fields) if world.is_network else ()
    of_backup = [x for row in network.links_into[k][1:] for x in backup_values(observation, row)]
    return widened(State(*fields), of_node, of_backup, ages_at(observation, k))


def announcements(world: World, draws: Draws) -> AnnouncementWindows:
    rows, width = draws.replications, world.window
    if not width:
        return AnnouncementWindows(np.empty((rows, 0)), 0, 0)
    if world.on_time >= width:  # Then each window is the last one, moved on by a period.
        later = draws.announced[:, 1:].astype(float)
        later[later >= UNLIMITED] = np.inf
        return AnnouncementWindows(later, 1, width)
    _, columns = windows(draws, 0, draws.periods, width, world.on_time)
    return AnnouncementWindows(np.ascontiguousarray(columns.T).reshape(rows, -1), width, width)


def opening(world: World) -> tuple[NDArray[Any], Ints]:
    """The nodes and their pipelines before period 1."""
    links = world.network.links
    nodes = np.zeros(len(links), NODE)
    width = max(x.longest_transit for x in links) + 1 + max(x.shelf_life for x in world.network)
    pipelines = np.zeros((len(links), width), np.int64)
    for k, link in enumerate(links):
        on_way = link.opening_pipeline
        nodes[k] = 0, 0, link.limit, NO_DEMAND_YET, len(on_way), sum(link.initial_orders), 0
        pipelines[k, : len(on_way)] = on_way
    for k, point in enumerate(world.network):
        nodes[k]["net_inventory"] = point.initial_inventory
        nodes[k]["position"] = point.opening_position
        if point.shelf_life:  # The opening stock is fresh.
            nodes[k]["shelf_life"] = point.shelf_life
            pipelines[k, -1] = max(point.initial_inventory, 0)
    return nodes, pipelines


@inlined
def restart(buffers: DecisionBuffers) -> None:
    """Begin a replication. Loops compile much faster than assignments to slices do."""
    for k in range(len(buffers.nodes)):
        buffers.nodes[k] = buffers.first_nodes[k]
        for i in range(buffers.pipelines.shape[1]):
            buffers.pipelines[k, i] = buffers.first_pipelines[k, i]
    for i in range(len(buffers.memory)):
        buffers.memory[i] = buffers.first_memory[i]


@inlined
def ask(buffers: DecisionBuffers, question: Question) -> None:
    """Have the policy write its orders."""
    call(buffers.opener, buffers.tables, question)


def _answer(tables: Any, question: Question) -> None:
    """The other end of `ask`. With the decision inlined here, only what it uses is ever loaded."""
    pointer, r, p, period, capacity, level, reorder, turn = question
    buffers = read(pointer)
    observation = observe(buffers, r, p, period, capacity, level, reorder, turn)
    function(read(tables), observation, buffers.memory, buffers.orders)


@cache
def _question_type() -> Any:
    numbers, nodes, pipelines = np.zeros(0), np.zeros(0, NODE), np.zeros((0, 0), np.int64)
    windows, current = AnnouncementWindows(np.zeros((0, 0)), 0, 0), (nodes, pipelines, numbers)
    buffers = DecisionBuffers(
        0,
        0,
        0,
        windows,
        first_nodes(0),
        np.zeros(0, np.int64),
        *current,
        np.zeros(0, np.int64),
        *current,
    )
    return types.Tuple([types.CPointer(numba.typeof(buffers)), *[types.int64] * 7])


@inlined
def observe(
    buffers: DecisionBuffers,
    r: int,
    p: int,
    period: int,
    capacity: int,
    level: int,
    reorder: int,
    turn: int,
) -> Observation:
    """What the policy sees in column p of replication r."""
    capacities, step, width = buffers.windows
    announced = capacities[r, p * step : p * step + min(width, buffers.horizon - period)]
    nodes, pipelines = buffers.nodes, buffers.pipelines
    deciding, turns = buffers.sequence, buffers.turns
    if len(turns) > 2:  # Slicing takes as long as a simple decision does.
        deciding = deciding[turns[turn] : turns[turn + 1]]
    return Observation(period, capacity, announced, level, reorder, nodes, pipelines, deciding)


@inlined
def is_order(order: int) -> bool:
    return 0 <= order <= LARGEST_ORDER


@inlined
def advance_pipeline(node: Any, pipeline: Ints, sent: int, lead_time: int) -> int:
    """Add a shipment to a pipeline in which none overtakes another, and return what arrives."""
    count = node.shipments
    pipeline[np.uint64(count)] = sent
    if count < lead_time:
        node.shipments += 1
        return 0
    return take_oldest(node, pipeline)


@inlined
def take_oldest(node: Any, pipeline: Ints) -> int:
    """The first shipment comes out, and as many as the node is to keep move up behind it."""
    arrived, i = pipeline[0], 0
    if node.shipments > _SHORT_PIPELINE:
        _move_up(pipeline[: node.shipments + 1])
        return int(arrived)
    while i < node.shipments:  # As a `for` loop, this would be vectorised and slower.
        pipeline[np.uint64(i)] = pipeline[np.uint64(i + 1)]
        i += 1
    return int(arrived)


@long_loops
@subroutine
def _move_up(shipments: Ints) -> None:
    for i in range(len(shipments) - 1):
        shipments[i] = shipments[i + 1]
