"""`acisim fit`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.writing import TOML
from simulator.cli import options
from simulator.cli.histories import Histories, with_histories
from simulator.cli.outputs import output_option

if TYPE_CHECKING:
    from scenarios import Fit
    from scenarios.fitting.choice import Choice


@with_histories
def fit(
    histories: Histories,
    out: Annotated[Path | None, output_option("--out", TOML, "Write a commented scenario.")] = None,
    plot: Annotated[Path | None, options.picture_option("--plot", "Plot the fit.")] = None,
    csv: Annotated[Path | None, options.file_option("--csv", "Write a row for each item.")] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files that exist.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Fit a scenario to a sales history."""
    import scenarios
    import simulator
    from simulator.cli import terminal
    from simulator.output.files import write_csv

    for path in (out, plot, csv):
        if path and path.exists() and not overwrite:
            raise scenarios.InputError(f"{path} exists. Choose another name, or give --overwrite.")
    with terminal.working():
        fitted = scenarios.fit(**histories.arguments())
    terminal.save(lambda path: fitted.save(path, overwrite=overwrite), out)
    terminal.save(lambda path: write_csv(fitted.summary(), path), csv)
    terminal.save_figure(lambda: simulator.plot_fit(fitted), plot)

    if not as_json:
        _show("Demand", fitted.demand)
        if fitted.items:
            _show_items(fitted)
        if fitted.capacity:
            _show("Capacity", fitted.capacity)
    elif fitted.capacity:
        for note in fitted.capacity.records.notes:
            terminal.warn(f"Note on capacity: {note}")
    for warning in fitted.warnings:
        terminal.warn(f"Warning: {warning}")
    if as_json:
        terminal.show_json(fitted.to_dict())
    else:
        _show_next_steps(fitted, out)


def _show(role: str, choice: "Choice") -> None:
    from simulator.cli import terminal

    terminal.say(f"{role}: {choice.records.describe()}", "bold")
    for note in choice.records.notes:
        terminal.say(f"Note: {note}", "yellow")
    if choice.candidates:
        terminal.say(f"\n{'Candidate':<18}{'BIC':>14}{'Distance':>10}", "bold")
        for each in choice.candidates:
            name = each.distribution.distribution
            terminal.say(f"{name:<18}{each.bic:>14,.1f}{each.distance:>10.1%}")
        terminal.say(
            "Lower is better. Distance is the largest miss in cumulative probability.", "dim"
        )
    terminal.say()
    terminal.say(f"Chosen: {choice.describe()}", "bold")
    if not choice.records.items:
        terminal.say()


def _show_items(fitted: "Fit") -> None:
    from scenarios.fitting.display import largest_items
    from simulator.cli import terminal
    from simulator.output.tables import TextTable

    terminal.show_table(TextTable(*largest_items(fitted), "--csv FILE lists every item."))
    terminal.say()


def _show_next_steps(fitted: "Fit", out: Path | None) -> None:
    from simulator.cli import terminal
    from simulator.output.wording import listed, printable

    if fitted.scenario.capacity is None:
        terminal.say("Capacity is unlimited: give --capacity FILE or --capacity-ratio X.")
    if out is None:
        terminal.say("To write a scenario, add --out FILE.toml.")
        return
    if fitted.placeholders:
        terminal.say(f"Placeholders to edit, or to give with --set: {listed(fitted.placeholders)}.")
    print(printable(f"Next: acisim run {shlex.quote(out.as_posix())}"))  # Unwrapped, to be copied.
