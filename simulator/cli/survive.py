"""`acisim survive`."""

from pathlib import Path
from typing import Annotated

from simulator.cli import options
from simulator.cli.settings import Runs, with_settings


@with_settings
def survive(
    source: options.Source,
    policies: options.Policies = None,
    changes: options.Changes = None,
    start: Annotated[
        int | None, options.whole("In a finite run, the period in which shutdowns begin.")
    ] = None,
    actors: options.Actors = None,
    *,
    settings: Runs,
    details: options.Details = False,
    as_json: options.Json = False,
    csv: options.Csv = None,
    plot: Annotated[
        Path | None, options.picture_option("--plot", "Draw the network with each time.")
    ] = None,
    report: options.Report = None,
    currency: options.Currency = None,
) -> None:
    """How long customers can be served without each supplier."""
    import simulator
    from simulator.cli import terminal

    options.check_currency(currency, report)
    scenario = options.scenario(source, changes)
    with terminal.working():
        survival = simulator.survive(scenario, policies, start=start, actors=actors, **settings)
        terminal.save_figure(survival.plot, plot)
        terminal.save_report(survival, report, currency)
        terminal.save(survival.to_csv, csv)
    terminal.show_result(survival, as_json=as_json, details=details)
