"""`acisim backtest`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from simulator.cli import options
from simulator.cli.histories import Histories, with_histories


@with_histories
def backtest(
    histories: Histories,
    holdout: Annotated[
        int | None, options.whole("Replay the last N records. Default: a third.")
    ] = None,
    refit: Annotated[
        bool, typer.Option("--refit", help="Order afresh in each period, as order would.")
    ] = False,
    fill_rate: Annotated[
        float | None, options.share_option("With --refit: aim for, say, 95%.")
    ] = None,
    plan: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO", help="Fit nothing: replay every record against this."),
    ] = None,
    policies: options.Policies = None,
    replications: Annotated[
        int | None, options.whole("For whatever is random and not recorded.")
    ] = None,
    seed: options.Seed = 0,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    as_json: options.Json = False,
    csv: options.Csv = None,
    trace: Annotated[
        Path | None, options.file_option("--trace", "Write the first policy's replay as CSV.")
    ] = None,
    plot_trace: Annotated[
        Path | None, options.picture_option("--plot-trace", "Plot the cheapest one's.")
    ] = None,
    report: options.Report = None,
    currency: options.Currency = None,
) -> None:
    """Replay a sales history against each policy, or against acisim order."""
    import simulator
    from simulator.cli import terminal
    from simulator.output import headings

    options.check_currency(currency, report)
    if refit:
        options.refuse(
            "does not go with --refit, which orders as acisim order does.",
            plan=plan,
            policy=policies or None,
            replications=replications,
            plot_trace=plot_trace,
            currency=currency,
            last=histories.last,
            capacity_ratio=histories.capacity_ratio,
        )
        with terminal.working():
            arguments = replace(histories, each_item=True).arguments(to_order=True)
            arguments["sales"] = arguments.pop("demand")
            for unused in ("capacity_ratio", "last"):
                del arguments[unused]
            replay = simulator.backtest_orders(**arguments, holdout=holdout, fill_rate=fill_rate)
            terminal.save(replay.to_csv, csv)
            terminal.save_table(replay.trace, trace)
            terminal.save_report(replay, report, None)
        if as_json:
            terminal.show_json(replay.to_dict())
        else:
            heading = [f"Replayed {replay.replayed.describe()}"]
            terminal.show(heading, replay._tables(), replay.notes, replay.verdict)
        return

    options.refuse("needs --refit.", fill_rate=fill_rate)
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
        terminal.save_table(result.trace, trace)
        terminal.save_figure(result.plot_trace, plot_trace)
        terminal.save_report(result, report, currency)

    facts = result.to_dict()
    if as_json:
        terminal.show_json(facts)
        return
    heading = [headings.describe(result.scenario), f"Replayed {result.replayed.describe()}"]
    if result.fit:
        earlier = result.fit.demand
        how = "item by item" if result.fit.items else f"as {earlier.distribution.distribution}"
        heading.append(f"Planned on {earlier.records.span()}, {how}.")
    if facts["replications"] > 1:
        heading.append(headings.describe_run({**facts, "length": None}))
    terminal.show(heading, result._tables(), result.notes, result.verdict)
