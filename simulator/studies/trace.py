"""One replication in full: period by period, or event by event."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from policies import Policy
from policies.contract import PolicyLike
from scenarios import InputError
from simulator.engines import choice
from simulator.engines.world import Actual, Draws, World
from simulator.experiments.experiment import Settings
from simulator.experiments.limits import check
from simulator.experiments.lineup import ScenarioLike, as_scenario, prepare

if TYPE_CHECKING:
    import pandas as pd

_LENGTH = 100
_MOST_CELLS = 5 * 10**7


def trace(
    scenario: ScenarioLike,
    policy: PolicyLike,
    *,
    actual: Actual = None,
    length: int | None = None,
    seed: int = 0,
    replication: int = 1,
    engine: str = "auto",
) -> "pd.DataFrame":
    """One row for each period of a replication. In the long run, for the first `length`."""
    world = World(as_scenario(scenario), actual)
    settings = Settings(length=length, seed=seed, engine=engine)
    return trace_of(world, prepare(policy, world.plan), settings, replication)


def events(
    scenario: ScenarioLike,
    policy: PolicyLike,
    *,
    actual: Actual = None,
    length: int | None = None,
    seed: int = 0,
    replication: int = 1,
) -> "pd.DataFrame":
    """Every event of a replication on the SimPy engine, in the order in which they happened."""
    world = World(as_scenario(scenario), actual)
    return events_of(
        world, prepare(policy, world.plan), Settings(length=length, seed=seed), replication
    )


def trace_of(world: World, policy: Policy, settings: Settings, replication: int) -> "pd.DataFrame":
    from simulator.experiments import frames

    blocks = choice.play(world, policy, settings.engine, _draws(world, settings, replication))
    return frames.trace_frame(world, list(blocks))


def events_of(world: World, policy: Policy, settings: Settings, replication: int) -> "pd.DataFrame":
    from simulator.engines import actors, chain
    from simulator.experiments import frames

    log: list[actors.Event] = []
    for _ in chain.run(world, policy, _draws(world, settings, replication), log):
        pass
    return frames.event_frame(log)


def _draws(world: World, settings: Settings, replication: int) -> Iterator[Draws]:
    settings.check_suits(world)
    periods = world.finite_periods if world.horizon else settings.length or _LENGTH
    most = _MOST_CELLS // (20 + world.window)
    if periods > most:
        raise InputError(f"A trace can hold {most:,} periods here, not {periods:,}. Ask for fewer.")
    last = check("replication", replication)
    return next(world.draws(settings.seed, range(last - 1, last), periods))
