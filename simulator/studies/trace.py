"""One replication in full: period by period, or event by event."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from policies.contract import PolicyLike
from policies.rule import Rule
from scenarios import InputError
from scenarios.files import ScenarioLike, as_scenario
from simulator import engine_choice
from simulator.engines.world import Actual, Draws, World
from simulator.experiments.actor_specs import ActorsLike, as_actors
from simulator.experiments.experiment import Settings
from simulator.experiments.limits import check
from simulator.experiments.lineup import line_up, rule_for

if TYPE_CHECKING:
    import pandas as pd

_LENGTH = 100
_MOST_CELLS = 5 * 10**7


def trace(
    scenario: ScenarioLike,
    policy: PolicyLike,
    *,
    actual: Actual = None,
    actors: ActorsLike = None,
    length: int | None = None,
    seed: int = 0,
    replication: int = 1,
    engine: str = "auto",
) -> "pd.DataFrame":
    """Run one replication, period by period.

    Parameters
    ----------
    scenario
        The plan: a `Scenario`, a file's path, or a built-in's name.
    policy
        A policy, a function of the state, or a text such as `"myopic"`.
    actual
        How the world differs from the plan: changed keys, such as `{"demand.scale": 1.2}`, or a
        `Stress`.
    actors
        Your own `Supplier`, `Pipeline` or `Customers`, as in `compare`.
    length
        In the long run, the number of periods. By default 100.
    seed, replication
        Which draws: those of this replication, from 1, of `compare` with this seed.
    engine
        As in `compare`.

    Returns
    -------
    DataFrame
        One row a period, with its capacity, announcements, order, demand, stock and costs.

    Examples
    --------
    >>> from acisim import trace
    >>> trace("peak-season", "myopic")["period"].tolist()
    [1, 2, 3, 4, 5, 6]
    """
    world = World(as_scenario(scenario), actual, as_actors(actors))
    settings = Settings(length=length, seed=seed, engine=engine)
    settings.check_suits(world)
    (rule,) = line_up(world.plan, [policy], settings.tuner(world)).policies
    return trace_of(world, rule, settings, replication)


def events(
    scenario: ScenarioLike,
    policy: PolicyLike,
    *,
    actual: Actual = None,
    actors: ActorsLike = None,
    length: int | None = None,
    seed: int = 0,
    replication: int = 1,
) -> "pd.DataFrame":
    """Run one replication on the SimPy engine, event by event.

    Parameters
    ----------
    scenario
        The plan: a `Scenario`, a file's path, or a built-in's name.
    policy
        A policy, a function of the state, or a text such as `"myopic"`.
    actual
        How the world differs from the plan: changed keys, such as `{"demand.scale": 1.2}`, or a
        `Stress`.
    actors
        Your own `Supplier`, `Pipeline` or `Customers`, as in `compare`.
    length
        In the long run, the number of periods. By default 100.
    seed, replication
        Which draws: those of this replication, from 1, of `compare` with this seed.

    Returns
    -------
    DataFrame
        One row an event, in the order in which they happened.

    Examples
    --------
    >>> from acisim import events
    >>> int(events("peak-season", "myopic")["period"].max())
    6
    """
    world = World(as_scenario(scenario), actual, as_actors(actors))
    settings = Settings(length=length, seed=seed)
    rule = rule_for(policy, world.plan, settings.tuner(world))
    return events_of(world, rule, settings, replication)


def trace_of(world: World, policy: Rule, settings: Settings, replication: int) -> "pd.DataFrame":
    from simulator.experiments import frames

    blocks = engine_choice.play(
        world, policy, settings.engine, _draws(world, settings, replication)
    )
    return frames.trace_frame(world, list(blocks))


def events_of(world: World, policy: Rule, settings: Settings, replication: int) -> "pd.DataFrame":
    from simulator.experiments import frames
    from simulator.model import engine as simpy_engine
    from simulator.model.log import Log

    log: Log = []
    for _ in simpy_engine.run(world, policy, _draws(world, settings, replication), log):
        pass
    return frames.event_frame(world, log)


def _draws(world: World, settings: Settings, replication: int) -> Iterator[Draws]:
    settings.check_suits(world)
    periods = world.finite_periods if world.horizon else settings.length or _LENGTH
    most = _MOST_CELLS // (20 + world.window) // len(world.network)
    if periods > most:
        raise InputError(f"A trace can hold {most:,} periods here, not {periods:,}. Ask for fewer.")
    last = check("replication", replication)
    return next(world.draws(settings.seed, range(last - 1, last), periods))
