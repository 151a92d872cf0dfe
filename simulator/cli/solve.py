"""`acisim solve`."""

from pathlib import Path
from typing import Annotated

import typer

from simulator.cli import options
from simulator.cli.options import file_option, picture_option


def solve(
    source: options.Source,
    policies: options.Policies = None,
    changes: options.Changes = None,
    actual: options.Actual = None,
    orders: Annotated[
        Path | None, file_option("--orders", "Write what each node should order now as CSV.")
    ] = None,
    fill_rate: options.FillRate = None,
    period: Annotated[
        int | None, typer.Option(metavar="N", help="With --position: say what to order now.")
    ] = None,
    position: Annotated[
        int | None, typer.Option(metavar="N", help="Net inventory plus the pipeline.")
    ] = None,
    announced: options.Announced = None,
    capacity: Annotated[
        int | None, typer.Option(metavar="N", help="This period's capacity, which caps the order.")
    ] = None,
    pipeline: Annotated[
        str | None, typer.Option(metavar="A,B,…", help="What arrives now, next period, and so on.")
    ] = None,
    backup_pipeline: Annotated[
        str | None, typer.Option(metavar="A,B,…", help="The same, from a backup supplier.")
    ] = None,
    stock_by_age: Annotated[
        str | None,
        typer.Option(metavar="A,B,…", help="The stock that expires now, next period, and so on."),
    ] = None,
    last_demand: Annotated[
        int | None, typer.Option(metavar="N", help="The previous period's, if it is correlated.")
    ] = None,
    details: options.Details = False,
    as_json: options.Json = False,
    csv: options.Csv = None,
    nodes_csv: options.NodesCsv = None,
    table: Annotated[
        Path | None, file_option("--table", "Write the first policy's whole table as CSV.")
    ] = None,
    plot: Annotated[Path | None, picture_option("--plot", "Plot the levels by period.")] = None,
    plot_value_of_aci: Annotated[
        Path | None, picture_option("--plot-value-of-aci", "Plot the value of ACI.")
    ] = None,
    plot_network: options.PlotNetwork = None,
) -> None:
    """Exact costs, levels, the value of ACI, and what to order now."""
    import simulator
    from scenarios import InputError
    from scenarios.changes import parse_value
    from scenarios.notes import is_only_about
    from simulator.cli import terminal
    from simulator.output import orders as order_words
    from simulator.studies.solving.advice import BackupAdvice

    scenario = options.scenario(source, changes)
    window = options.capacities(announced or "")
    if orders is not None:
        reason = "does not go with --orders, which starts from the scenario's stock and pipeline."
        options.refuse(
            reason,
            period=period,
            position=position,
            pipeline=pipeline,
            backup_pipeline=backup_pipeline,
            stock_by_age=stock_by_age,
            last_demand=last_demand,
        )
        options.refuse(
            "does not go with --orders. Ask for it in a command of its own.",
            actual=actual or None,
            csv=csv,
            nodes_csv=nodes_csv,
            table=table,
            plot=plot,
            plot_value_of_aci=plot_value_of_aci,
            plot_network=plot_network,
        )
        if policies and len(policies) > 1:
            raise InputError("--orders follows one policy. Give --policy once.")
        with terminal.working():
            advised = simulator.recommend_orders(
                scenario,
                policies[0] if policies else None,
                capacity=capacity,
                announced=None if announced is None else window,
                fill_rate=fill_rate,
            )
            terminal.save(advised.to_csv, orders)
        terminal.show_result(advised, as_json=as_json, details=details)
        return

    options.refuse(
        "goes with --orders here. To compare policies at it, use run.", fill_rate=fill_rate
    )
    question = {
        "position": position,
        "period": period,
        "announced": announced,
        "capacity": capacity,
        "pipeline": pipeline,
        "backup_pipeline": backup_pipeline,
        "stock_by_age": stock_by_age,
        "last_demand": last_demand,
    }
    if scenario.nodes:
        options.refuse("does not take a network. solve gives each node's levels.", table=table)
        options.refuse("needs --orders FILE in a network.", capacity=capacity, announced=announced)
        options.refuse("does not take a network. --orders gives each node's order.", **question)
    else:
        options.refuse(options.NEEDS_NETWORK, nodes_csv=nodes_csv, plot_network=plot_network)
    asking = any(option is not None for option in question.values())
    if asking and (period is None or position is None):
        raise InputError("To learn what to order, give --orders, or both --period and --position.")
    with terminal.working():
        solution = simulator.solve(scenario, policies, actual=options.changes(actual))
        advice = None
        if period is not None and position is not None:
            on_way, bought, ages = (
                [parse_value(units) for units in (text or "").split(",") if units.strip()]
                for text in (pipeline, backup_pipeline, stock_by_age)
            )
            advice = solution.advise(
                period,
                position,
                window,
                capacity=capacity,
                pipeline=on_way,
                backup_pipeline=bought,
                stock_by_age=ages,
                last_demand=last_demand,
            )
        facts = solution.to_dict()
        terminal.save(solution.to_csv, csv)
        terminal.save_table(lambda: solution.simulation().by_node(), nodes_csv)
        terminal.save_figure(lambda: solution.simulation().plot_network(), plot_network)
        terminal.save(solution.write_table, table)
        terminal.save_figure(solution.plot, plot)
        terminal.save_figure(solution.plot_value_of_aci, plot_value_of_aci)

    if as_json:
        terminal.show_json({**facts, "advice": advice and advice._asdict()})
        return
    if advice:
        if isinstance(advice, BackupAdvice):
            verdict = order_words.from_both(*advice, is_capped=capacity is not None)
        else:
            levels = advice.level, advice.myopic_level
            follows = facts["levels"]["is_whole_policy"]
            follows &= advice.order in (max(0, advice.level - (position or 0)), capacity)
            verdict = order_words.advice(
                advice.order,
                advice.policy,
                levels if follows else None,
                is_capped=capacity is not None,
            )
        others = {each["name"] for each in facts["policies"]} - {advice.policy}
        notes = [note for note in solution.notes if not is_only_about(note, others)]
        terminal.show(terminal.heading(solution, actual), [], notes, verdict)
    else:
        terminal.show_result(solution, as_json=False, details=details, actual=actual)
