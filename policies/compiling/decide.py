"""Users' rules, one at each node, as the one function that the compiled engine calls."""

# mypy: disable-error-code="untyped-decorator, misc"
# ruff: noqa: RUF005

import math
import threading
from collections import namedtuple
from collections.abc import Hashable, Mapping, Sequence
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from policies.compiling.copying import Copier
from policies.compiling.objects import MemoryType, as_text, encoded, memory_maker
from policies.compiling.refusals import RefusalError, refusal_of
from policies.compiling.sequences import as_tuple
from policies.contract import PolicyError, checked_order
from policies.custom import Custom
from policies.decision import NO_DEMAND_YET, Decision, Observation, example_arguments
from policies.memory import Memory, Values, flattened, restored
from policies.state import State
from scenarios.errors import brief
from scenarios.pmf import UNLIMITED, Floats
from scenarios.runtime import progress
from scenarios.runtime.jit import borrowed

# Each node's rule, and where its parts begin in the flat arrays.
_PLACES = ("rule", "parameters", "memory", "name", "letters", "width", "is_ascii")
_PLACE = np.dtype([(key, np.int64) for key in _PLACES], align=True)

_fields: Any = namedtuple
_State: Any = _fields("State", State._fields)
_NodeState: Any = _fields(
    "NodeState", (*State._fields, "node", "orders_on_way", "outside_capacity")
)

_compiled: dict[Hashable, Any] = {}
_lock = threading.Lock()


class Player(NamedTuple):
    name: str
    function: Any
    parameters: Mapping[str, float]
    memory: Values
    node: str


class Tables(NamedTuple):
    """The same type for all rules, so that the engine is compiled once."""

    places: NDArray[Any]
    parameters: Floats
    names: NDArray[np.uint8]


def decision_of(players: Sequence[Player], in_network: bool) -> Decision:
    places, rules = np.zeros(len(players), _PLACE), {}
    parameters: list[float] = []
    memory: list[float] = []
    names = bytearray()
    kinds: dict[Hashable, int] = {}
    for k, player in enumerate(players):
        kind = (player.function, *_shape(player))
        if kind not in kinds:
            kinds[kind] = len(kinds)
            rules[kind] = _decider(player, kinds[kind], in_network)
        letters, *form = encoded(player.node)
        places[k] = (kinds[kind], len(parameters), len(memory), len(names), len(player.node), *form)
        parameters += player.parameters.values()
        memory += 2 * flattened(player.memory)  # The second is as it was before the latest call.
        names += letters
    tables = Tables(places, np.array(parameters, float), np.array(names, np.uint8))
    replay = partial(_replay, players, places)
    return Decision(
        reduce(_in_turn, rules.values()), tables, np.array(memory, float), replay=replay
    )


def _shape(player: Player) -> tuple[Any, ...]:
    return MemoryType(player.memory), tuple(map(type, player.parameters.values()))


def _decider(player: Player, number: int, in_network: bool) -> Any:
    """Compile the rule, unless this process has done so with the same code and constants."""
    try:
        copier = Copier(player.function)
        key = copier.key, _shape(player), number, in_network
        with _lock:
            if key not in _compiled:
                with progress.task(f"Compiling {player.name}", None):
                    _compiled[key] = _compile(copier, player, number, in_network)
            return _compiled[key]
    except RefusalError as refusal:
        raise refusal.explained(player.name) from None


def _compile(copier: Copier, player: Player, number: int, in_network: bool) -> Any:
    rule, size = copier.rule, len(flattened(player.memory))
    memory_type, kinds = _shape(player)
    arguments_at = _arguments_maker(kinds)
    memory_at, has_memory = memory_maker(memory_type), bool(player.memory)

    def decide(tables: Tables, observation: Observation, memory: Floats, orders: Floats) -> None:
        tables, observation, memory, orders = borrowed((tables, observation, memory, orders))
        for k in range(len(orders)):
            place, node = tables.places[k], observation.nodes[k]
            if place.rule != number:
                continue
            for i in range(place.memory, place.memory + size):
                memory[i + size] = memory[i]
            fields = (
                observation.period,
                node.net_inventory,
                node.position,
                float(node.capacity) if node.capacity < UNLIMITED else math.inf,
                as_tuple(observation.announced, 0, len(observation.announced)),
                as_tuple(observation.pipelines, k * observation.pipelines.shape[1], node.shipments),
                None if node.last_demand == NO_DEMAND_YET else node.last_demand,
            )
            if in_network:
                name = as_text(tables.names, place.name, place.letters, place.width, place.is_ascii)
                outside = observation.capacity if observation.capacity < UNLIMITED else math.inf
                state = _NodeState(*(fields + (name, node.orders_on_way, outside)))
            else:
                state = _State(*fields)
            given = arguments_at(tables.parameters, place.parameters)
            try:
                # Numba cannot unpack a tuple among other arguments.
                if has_memory:
                    orders[k] = rule(*((state, memory_at(memory, place.memory)) + given))
                else:
                    orders[k] = rule(*((state,) + given))
            except Exception:
                orders[k] = math.nan

    try:
        return _jit(decide)
    except RefusalError:
        raise
    except Exception as error:
        # A helper may have failed on types that were only tried, so follow the last failure.
        last = (
            copier.refusals[-1] if copier.refusals else refusal_of(player.function.__code__, error)
        )
        helpers = (each for each in copier.refusals if f" {each.code.co_name} at " in str(error))
        raise next(helpers, last) from None


def _jit(decide: Any) -> Any:
    tables = Tables(np.zeros(0, _PLACE), np.zeros(0), np.zeros(0, np.uint8))
    signature = types.none(*map(numba.typeof, example_arguments(tables)))
    return numba.njit(signature, nogil=True, forceinline=True)(decide)


@cache
def _in_turn(first: Any, second: Any) -> Any:
    def decide(tables: Tables, observation: Observation, memory: Floats, orders: Floats) -> None:
        first(tables, observation, memory, orders)
        second(tables, observation, memory, orders)

    return _jit(decide)


def _arguments_maker(kinds: Sequence[type]) -> Any:
    """Read a rule's parameters from floats, each as the type of its default."""
    row = types.Tuple([numba.typeof(kind()) for kind in kinds])

    @intrinsic
    def arguments_at(typing: Any, array: Any, start: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            data = context.make_array(array)(context, builder, values[0]).data
            items = []
            for k, kind in enumerate(row):
                address = builder.gep(data, [builder.add(values[1], values[1].type(k))])
                items.append(context.cast(builder, builder.load(address), types.float64, kind))
            return context.make_tuple(builder, row, items)

        return row(array, types.intp), generate

    return arguments_at


def _replay(
    players: Sequence[Player], places: NDArray[Any], state: State, node: int, memory: Floats
) -> None:
    player = players[node]
    start = places[node]["memory"] + len(flattened(player.memory))
    before = [Memory(restored(player.memory, memory[start:].tolist()))] if player.memory else []
    plain = Custom(lambda state: player.function(state, *before, **player.parameters))
    plain.name = player.name
    order = checked_order(plain, state)
    raise PolicyError(
        f"The policy {brief(player.name)} orders {order:,} in period {state.period} as plain "
        "Python, but compiled it fails there. Compiled, whole numbers have 64 bits and no negative "
        "powers (write 2.0 ** -n), and a generator expression works out all its items. It saw "
        f"{state}."
    )
