"""The list of commands, and the one place where errors become exit statuses."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

import simulator
from simulator.cli import (
    backtest,
    builtin,
    check,
    explore,
    fit,
    order,
    play,
    run,
    solve,
    stress,
    survive,
    sweep,
)

app = typer.Typer(
    help="Simulate ordering from a supplier that announces its capacity ahead.\n\n"
    "Start with: acisim run peak-season",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(run.run)
app.command()(solve.solve)
app.command()(stress.stress)
app.command()(explore.explore)
app.command()(survive.survive)
app.command()(sweep.sweep)
app.command()(check.check)
app.command()(order.order)
app.command()(fit.fit)
app.command()(backtest.backtest)
app.command()(play.play)
app.command("scenarios")(builtin.show)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"acisim {simulator.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _own_the_process() -> None:
    """Settings that spare a command a third of a second, and that a library must leave alone."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its threads only spin beside ours.
    gc.set_threshold(100_000)  # Imports make many objects, and little garbage.
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        _own_the_process()
    if isinstance(sys.stdout, io.TextIOWrapper):  # A pipe on Windows lacks most of Unicode.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="acisim")
    except (ValueError, OSError, ImportError, MemoryError) as error:
        from simulator.output.wording import printable

        if isinstance(error, ValueError):
            from scenarios import InputError

            if not isinstance(error, InputError):
                raise
        print(f"Error: {printable(str(error) or type(error).__name__)}", file=sys.stderr)
        sys.exit(2)
