"""`acisim stress`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from simulator.cli import options


def stress(
    source: options.Source,
    policies: options.Policies = None,
    changes: options.Changes = None,
    actual: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Run only the stress that these make. Repeatable."),
    ] = None,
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
        float | None,
        typer.Option(
            metavar="SHARE", parser=options.share, help="Or until each fill rate falls below this."
        ),
    ] = None,
    replications: options.Replications = None,
    length: options.Length = None,
    seed: options.Seed = 0,
    confidence: options.Confidence = 0.95,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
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
    from simulator.report import tables
    from simulator.studies.stress_test import tables as stress_tables

    options.check_currency(currency, report)
    scenario = options.scenario(source, changes)
    if breaking_point and (stresses or actual or plot or plot_worst_stresses or report):
        raise InputError("--breaking-point goes without --stress, --actual, plots and --report.")
    if fill_rate is not None and not breaking_point:
        raise InputError("--fill-rate is a target for --breaking-point KEY=LIMIT. Add that.")
    settings: dict[str, Any] = {
        "replications": replications,
        "length": length,
        "seed": seed,
        "confidence": confidence,
        "engine": engine,
        "workers": workers,
    }
    with terminal.working():
        if search := options.changes([breaking_point] if breaking_point else None):
            ((key, limit),) = search.items()
            found = simulator.breaking_point(
                scenario, policies, key=key, limit=limit, fill_rate=fill_rate, **settings
            )
            terminal.save(found.to_csv, csv)
            facts = found.to_dict()
            shown = [stress_tables.crossings(facts)]
        else:
            test = simulator.stress(
                scenario, policies, stresses=stresses, actual=options.changes(actual), **settings
            )
            terminal.save(test.to_csv, csv)
            terminal.save_figure(test.plot, plot)
            terminal.save_figure(test.plot_worst_stresses, plot_worst_stresses)
            terminal.save_report(test, report, currency)
            facts = test.to_dict()
            shown = (stress_tables.details if stresses or actual else stress_tables.overview)(facts)

    if as_json:
        terminal.show_json(facts)
    else:
        heading = [tables.describe(scenario), tables.describe_run(facts)]
        terminal.show(heading, shown, facts["notes"], facts["verdict"])
