"""The arguments that `fit` and `backtest` share: which records to read, and how to fit them."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simulator.cli import options

if TYPE_CHECKING:
    from scenarios import Records


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


@dataclass(frozen=True)
class Histories:
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, TSV or xlsx file of demand.")]
    column: Annotated[str | None, _option("NAME", "The heading of the quantities.")] = None
    item: Annotated[str | None, _option("NAME", "The item to read, or 'all' for their sum.")] = None
    item_column: Annotated[str | None, _option("NAME", "The heading of the items.")] = None
    date_column: Annotated[str | None, _option("NAME", "The heading of the dates.")] = None
    per: Annotated[str | None, _option("day|week|month", "Add dated rows up.")] = None
    missing: Annotated[str | None, _option("skip|zero", "What blanks and gaps mean.")] = None
    date_order: Annotated[str | None, _option("dmy|mdy|ymd", "How to read 01/02/03.")] = None
    decimal: Annotated[str | None, _option("point|comma", "How to read 1.234.")] = None
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None
    encoding: Annotated[str | None, _option("NAME", "A code page, such as cp1250.")] = None
    capacity: Annotated[Path | None, _option("FILE", "A history of capacity.")] = None
    capacity_column: Annotated[
        str | None, _option("NAME", "The heading of capacity, there or else in FILE.")
    ] = None
    capacity_option: Annotated[
        list[str] | None, _option("KEY=VALUE", "How to read capacity, as item=A7. Repeatable.")
    ] = None
    capacity_ratio: Annotated[
        float | None, _option("X", "Without a history, mean capacity over mean demand.")
    ] = None
    season: Annotated[int, _option("N", "Periods in a season, such as 12 for months.")] = 1
    distribution: Annotated[str | None, _option("NAME", "Fit this one, not the best.")] = None
    changes: options.Changes = None

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of `scenarios.fit` and `simulator.backtest`."""
        from scenarios import InputError, read_history
        from scenarios.reading.options import Options

        reading = {name: getattr(self, name) for name in Options.model_fields}
        demand, capacity = read_history(self.file, **reading), self._read_capacity(reading)
        if capacity and not self.capacity and capacity.describe() == demand.describe():
            raise InputError("Capacity would be read from demand's cells. Give --capacity-column.")
        return {
            "demand": demand,
            "capacity": capacity,
            "capacity_ratio": self.capacity_ratio,
            "season": self.season,
            "distribution": self.distribution,
            "changes": options.changes(self.changes),
        }

    def _read_capacity(self, reading: dict[str, Any]) -> "Records | None":
        from scenarios import InputError, read_history
        from scenarios.reading.options import FLAG, Options

        if not (self.capacity or self.capacity_column or self.capacity_option):
            return None
        # Another file has its own columns and habits, but must have the same periods.
        reading = {"per": self.per} if self.capacity else dict(reading)
        if self.capacity_column:
            reading["column"] = self.capacity_column
        for assignment in self.capacity_option or ():
            key, _, value = assignment.partition("=")
            reading[key.strip().lower().replace("-", "_")] = value
        try:
            return read_history(self.capacity or self.file, **dict(Options(**reading)))
        except InputError as error:
            raise InputError(f"For capacity, {FLAG.sub(_for_capacity, str(error))}") from None

    def protect(self, *outputs: Path | None) -> None:
        """Refuse to write over the records, whatever else was asked."""
        from scenarios import InputError

        inputs = {path.resolve() for path in (self.file, self.capacity) if path}
        for path in filter(None, outputs):
            if path.resolve() in inputs:
                raise InputError(f"{path} holds the records. Choose another name for the output.")


def _for_capacity(flag: re.Match[str]) -> str:
    if flag[1] == "column":
        return "--capacity-column"
    return f"--capacity-option {flag[1].replace('-', '_')}={flag[2] or '...'}"


def with_histories(command: Callable[..., None]) -> Callable[..., None]:
    """Give Typer each field of `Histories` in place of the command's first parameter."""
    shared = inspect.signature(Histories).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def spread(**given: Any) -> None:
        command(Histories(**{name: given.pop(name) for name in shared}), **given)

    parameters = [*shared.values(), *own]
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {each.name: each.annotation for each in parameters}
    return spread
