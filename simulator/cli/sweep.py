"""`acisim sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simulator.cli import options, outputs
from simulator.cli.options import picture_option

if TYPE_CHECKING:
    from simulator.sweeps.rows import Sweep

_OUTPUTS = ("source", "as_json", "csv", "nodes_csv", "plot", "plot_heat_map")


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
            help="A key and its values. Repeat it for a grid of up to 1,000,000 cells.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="Where results are kept: NAME.db, or NAME.csv or .json with PATH.db beside it.",
        ),
    ] = None,
    exact: Annotated[
        bool | None, typer.Option("--exact/--no-exact", help="Solve each cell, or simulate it.")
    ] = None,
    policies: options.Policies = None,
    changes: options.Changes = None,
    actual: options.Actual = None,
    actors: options.Actors = None,
    replications: options.Replications = None,
    length: options.Length = None,
    warmup: options.Warmup = None,
    precision: Annotated[
        float | None,
        typer.Option(metavar="SHARE", parser=options.share, help="Run each to within, say, 1%."),
    ] = None,
    max_periods: Annotated[
        int | None, typer.Option(metavar="N", help="The cap on --precision, in periods a row.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="For all cells. Default 0.")] = None,
    confidence: Annotated[
        float | None,
        typer.Option(metavar="SHARE", parser=options.share, help="Of intervals. Default 95%."),
    ] = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    as_json: options.Json = False,
    csv: options.Csv = None,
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
    from simulator.output.files import write_csv
    from simulator.sweeps import factors, store
    from simulator.sweeps.study_file import as_study

    if out is not None:
        outputs.refuse_if_claimed(out, "--out")
    if store.is_store(source) or Path(source).suffix.lower() in (".db", *store.EXPORTS):
        asked = {name for name, value in context.params.items() if value not in (None, (), "auto")}
        if asked.difference(_OUTPUTS):
            raise InputError(
                f"{source} can only be shown, with --json, --csv or a plot. To resume or extend a "
                "sweep, name its scenario, and give the store as --out."
            )
        result = simulator.read_sweep(source)
    else:
        study = as_study(source)
        if edits := options.changes(changes):
            study = study._replace(scenario=study.scenario.with_changes(edits))
        if study.exact if exact is None else exact:
            options.refuse("needs a simulation. Drop --exact.", nodes_csv=nodes_csv)
        if not study.scenario.nodes:
            options.refuse(options.NEEDS_NETWORK, nodes_csv=nodes_csv)
        if out is None:
            raise InputError("Say where to keep the results, as in --out study.db.")
        try:
            with terminal.working():
                result = simulator.sweep(
                    study,
                    factors.parse_grid(vary or []),
                    out=out,
                    policies=policies,
                    exact=exact,
                    actual=options.changes(actual),
                    actors=actors or None,
                    replications=replications,
                    length=length,
                    warmup=warmup,
                    precision=precision,
                    max_periods=max_periods,
                    seed=seed,
                    confidence=confidence,
                    engine=engine,
                    workers=workers,
                    scheduler=scheduler,
                )
        except KeyboardInterrupt:
            terminal.warn("Stopped. Run it again to resume from the stored rows.")
            raise typer.Exit(130) from None
        beside = "" if result.path == out else f", and its store {result.path}"
        terminal.warn(f"Wrote {out}{beside}")
        terminal.hint_at_excel(out)

    if as_json:
        terminal.show_json(result.to_dict())
    else:
        _show(result)
    terminal.save(result.to_csv, csv)
    if result.counts["ok"]:
        terminal.save(lambda path: write_csv(result.by_node(), path), nodes_csv)
        terminal.save_figure(result.plot, plot)
        terminal.save_figure(result.plot_heat_map, plot_heat_map)
    elif plot or plot_heat_map:
        terminal.warn("No row has a cost, so nothing was plotted.")
    if result.counts.keys() - {"ok", "left_out"}:
        raise typer.Exit(1)


def _show(result: "Sweep") -> None:
    from simulator.cli import terminal
    from simulator.cli.sweep_tables import cost_table, paper_tables
    from simulator.output.wording import listed
    from simulator.sweeps import paper

    facts = result.about()
    heading = [f"{facts['scenario'].get('name', 'scenario')}, by {listed(result.varied)}"]
    if facts["actual"]:
        heading.append("The actual world differs from the plan.")
    if names := facts.get("actors"):
        heading.append(f"With your own {listed(names)}.")
    if not facts["exact"]:
        heading.append(f"seed {facts['seed']}, ± {100 * facts['confidence']:g}% intervals")
    if paper.is_described_by(facts) and all(
        row["policy"] in paper.POLICIES for row in result.rows()
    ):
        verdict = "\n".join([*paper.findings(list(result.rows())), result.verdict])
        terminal.show(heading, paper_tables(result), result.notes, verdict)
    else:
        terminal.show(heading, [cost_table(result, facts["exact"])], result.notes, result.verdict)
