"""`acisim play`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from simulator.cli import options


def play(
    source: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="A scenario file, or a built-in's name.")
    ] = "classroom",
    changes: options.Changes = None,
    seed: Annotated[
        int | None, options.whole("The draws. Default: 0; a class's is secret.")
    ] = None,
    port: Annotated[int, options.whole("0 takes any free port.")] = 8000,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="0.0.0.0 lets in everyone on your network.")
    ] = "127.0.0.1",
    as_class: Annotated[
        bool, typer.Option("--class", help="Run a class in teams, with a teacher's page.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Where the class is kept. By default NAME-class.db."),
    ] = None,
) -> None:
    """Take a seat in a supply chain in a browser game, alone or as a class."""
    import simulator
    from scenarios import InputError

    if out and not as_class:
        raise InputError("--out names the file of a class. Add --class.")
    scenario = options.scenario(source, changes)
    if as_class and not out:
        out = Path(f"{Path(source).stem}-class.db")
    in_terminal = sys.stdout.isatty()
    if in_terminal:
        print("Preparing the game…", file=sys.stderr)
    simulator.play(
        scenario, seed=seed, port=port, host=host, open_browser=in_terminal, class_file=out
    )
