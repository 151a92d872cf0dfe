"""`acisim backtest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simulator.cli import options
from simulator.cli.histories import Histories, with_histories

if TYPE_CHECKING:
    from simulator.report.tables import TextTable
    from simulator.studies.backtest import Backtest


@with_histories
def backtest(
    histories: Histories,
    holdout: Annotated[
        int | None, typer.Option(metavar="N", help="Replay the last N records. Default: a third.")
    ] = None,
    plan: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO", help="Fit nothing: replay every record against this."),
    ] = None,
    policies: options.Policies = None,
    replications: Annotated[
        int | None, typer.Option(metavar="N", help="For whatever is random and not recorded.")
    ] = None,
    seed: options.Seed = 0,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    as_json: options.Json = False,
    csv: options.Csv = None,
    trace: Annotated[
        Path | None, options.file_option("--trace", "Write the first policy's replay as CSV.")
    ] = None,
    plot_trace: Annotated[Path | None, options.picture_option("--plot-trace", "Plot it.")] = None,
) -> None:
    """Replay a sales history against each policy."""
    import simulator
    from simulator.cli import terminal
    from simulator.output.files import write_csv
    from simulator.report import tables

    histories.protect(csv, trace, plot_trace)
    with terminal.working():
        result = simulator.backtest(
            **histories.arguments(),
            policies=policies,
            holdout=holdout,
            plan=plan,
            replications=replications,
            seed=seed,
            engine=engine,
            workers=workers,
        )
        terminal.save(result.to_csv, csv)
        terminal.save(lambda path: write_csv(result.trace(), path), trace)
        terminal.save_figure(result.plot_trace, plot_trace)

    facts = result.to_dict()
    if as_json:
        terminal.show_json(facts)
        return
    heading = [tables.describe(result.scenario), f"Replayed {result.replayed.describe()}"]
    if result.fit:
        earlier = result.fit.demand
        heading.append(
            f"Planned on {earlier.records.span()}, as {earlier.distribution.distribution}."
        )
    if facts["replications"] > 1:
        heading.append(tables.describe_run({**facts, "length": None}))
    terminal.show(heading, [_table(result)], result.notes, result.verdict)


def _table(result: "Backtest") -> "TextTable":
    from simulator.output.wording import percent_with_margin, with_margin
    from simulator.report.tables import TextTable

    rows = [
        (
            each.name,
            with_margin(each.cost),
            with_margin(each.measures.holding_cost, 3),
            with_margin(each.measures.shortage_cost, 3),
            percent_with_margin(each.measures.fill_rate),
        )
        for each in result.outcomes
    ]
    title = "Total cost" if result.scenario.horizon else "Cost a period"
    return TextTable(title, ["Policy", "Cost", "Holding", "Shortage", "Fill rate"], rows)
