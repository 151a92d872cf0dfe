"""Several compiled decisions as one, each for some of a network's nodes.

The members are called by address, so the engine is compiled once for all combinations.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from policies.decision import NEVER, Decision, Member, Observation, Turns, argument_types
from policies.state import State
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.closures import call, closure
from scenarios.runtime.jit import borrowed, decision_kernel

_MEMBER = np.dtype(
    [
        *((key, np.int64) for key in ("opener", "data")),  # Its closure.
        *((key, np.int64) for key in ("first", "count")),  # Its nodes, among the tables' `nodes`.
        ("leader", np.int64),  # The first node of the turn in which it is asked.
        *((key, np.int64) for key in ("first_deciding", "last_deciding")),  # Among the tables'.
        ("is_range", np.int64),  # Whether they follow each other, so that a view can show them.
        ("memory_start", np.int64),
        ("memory_stop", np.int64),
        ("channel", np.int64),  # Its row of the targets, or -1 if it has none.
    ],
    align=True,
)


class CombinedTables(NamedTuple):
    members: NDArray[Any]
    nodes: Ints
    deciding: NDArray[np.uint32]  # Each member's nodes in each turn, as it numbers them.
    # The engine gives these for each block, as [channel, decision]. The observation's `level` is
    # then the number of the decision.
    levels: Ints = np.empty((0, 0), np.int64)
    reorders: Ints = np.empty((0, 0), np.int64)


def combined(parts: Iterable[tuple[Iterable[int], Decision]], turns: Turns) -> Decision:
    """One decision from `parts`, each the numbers of some nodes and a decision for them.

    A member sees only its own nodes, numbered from 0, and has its own memory and targets. If it has
    one node, its targets get that node's capacity and last demand, which must be customers'. Where
    two cover a node the later one's order stands, and a node that none covers orders nothing.
    """
    members: list[Member] = []
    for numbers, decision in parts:
        nodes = tuple(map(int, numbers))
        if not nodes or min(nodes) < 0:
            raise ValueError(f"a member needs the numbers of its nodes, not {nodes}")
        inner = decision.members or [Member(tuple(range(len(nodes))), decision)]
        members += [Member(tuple(nodes[k] for k in x.nodes), x.decision) for x in inner]

    rows, closures, deciding = [], [], list[int]()
    owners = {node: number for number, member in enumerate(members) for node in member.nodes}
    leaders = {node: turn[0] for turn in turns for node in turn}
    first, channels = 0, dict[object, tuple[int, Member]]()
    for number, memory in enumerate(_memories(members)):
        nodes, decision = members[number]
        closures.append(asked := closure(decision.decide, decision.tables, argument_types()))
        is_range = nodes == tuple(range(nodes[0], nodes[0] + len(nodes)))
        channel = -1
        if decision.targets:
            reads = decision.reads
            key = decision.targets, reads, (reads.capacity or reads.last_demand) and nodes
            channel, _ = channels.setdefault(key, (len(channels), Member(nodes, decision)))
        by_turn: dict[int, list[int]] = {}
        for index, node in enumerate(nodes):
            if owners[node] == number and node in leaders:  # A backup has no turn of its own.
                by_turn.setdefault(leaders[node], []).append(index)
        for leader, indices in by_turn.items():
            turn = leader, len(deciding), len(deciding) + len(indices)
            kept = memory.start, memory.stop
            rows.append((*asked[:2], first, len(nodes), *turn, is_range, *kept, channel))
            deciding += indices
        first += len(nodes)
    every_node = np.array([k for member in members for k in member.nodes], np.int64)
    return _Combined(
        _decide,
        CombinedTables(np.array(rows, _MEMBER), every_node, np.array(deciding, np.uint32)),
        np.concatenate([np.zeros(0), *(member.decision.memory for member in members)]),
        replay=partial(_replay, members),
        members=tuple(members),
        channels=tuple(member for _, member in channels.values()),
        kept=(closures, turns),
        uses_backup=any(member.decision.uses_backup for member in members),
    )


class _Combined(Decision):
    def __reduce__(self) -> tuple[Any, ...]:
        _, turns = cast(tuple[object, Turns], self.kept)
        return combined, (self.members, turns)  # A copy needs addresses of its own.

    def call(self, states: Sequence[State], capacity: float, memory: Floats) -> Ints:
        orders = np.zeros(len(states), np.int64)
        for (nodes, decision), part in zip(self.members, _memories(self.members), strict=True):
            orders[list(nodes)] = decision.call([states[k] for k in nodes], capacity, memory[part])
        return orders


def _memories(members: Sequence[Member]) -> list[slice]:
    """Each member's part of the memory."""
    ends = accumulate((len(member.decision.memory) for member in members), initial=0)
    return [slice(start, stop) for start, stop in pairwise(ends)]


def _replay(members: Sequence[Member], state: State, node: int, memory: Floats) -> None:
    for (nodes, decision), part in reversed([*zip(members, _memories(members), strict=True)]):
        if node in nodes:
            decision.replay(state, nodes.index(node), memory[part])
            return


@decision_kernel
def _decide(tables: CombinedTables, observation: Observation, memory: Floats, orders: Ints) -> None:
    tables, observation, memory, orders = borrowed((tables, observation, memory, orders))
    period, capacity, announced, decision, _, nodes, pipelines, turn = observation
    for member in tables.members:
        if member.leader != turn[0]:
            continue
        level, reorder = NEVER, UNLIMITED
        if member.channel >= 0:
            level = tables.levels[member.channel, decision]
            reorder = tables.reorders[member.channel, decision]
        numbers = tables.nodes[member.first : member.first + member.count]
        if member.is_range:
            part = slice(numbers[0], numbers[0] + member.count)
            own_nodes, own_pipelines, own_orders = nodes[part], pipelines[part], orders[part]
        else:
            # Threads share the tables, so the copies cannot be kept there.
            own_nodes = np.empty(member.count, nodes.dtype)
            own_orders = np.empty(member.count, np.int64)
            own_pipelines = np.empty((member.count, pipelines.shape[1]), np.int64)
            for i in range(member.count):
                own_nodes[i] = nodes[numbers[i]]
                node = own_nodes[i]
                for j in range(pipelines.shape[1] if node.shelf_life else node.shipments):
                    own_pipelines[i, j] = pipelines[numbers[i], j]
        for i in range(member.count):
            own_orders[i] = 0
        deciding = tables.deciding[member.first_deciding : member.last_deciding]
        seen = Observation(
            period, capacity, announced, level, reorder, own_nodes, own_pipelines, deciding
        )
        own_memory = memory[member.memory_start : member.memory_stop]
        call(member.opener, member.data, (seen, own_memory, own_orders))
        if not member.is_range:
            for i in range(member.count):
                orders[numbers[i]] = own_orders[i]
