"""`acisim run`."""

from pathlib import Path
from typing import Annotated

from simulator.cli import options
from simulator.cli.options import file_option, picture_option
from simulator.cli.settings import Tuned, with_settings


@with_settings
def run(
    source: options.Source,
    policies: options.Policies = None,
    changes: options.Changes = None,
    actual: options.Actual = None,
    actors: options.Actors = None,
    fill_rate: options.FillRate = None,
    in_stock_rate: options.InStockRate = None,
    *,
    settings: Tuned,
    details: options.Details = False,
    as_json: options.Json = False,
    csv: options.Csv = None,
    nodes_csv: options.NodesCsv = None,
    trace: Annotated[
        Path | None,
        file_option(
            "--trace", "Write the first policy's first replication as CSV, up to 100,000 rows."
        ),
    ] = None,
    events: Annotated[Path | None, file_option("--events", "Write its event log as CSV.")] = None,
    plot: Annotated[
        Path | None, picture_option("--plot", "Plot the costs, or stock against fill rate.")
    ] = None,
    plot_trace: Annotated[
        Path | None,
        picture_option(
            "--plot-trace",
            "Plot the trace; a long run around a shortage, chosen from supply alone.",
        ),
    ] = None,
    plot_warmup: Annotated[
        Path | None, picture_option("--plot-warmup", "Draw Welch's plot, in the long run.")
    ] = None,
    plot_network: options.PlotNetwork = None,
    plot_bullwhip: Annotated[
        Path | None, picture_option("--plot-bullwhip", "Plot the orders up a chain.")
    ] = None,
    report: options.Report = None,
    currency: options.Currency = None,
) -> None:
    """Simulate policies on the same draws, and compare them."""
    from scenarios import InputError
    from simulator import compare
    from simulator.cli import terminal

    options.check_currency(currency, report)
    scenario = options.scenario(source, changes)
    if plot_warmup and scenario.horizon:
        raise InputError("--plot-warmup applies to the long run. Add --set periods=infinite.")
    if not scenario.nodes:
        options.refuse(
            options.NEEDS_NETWORK,
            nodes_csv=nodes_csv,
            plot_network=plot_network,
            plot_bullwhip=plot_bullwhip,
        )
    with terminal.working():
        result = compare(
            scenario,
            policies,
            actual=options.changes(actual),
            actors=actors,
            fill_rate=fill_rate,
            in_stock_rate=in_stock_rate,
            **settings,
        )
        terminal.save(result.to_csv, csv)
        terminal.save_table(result.by_node, nodes_csv)
        terminal.save_table(result.trace, trace)
        terminal.save_table(result.events, events)
        terminal.save_figure(result.plot, plot)
        terminal.save_figure(result.plot_trace, plot_trace)
        terminal.save_figure(result.plot_warmup, plot_warmup)
        terminal.save_figure(result.plot_network, plot_network)
        terminal.save_figure(result.plot_bullwhip, plot_bullwhip)
        terminal.save_report(result, report, currency)
    terminal.show_result(result, as_json=as_json, details=details, actual=actual)
