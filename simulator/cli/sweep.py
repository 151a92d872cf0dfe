"""`acisim sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from simulator.cli import options, outputs
from simulator.cli.options import file_option, picture_option
from simulator.cli.settings import Settings, with_settings

_OUTPUTS = (
    *("source", "as_json", "details", "csv", "nodes_csv", "plot", "plot_heat_map"),
    *("differences", "ranking", "effects", "replications_csv"),
)


@with_settings
def sweep(
    context: typer.Context,
    source: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO",
            help="A scenario, a study file, `paper`, or a stored sweep to show again.",
        ),
    ],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C",
            help="A key, actual.KEY, policy.KEY or actor.KEY, and its values. Repeat it for a "
            "grid of up to 1,000,000 cells.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="Where results are kept: NAME.db, or an export with PATH.db beside it: "
            "NAME.csv, .json, .tex or .md.",
        ),
    ] = None,
    exact: Annotated[
        bool | None, typer.Option("--exact/--no-exact", help="Solve each cell, or simulate it.")
    ] = None,
    policies: options.Policies = None,
    changes: options.Changes = None,
    actual: options.Actual = None,
    actors: options.Actors = None,
    *,
    settings: Settings,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    as_json: options.Json = False,
    details: options.Details = False,
    csv: options.Csv = None,
    differences: Annotated[
        Path | None, file_option("--differences", "Write each pair's difference in each cell.")
    ] = None,
    ranking: Annotated[Path | None, file_option("--ranking", "Write the ranking.")] = None,
    effects: Annotated[Path | None, file_option("--effects", "Write each key's effects.")] = None,
    replications_csv: Annotated[
        Path | None, file_option("--replications-csv", "Write each replication's cost.")
    ] = None,
    nodes_csv: options.NodesCsv = None,
    plot: Annotated[
        Path | None, picture_option("--plot", "Plot the cost as lines, in up to 24 panels.")
    ] = None,
    plot_heat_map: Annotated[
        Path | None, picture_option("--plot-heat-map", "Plot the cost as heat maps.")
    ] = None,
) -> None:
    """Run a study over a grid. Run it again to resume."""
    import simulator
    from scenarios import InputError
    from simulator.cli import terminal
    from simulator.sweeps import factors, store
    from simulator.sweeps.study_file import as_study

    if out is not None:
        outputs.refuse_if_claimed(out, "--out")
    if store.is_store(source) or Path(source).suffix.lower() in (".db", *store.EXPORTS):
        asked = {name for name, value in context.params.items() if value not in (None, ())}
        if asked.difference(_OUTPUTS):
            raise InputError(
                f"{source} can only be shown, as tables, JSON or plots. To resume or extend a "
                "sweep, name its scenario, and give the store as --out."
            )
        result = simulator.read_sweep(source)
    else:
        study, grid = as_study(source), factors.parse_grid(vary or [])
        if edits := options.changes(changes):
            study = study.with_changes(edits, grid)
        if study.exact if exact is None else exact:
            options.refuse(
                "needs a simulation. Drop --exact.",
                nodes_csv=nodes_csv,
                replications_csv=replications_csv,
            )
        if not study.scenario.nodes:
            options.refuse(options.NEEDS_NETWORK, nodes_csv=nodes_csv)
        if out is None:
            raise InputError("Say where to keep the results, as in --out study.db.")
        try:
            with terminal.working():
                result = simulator.sweep(
                    study,
                    grid,
                    out=out,
                    policies=policies,
                    exact=exact,
                    actual=options.changes(actual),
                    actors=actors or None,
                    scheduler=scheduler,
                    **settings,
                )
        except KeyboardInterrupt:
            terminal.warn("Stopped. Run it again to resume from the stored rows.")
            raise typer.Exit(130) from None
        beside = "" if result.path == out else f", and its store {result.path}"
        terminal.warn(f"Wrote {out}{beside}")
        terminal.hint_at_excel(out)

    terminal.show_result(result, as_json=as_json, details=details)
    terminal.save(result.to_csv, csv)
    if result.counts["ok"]:
        terminal.save_table(result.by_node, nodes_csv)
        terminal.save_table(result.differences, differences)
        terminal.save_table(result.ranking, ranking)
        terminal.save_table(result.effects, effects)
        terminal.save_table(result.replications, replications_csv)
        terminal.save_figure(result.plot, plot)
        terminal.save_figure(result.plot_heat_map, plot_heat_map)
    elif any((nodes_csv, differences, ranking, effects, replications_csv, plot, plot_heat_map)):
        terminal.warn("No row has a cost, so nothing was analysed or plotted.")
    if result.counts.keys() - {"ok", "left_out"}:
        raise typer.Exit(1)
