"""`acisim solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

import typer

from simulator.cli import options
from simulator.cli.options import file_option, picture_option, whole
from simulator.cli.settings import with_settings

if TYPE_CHECKING:
    from simulator.studies.solving.advice import Advice, BackupAdvice


def _list(help: str) -> object:
    return typer.Option(metavar="A,B,…", parser=options.capacities, help=help)


class Question(TypedDict, total=False):
    """As much of one state as was given."""

    position: Annotated[int, whole("Net inventory plus the pipeline.")]
    period: Annotated[int, whole("With --position: say what to order now.")]
    announced: Annotated[Any, _list("The capacities of the next periods.")]
    capacity: Annotated[int, whole("This period's capacity, which caps the order.")]
    pipeline: Annotated[Any, _list("What arrives now, next period, and so on.")]
    backup_pipeline: Annotated[Any, _list("The same, from a backup supplier.")]
    stock_by_age: Annotated[Any, _list("The stock that expires now, next period, and so on.")]
    last_demand: Annotated[int, whole("The previous period's, if it is correlated.")]


@with_settings
def solve(
    source: options.Source,
    policies: options.Policies = None,
    changes: options.Changes = None,
    actual: options.Actual = None,
    orders: Annotated[
        Path | None, file_option("--orders", "Write what each node should order now as CSV.")
    ] = None,
    fill_rate: options.FillRate = None,
    *,
    question: Question,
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
    from scenarios.notes import is_only_about
    from simulator.cli import terminal

    scenario = options.scenario(source, changes)
    supply: dict[str, Any] = {key: question.get(key) for key in ("capacity", "announced")}
    of_network = {"nodes_csv": nodes_csv, "plot_network": plot_network}
    if orders is not None:
        reason = "does not go with --orders, which starts from the scenario's stock and pipeline."
        options.refuse(reason, **{key: x for key, x in question.items() if key not in supply})
        reason = "does not go with --orders. Ask for it in a command of its own."
        options.refuse(reason, actual=actual or None, csv=csv, table=table, **of_network)
        options.refuse(reason, plot=plot, plot_value_of_aci=plot_value_of_aci)
        if policies and len(policies) > 1:
            raise InputError("--orders follows one policy. Give --policy once.")
        with terminal.working():
            policy = policies[0] if policies else None
            listed = simulator.recommend_orders(scenario, policy, fill_rate=fill_rate, **supply)
            terminal.save(listed.to_csv, orders)
        terminal.show_result(listed, as_json=as_json, details=details)
        return

    options.refuse(
        "goes with --orders here. To compare policies at it, use run.", fill_rate=fill_rate
    )
    if scenario.nodes:
        options.refuse("does not take a network. solve gives each node's levels.", table=table)
        options.refuse("needs --orders FILE in a network.", **supply)
        options.refuse("does not take a network. --orders gives each node's order.", **question)
    else:
        options.refuse(options.NEEDS_NETWORK, **of_network)
    if question and not question.keys() >= {"period", "position"}:
        raise InputError("To learn what to order, give --orders, or both --period and --position.")
    with terminal.working():
        solution = simulator.solve(scenario, policies, actual=options.changes(actual))
        advice = solution.advise(**question) if question else None
        # The full facts solve every ACI horizon, which advice on one order does not need.
        facts = solution._facts if as_json or not advice else {"levels": solution._outline}
        terminal.save(solution.to_csv, csv)
        terminal.save_table(lambda: solution.simulation().by_node(), nodes_csv)
        terminal.save_figure(lambda: solution.simulation().plot_network(), plot_network)
        terminal.save(solution.write_table, table)
        terminal.save_figure(solution.plot, plot)
        terminal.save_figure(solution.plot_value_of_aci, plot_value_of_aci)
    if as_json:
        terminal.show_json({**facts, "advice": advice and advice._asdict()})
    elif advice:
        others = set(solution.costs) - {advice.policy}
        notes = [note for note in solution.notes if not is_only_about(note, others)]
        verdict = _in_words(advice, question, facts["levels"])
        terminal.show(terminal.heading(solution, actual), [], notes, verdict)
    else:
        terminal.show_result(solution, as_json=False, details=details, actual=actual)


def _in_words(advice: "Advice | BackupAdvice", question: Question, outline: Any) -> str:
    from simulator.output import orders
    from simulator.studies.solving.advice import BackupAdvice

    if isinstance(advice, BackupAdvice):
        return orders.from_both(*advice, is_capped="capacity" in question)
    by_level = max(0, advice.level - question["position"]), question.get("capacity")
    follows_level = outline["is_whole_policy"] and advice.order in by_level
    levels = (advice.level, advice.myopic_level) if follows_level else None
    return orders.advice(advice.order, advice.policy, levels, is_capped="capacity" in question)
