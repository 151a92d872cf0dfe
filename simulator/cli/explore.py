"""`acisim explore`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from simulator.cli import options
from simulator.cli.settings import Sampling, with_settings


@with_settings
def explore(
    source: options.Source,
    policies: options.Policies = None,
    changes: options.Changes = None,
    ranges: Annotated[
        list[str] | None,
        typer.Option(
            "--range",
            metavar="KEY=LOW:HIGH",
            help="The values to try, which are whole if both ends are. An outage has shock.start, "
            "shock.length, shock.depth and shock.node. Repeatable. Default: what a fit's records "
            "leave open, or else the standard stresses.",
        ),
    ] = None,
    fill_rate: Annotated[float | None, options.share_option("A world fails below this.")] = None,
    max_cost: Annotated[
        float | None,
        typer.Option(
            metavar="COST", help="A world fails above this. Default: a multiple of the plan's."
        ),
    ] = None,
    worlds: Annotated[
        int | None, options.whole("The most to try. Default: 1,024, or fewer in a large network.")
    ] = None,
    actors: options.Actors = None,
    *,
    settings: Sampling,
    details: options.Details = False,
    as_json: options.Json = False,
    csv: options.Csv = None,
    worlds_csv: Annotated[
        Path | None, options.file_option("--worlds-csv", "Write every world's figures as CSV.")
    ] = None,
    plot: Annotated[
        Path | None, options.picture_option("--plot", "Draw the failure region and the drivers.")
    ] = None,
    report: options.Report = None,
    currency: options.Currency = None,
) -> None:
    """Search hundreds of worlds for those in which each policy fails."""
    import simulator
    from simulator.cli import terminal

    options.check_currency(currency, report)
    scenario = options.scenario(source, changes)
    with terminal.working():
        search = simulator.explore(
            scenario,
            policies,
            ranges=_parse_ranges(ranges or []),
            fill_rate=fill_rate,
            max_cost=max_cost,
            worlds=worlds,
            actors=actors,
            **settings,
        )
        terminal.save_figure(search.plot, plot)
        terminal.save_report(search, report, currency)
        terminal.save(search.to_csv, csv)
        terminal.save_table(search.worlds, worlds_csv)
    terminal.show_result(search, as_json=as_json, details=details)


def _parse_ranges(texts: list[str]) -> dict[str, Any]:
    from scenarios.changes import fold_key, parse_value
    from scenarios.errors import InputError, brief

    ranges: dict[str, Any] = {}
    for text in texts:
        written, _, ends = text.partition("=")
        key = fold_key(written)
        if not key or (ends.count(":") != 1 and ends != "*"):
            raise InputError(f"{brief(text)} is not KEY=LOW:HIGH, such as demand.scale=0.8:1.2.")
        if key in ranges:
            raise InputError(f"{brief(key)} has two ranges. Remove one.")
        ranges[key] = ends if ends == "*" else [parse_value(end) for end in ends.split(":")]
    return ranges
