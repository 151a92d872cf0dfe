"""The arguments that `fit`, `backtest` and `order` share: what to read, and how to fit it."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from simulator.cli import options

if TYPE_CHECKING:
    from scenarios import Records
    from scenarios.reading.facts import Facts


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


@dataclass(frozen=True)
class Histories:
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV file or workbook of demand.")]
    column: Annotated[
        str | None,
        _option(
            "NAME",
            "The quantities' heading ('column 2' if there is none), or 'none' to count rows.",
        ),
    ] = None
    item: Annotated[
        list[str] | None,
        _option(
            "NAME",
            "The item to read, or 'all' for their sum. Repeated, names in one column add up, "
            "and names in different columns narrow down.",
        ),
    ] = None
    where: Annotated[
        list[str] | None,
        _option(
            "COLUMN=VALUE",
            "Keep only these rows; != drops them. Repeatable: of one column's values, any will "
            "do, and * is all. Letter case counts if a cell is spelt just so.",
        ),
    ] = None
    item_column: Annotated[
        list[str] | None, _option("NAME", "The heading of the items. Repeat for store and product.")
    ] = None
    date_column: Annotated[str | None, _option("NAME", "The heading of the dates, or 'none'.")] = (
        None
    )
    per: Annotated[
        str | None,
        _option(
            "day|week|month", "Add dated rows up. Weeks start on Monday. Default: by the dates."
        ),
    ] = None
    missing: Annotated[
        str | None, _option("skip|zero", "Whether blanks and gaps are unknown or zero.")
    ] = None
    date_order: Annotated[str | None, _option("dmy|mdy|ymd", "How to read 01/02/03.")] = None
    date_format: Annotated[
        str | None,
        _option(
            "CODES", "Any other spelling of dates, as 'WE %d %b %Y', or '%V.%Y' for ISO weeks."
        ),
    ] = None
    decimal: Annotated[str | None, _option("point|comma", "How to read 1.234.")] = None
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None
    encoding: Annotated[
        str | None, _option("NAME", "The code page of any file that is not Unicode, as cp1250.")
    ] = None
    in_stock: Annotated[
        Path | None, _option("FILE", "Laid out as the sales: False where the shelf was empty.")
    ] = None
    capacity: Annotated[Path | None, _option("FILE", "A history of capacity.")] = None
    capacity_column: Annotated[
        str | None, _option("NAME", "The heading of capacity, in its own file or else in FILE.")
    ] = None
    capacity_option: Annotated[
        list[str] | None,
        _option(
            "KEY=VALUE",
            "How to read capacity, as item=A7. Repeatable. In FILE it inherits demand's "
            "options; in its own file, only --per.",
        ),
    ] = None
    capacity_ratio: Annotated[
        float | None, _option("X", "Without a history, mean capacity over mean demand.")
    ] = None
    season: Annotated[
        int, _option("N", "Periods in a season. By default, found from the dates.")
    ] = 1
    distribution: Annotated[str | None, _option("NAME", "Fit this one, not the best.")] = None
    trend: Annotated[str, _option("auto|none", "Follow demand, or plan for its average.")] = "auto"
    last: Annotated[int | None, _option("N", "Fit only the latest N records.")] = None
    each_item: Annotated[
        bool, typer.Option("--each-item", help="Make one network of all the items.")
    ] = False
    facts: Annotated[
        Path | None, _option("FILE", "Each item's costs, lead time, stock and pack size.")
    ] = None
    facts_column: Annotated[
        list[str] | None,
        _option(
            "HEADING=KEY",
            "What a heading in the facts means, as 'Days=lead time' or 'Max=none'. Repeatable. "
            "'*=none' says that no other column is a fact.",
        ),
    ] = None
    changes: options.Changes = None

    def arguments(self, *, to_order: bool = False) -> dict[str, Any]:
        """The keyword arguments of `scenarios.fit`. `to_order`, every item is read."""
        from scenarios import InputError
        from scenarios.reading.options import Catalogue, Options
        from scenarios.reading.reader import read_sales

        reading = {name: getattr(self, name) for name in Options.model_fields}
        facts, catalogue = self._read_facts(), None
        if self.each_item or to_order:
            catalogue = (
                facts.catalogue(is_asked=self.each_item) if facts else Catalogue(self.each_item)
            )
        demand = read_sales(self.file, Options(**reading), catalogue, self.in_stock)
        capacity = self._read_capacity(reading)
        if capacity and not self.capacity and capacity.item in demand.items:
            flag = "--capacity-history" if to_order else "--capacity"
            raise InputError(
                f"Capacity, {capacity.item!r}, is among the items. Leave it out of them with "
                f"--where, and name the file again with {flag}."
            )
        if facts:
            demand, facts = facts.matched(demand)
        if capacity and not self.capacity and capacity.describe() == demand.describe():
            raise InputError("Capacity would be read from demand's cells. Give --capacity-column.")
        return {
            "demand": demand,
            "capacity": capacity,
            "capacity_ratio": self.capacity_ratio,
            "season": self.season,
            "distribution": self.distribution,
            "trend": self.trend,
            "last": self.last,
            "facts": facts,
            "changes": options.changes(self.changes),
        }

    def _read_facts(self) -> "Facts | None":
        from scenarios import InputError
        from scenarios.reading.facts_file import read_facts

        if self.facts is None:
            options.refuse("needs --facts.", facts_column=self.facts_column or None)
            return None
        pairs = [text.rpartition("=") for text in self.facts_column or ()]
        if not all(heading.strip() for heading, _, _ in pairs):
            raise InputError('--facts-column takes HEADING=KEY, such as "Days=lead time".')
        columns = {heading.strip(): key for heading, _, key in pairs}
        return read_facts(self.facts, columns=columns, decimal=self.decimal, encoding=self.encoding)

    def _read_capacity(self, reading: dict[str, Any]) -> "Records | None":
        from scenarios import InputError, read_history
        from scenarios.reading.options import EACH_ITEM_HINT, FLAG, Options

        if not (self.capacity or self.capacity_column or self.capacity_option):
            return None
        # Another file has its own columns and habits, but must have the same periods.
        reading = {"per": self.per} if self.capacity else dict(reading)
        if self.capacity_column:
            reading["column"] = self.capacity_column
        given: dict[str, list[str]] = {}
        for assignment in self.capacity_option or ():
            key, _, value = assignment.partition("=")
            given.setdefault(key.strip().lower().replace("-", "_"), []).append(value)
        for key, values in given.items():
            is_repeatable = key in ("item", "item_column", "where")
            reading[key] = values if is_repeatable else _once(f"--capacity-option {key}", values)
        try:
            return read_history(self.capacity or self.file, **dict(Options(**reading)))
        except InputError as error:
            problem = FLAG.sub(_for_capacity, str(error).replace(EACH_ITEM_HINT, ""))
            raise InputError(f"For capacity, {problem}") from None


def _for_capacity(flag: re.Match[str]) -> str:
    if flag[1] == "column":
        return "--capacity-column"
    value = f'"{flag[3]}"' if flag[3] else flag[2] or "..."
    return f"--capacity-option {flag[1].replace('-', '_')}={value}"


def _once(flag: str, values: list[Any]) -> Any:
    from scenarios import InputError

    if len(set(values)) > 1:
        raise InputError(f"{flag} is given {len(values)} times, and takes one value. Keep one.")
    return values[0]


def _repeatable(parameter: inspect.Parameter) -> inspect.Parameter:
    """An option that collects every use, if it takes one value: Typer would keep only the last."""
    kind, option = get_args(parameter.annotation)
    kind = next(iter(get_args(kind)), kind)
    if parameter.default is parameter.empty or kind not in (str, int, float, Path):
        return parameter
    return parameter.replace(annotation=Annotated[list[kind] | None, option], default=None)  # type: ignore[valid-type]


def with_histories(command: Callable[..., None]) -> Callable[..., None]:
    """Give Typer each field of `Histories` in place of the command's first parameter."""
    _, *others = inspect.signature(command).parameters.values()
    shared = dict(inspect.signature(Histories).parameters)
    for parameter in others:  # A command may give a flag another meaning.
        shared.pop(parameter.name, None)
    declared = {name: _repeatable(parameter) for name, parameter in shared.items()}

    @functools.wraps(command)
    def spread(**given: Any) -> None:
        fields = {}
        for name, parameter in shared.items():
            value = given.pop(name)
            if declared[name] is parameter:
                fields[name] = value
            elif value:
                fields[name] = _once(f"--{name.replace('_', '-')}", value)
        command(Histories(**fields), **given)

    parameters = [*declared.values(), *others]
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {each.name: each.annotation for each in parameters}
    return spread
