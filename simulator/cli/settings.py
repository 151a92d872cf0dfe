"""The options of a simulation, declared once for every command that runs one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, TypedDict, is_typeddict

import typer

from simulator.cli import options
from simulator.cli.options import share_option, whole

Command = Callable[..., None]


class Runs(TypedDict, total=False):
    """Only those that were given, so that a study keeps its own defaults for the rest."""

    replications: Annotated[int, whole("The runs. Default: as many as the intervals need.")]
    seed: Annotated[int, whole("The same seed gives the same result. Default: 0.")]
    confidence: Annotated[float, share_option("The level of the intervals. Default: 95%.")]
    engine: options.Engine
    workers: Annotated[int, options.WORKERS]


class Sampling(Runs, total=False):
    length: Annotated[int, whole("Measured periods a run, in the long run. One run is batched.")]


class Settings(Sampling, total=False):
    """With those that a study of many worlds chooses for itself."""

    warmup: Annotated[int, whole("Periods to discard first. Default: detected.")]
    precision: Annotated[float, share_option("Run until costs are within, say, 1%.")]
    max_periods: Annotated[
        int,
        whole(
            "How far a run may grow to narrow its intervals, in periods a policy. By default it "
            "suits the policies' speed, and is larger with --precision."
        ),
    ]


class Tuned(Settings, total=False):
    """With what the policies are tuned for."""

    objective: Annotated[
        str,
        typer.Option(metavar="mean|cvar", help="Tune for the mean cost, or for its worst tail."),
    ]
    tail: Annotated[float, share_option("The share of the worst cases in that tail. Default: 5%.")]


def with_settings(command: Command) -> Command:
    """Give Typer an option for each field of the command's parameter that is a TypedDict."""
    parameters = list(inspect.signature(command).parameters.values())
    (group,) = (each for each in parameters if is_typeddict(each.annotation))
    fields, place = group.annotation.__annotations__, parameters.index(group)
    parameters[place : place + 1] = [
        group.replace(name=name, annotation=option, default=None) for name, option in fields.items()
    ]

    @functools.wraps(command)
    def spread(**given: object) -> None:
        values = {name: given.pop(name) for name in fields}
        command(**given, **{group.name: {name: x for name, x in values.items() if x is not None}})

    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {each.name: each.annotation for each in parameters}
    return spread
