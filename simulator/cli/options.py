"""The arguments and options that commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.writing import CSV, HTML, PICTURE
from simulator.cli.outputs import output_option

if TYPE_CHECKING:
    from scenarios import Scenario

NEEDS_NETWORK = "applies to a network, and this scenario is one link."


def share(text: str) -> float:
    """A share, given as `1%` or as `0.01`."""
    try:
        text = str(text).strip()
        value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a share, such as 1% or 0.01.") from None
    if value >= 1 and not text.endswith("%"):
        raise typer.BadParameter(f"{text} is not a share below 1. Did you mean {text}%?")
    return value


def whole(help: str) -> Any:
    return typer.Option(metavar="N", help=help)


def share_option(help: str) -> Any:
    return typer.Option(metavar="SHARE", parser=share, help=help)


def file_option(flag: str, help: str) -> Any:
    return output_option(flag, CSV, help)


def picture_option(flag: str, help: str) -> Any:
    return output_option(flag, PICTURE, help)


Source = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a built-in's name.")
]
Policies = Annotated[
    list[str] | None,
    typer.Option(
        "--policy",
        metavar="SPEC",
        help="optimal, lookahead, heuristic, myopic, no-aci, base-stock[:level=19,cap=7], "
        "min-max[:reorder=6,level=40], r-q[:reorder=6,quantity=30], "
        "echelon-base-stock[:NODE=28,…], dual-index, anchoring, FILE.py:NAME or "
        "by-node:NODE=SPEC;NODE=SPEC. Repeatable.",
    ),
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change the scenario. Repeatable."),
]
Actual = Annotated[
    list[str] | None,
    typer.Option(
        "--actual", metavar="KEY=VALUE", help="Change the actual world, not the plan. Repeatable."
    ),
]
Actors = Annotated[
    list[str] | None,
    typer.Option(
        "--actor",
        metavar="FILE.py:NAME",
        help="Put your own Supplier, Pipeline or Customers in the actual world. Repeatable.",
    ),
]
FillRate = Annotated[float | None, share_option("Set the policies to just meet this, say 98%.")]
InStockRate = Annotated[
    float | None, share_option("The same, for the share of periods with no stockout.")
]
Announced = Annotated[
    str | None, typer.Option(metavar="A,B,…", help="The capacities of the next periods.")
]
Seed = Annotated[int, whole("The same seed gives the same result.")]
Engine = Annotated[
    str,
    typer.Option(
        metavar="auto|simpy|compiled", help="auto compiles where it can. Never changes a result."
    ),
]
WORKERS = whole("Compiled threads, or a sweep's processes. Default: one a core.")
Workers = Annotated[int | None, WORKERS]
Details = Annotated[
    bool, typer.Option("--details", help="Print every table and note, and explain the columns.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
Csv = Annotated[Path | None, file_option("--csv", "Write the results as CSV, or as .tex or .md.")]
NodesCsv = Annotated[
    Path | None, file_option("--nodes-csv", "Write a network's figures by node as CSV.")
]
PlotNetwork = Annotated[
    Path | None, picture_option("--plot-network", "Draw a network with its stock and service.")
]
Report = Annotated[
    Path | None, output_option("--report", HTML, "Write an HTML page for a manager.")
]
Currency = Annotated[
    str | None, typer.Option(metavar="SIGN", help="Write the report's costs with, say, EUR or $.")
]


def capacities(announced: str) -> list[Any]:
    from scenarios.changes import parse_value

    figures = announced.lower().replace("unlimited", "inf").split(",")
    return [parse_value(figure) for figure in figures if figure.strip()]


def changes(assignments: list[str] | None) -> dict[str, Any] | None:
    from scenarios.changes import parse_changes

    return parse_changes(assignments) if assignments else None


def scenario(source: str, assignments: list[str] | None) -> "Scenario":
    """The scenario called `source`, after the `--set` changes."""
    import scenarios

    loaded, edits = scenarios.load(source), changes(assignments)
    return loaded.with_changes(edits) if edits else loaded


def refuse(reason: str, **given: object) -> None:
    """Stop, before any work is done, if one of these options was given."""
    from scenarios import InputError

    for name, value in given.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} {reason}")


def check_currency(currency: str | None, report: Path | None) -> None:
    """Stop, before any work is done, if the report could not use `currency`."""
    if report is None:
        refuse("applies to the report. Add --report FILE.html.", currency=currency)
    elif currency is not None:
        from simulator.output.money import checked_currency

        checked_currency(currency)
