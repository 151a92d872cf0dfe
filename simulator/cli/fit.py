"""`acisim fit`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from scenarios.writing import TOML, refuse_existing
from simulator.cli import options
from simulator.cli.histories import Histories, with_histories
from simulator.cli.outputs import output_option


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
    from scenarios.fitting.display import table_of
    from simulator.cli import terminal
    from simulator.output.tables import TextTable
    from simulator.output.wording import listed, printable

    if not overwrite:
        refuse_existing(out, plot, csv)
    with terminal.working():
        fitted = scenarios.fit(**histories.arguments())
    terminal.save(lambda path: fitted.save(path, overwrite=overwrite), out)
    terminal.save_table(fitted.summary, csv)
    terminal.save_figure(lambda: simulator.plot_fit(fitted), plot)

    for role, choice in fitted.choices.items():
        if not as_json:
            table = table_of(choice, fitted.scenario, fitted.items)
            heading = [f"{role.capitalize()}: {choice.records.describe()}"]
            tables = [TextTable(*table)] if table.cells else []
            terminal.show(heading, tables, choice.records.notes, f"Chosen: {choice.describe()}")
            terminal.say()
        elif choice is fitted.capacity:
            for note in choice.records.notes:
                terminal.warn(f"Note on capacity: {note}")
    for warning in fitted.warnings:
        terminal.warn(f"Warning: {warning}")
    if as_json:
        terminal.show_json(fitted.to_dict())
        return
    if fitted.scenario.capacity is None:
        terminal.say("Capacity is unlimited: give --capacity FILE or --capacity-ratio X.")
    if out is None:
        terminal.say("To write a scenario, add --out FILE.toml.")
        return
    if fitted.placeholders:
        terminal.say(f"Placeholders to edit, or to give with --set: {listed(fitted.placeholders)}.")
    print(printable(f"Next: acisim run {shlex.quote(out.as_posix())}"))  # Unwrapped, to be copied.
