"""The choice between the engines."""

from collections.abc import Iterable, Iterator
from typing import Literal, get_args

from policies.rule import Rule
from scenarios import InputError
from scenarios.errors import brief, suggest
from simulator.engines.actors import Actors
from simulator.engines.block import Block
from simulator.engines.world import Draws, World
from simulator.kernels import one_link

Engine = Literal["auto", "simpy", "compiled"]


def can_compile(policy: Rule, actors: Actors) -> bool:
    return policy.traits.compiled and not actors


def resolve(engine: str, policy: Rule, actors: Actors) -> Engine:
    """The engine that will run `policy`: `auto` is the compiled one wherever that can."""
    if engine not in get_args(Engine):
        raise InputError(f"There is no engine {brief(engine)}. {suggest(engine, get_args(Engine))}")
    actors.check_engine(engine)
    is_compilable = can_compile(policy, actors)
    if engine == "compiled" and not is_compilable:
        raise InputError(
            f"The policy {policy.why_not_compiled()}, which the compiled engine cannot run. "
            "Leave the engine to auto, or write a function that acisim.compiled can compile."
        )
    return "compiled" if engine != "simpy" and is_compilable else "simpy"


def play(world: World, policy: Rule, engine: str, blocks: Iterable[Draws]) -> Iterator[Block]:
    """Play one group of replications. Each engine is imported only by the runs that need it."""
    if resolve(engine, policy, world.actors) == "simpy":
        from simulator.model import engine as simpy_engine

        return simpy_engine.run(world, policy, blocks)
    if one_link.can_run(world, policy):
        return one_link.run(world, policy, blocks)
    from simulator.kernels import network

    return network.run(world, policy, blocks)
