"""`acisim stress`."""

from pathlib import Path
from typing import Annotated

import typer

from simulator.cli import options
from simulator.cli.settings import Sampling, with_settings


@with_settings
def stress(
    source: options.Source,
    policies: options.Policies = None,
    changes: options.Changes = None,
    actual: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Run only the stress that these make. Repeatable."),
    ] = None,
    actors: options.Actors = None,
    stresses: Annotated[
        list[str] | None,
        typer.Option("--stress", metavar="NAME", help="Run only this one, in full. Repeatable."),
    ] = None,
    breaking_point: Annotated[
        str | None,
        typer.Option(
            metavar="KEY=LIMIT",
            help="Instead, move one key toward a limit until the first policy is overtaken.",
        ),
    ] = None,
    fill_rate: Annotated[
        float | None, options.share_option("Or until each fill rate falls below this.")
    ] = None,
    *,
    settings: Sampling,
    details: options.Details = False,
    as_json: options.Json = False,
    csv: options.Csv = None,
    plot: Annotated[Path | None, options.picture_option("--plot", "Plot the heat map.")] = None,
    plot_worst_stresses: Annotated[
        Path | None, options.picture_option("--plot-worst-stresses", "Plot what hurts most.")
    ] = None,
    report: options.Report = None,
    currency: options.Currency = None,
) -> None:
    """What each policy costs when the plan turns out wrong."""
    import simulator
    from scenarios import InputError
    from simulator.cli import terminal
    from simulator.output import stress_tables

    options.check_currency(currency, report)
    scenario = options.scenario(source, changes)
    if breaking_point and (stresses or actual or actors or plot or plot_worst_stresses or report):
        raise InputError(
            "--breaking-point goes without --stress, --actual, --actor, plots and --report."
        )
    if fill_rate is not None and not breaking_point:
        raise InputError("--fill-rate is a target for --breaking-point KEY=LIMIT. Add that.")
    if search := options.changes([breaking_point] if breaking_point else None):
        ((key, limit),) = search.items()
        with terminal.working():
            points = simulator.breaking_point(
                scenario, policies, key=key, limit=limit, fill_rate=fill_rate, **settings
            )
            terminal.save(points.to_csv, csv)
        terminal.show_result(points, as_json=as_json, details=details)
        return

    with terminal.working():
        test = simulator.stress(
            scenario,
            policies,
            stresses=stresses,
            actual=options.changes(actual),
            actors=actors,
            **settings,
        )
        terminal.save_figure(test.plot, plot)
        terminal.save_figure(test.plot_worst_stresses, plot_worst_stresses)
        terminal.save_report(test, report, currency)
        terminal.save(test.to_csv, csv)
    if (stresses or actual) and not as_json:
        tables = stress_tables.in_full(test.to_dict(), test._money)
        terminal.show(terminal.heading(test), tables, test.notes, test.verdict, explain=True)
    else:
        terminal.show_result(test, as_json=as_json, details=details)
