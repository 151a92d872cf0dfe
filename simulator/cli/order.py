"""`acisim order`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from scenarios.writing import TOML, refuse_existing
from simulator.cli import options
from simulator.cli.histories import Histories, with_histories
from simulator.cli.outputs import output_option


@with_histories
def order(
    histories: Histories,
    out: Annotated[Path | None, options.file_option("--out", "Write the orders as CSV.")] = None,
    fill_rate: Annotated[
        float | None, options.share_option("Stock to serve this, say 95%.")
    ] = None,
    capacity: Annotated[
        int | None, options.whole("What the supplier can ship now, in all.")
    ] = None,
    announced: options.Announced = None,
    capacity_history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A history of capacity.")
    ] = None,
    save_scenario: Annotated[
        Path | None, output_option("--save-scenario", TOML, "Save the scenario behind the orders.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a scenario file that exists.")
    ] = False,
    report: options.Report = None,
    details: options.Details = False,
    as_json: options.Json = False,
    each_item: Annotated[
        bool, typer.Option("--each-item", help="Without facts: each column of numbers is an item.")
    ] = False,
) -> None:
    """Say what to order now of every item in a sales file."""
    import simulator
    from simulator.cli import terminal
    from simulator.output.notes import is_method

    histories = replace(histories, capacity=capacity_history, each_item=each_item)
    if not overwrite:
        refuse_existing(save_scenario)
    with terminal.working():
        arguments = histories.arguments(to_order=True)
        arguments["capacity_history"] = arguments.pop("capacity")
        sheet = simulator.order(
            arguments.pop("demand"),
            **arguments,
            fill_rate=fill_rate,
            capacity=capacity,
            announced=None if announced is None else options.capacities(announced),
        )
        terminal.save(sheet.to_csv, out)
        terminal.save(lambda path: sheet.fit.save(path, overwrite=overwrite), save_scenario)
        terminal.save_report(sheet, report, None)

    if as_json:
        terminal.show_json(sheet.to_dict())
        return
    terminal.say(sheet.verdict, "bold")
    demand = sheet.fit.demand
    season = f" Season: {demand.season} {demand.records.per}s." if demand.season > 1 else ""
    terminal.say(f"From {demand.records.describe()}{season}", "dim")
    for table in sheet._tables():
        terminal.show_table(table)
    terminal.show_notes(note for note in sheet.notes if details or not is_method(note))
    if out is None:
        terminal.say("\nTo write every order, add --out FILE.csv.")
