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
    from simulator.output import headings, stress_tables

    options.check_currency(currency, report)
    scenario = options.scenario(source, changes)
    if breaking_point and (stresses or actual or actors or plot or plot_worst_stresses or report):
        raise InputError(
            "--breaking-point goes without --stress, --actual, --actor, plots and --report."
        )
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
    result: simulator.BreakingPoints | simulator.StressTest
    with terminal.working():
        if search := options.changes([breaking_point] if breaking_point else None):
            ((key, limit),) = search.items()
            result = simulator.breaking_point(
                scenario, policies, key=key, limit=limit, fill_rate=fill_rate, **settings
            )
        else:
            result = test = simulator.stress(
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
        terminal.save(result.to_csv, csv)
    facts = result.to_dict()
    heading = [headings.describe(scenario), headings.describe_run(facts)]
    if as_json:
        terminal.show_json(facts)
    elif stresses or actual:
        terminal.show(heading, stress_tables.in_full(facts), result.notes, result.verdict)
    else:
        terminal.show_result(heading, result, details=details)
