"""The commented scenario file that a fit writes."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

from scenarios import limits
from scenarios.distribution_base import Distribution, in_period
from scenarios.distributions import Normal
from scenarios.errors import InputError
from scenarios.fitting.choice import Choice, Findings
from scenarios.writing import TOML, write_text

_WIDTH = 96
_MEANINGS = {
    "lead_time": "periods from order to arrival",
    "aci_horizon": "how many periods ahead the supplier announces capacity",
    "initial_inventory": "your stock on hand plus on order",
    "costs.holding": "the cost of a unit on hand at the end of a period",
    "costs.backorder": "the cost of a unit short for a period; or give lost_sale",
    "shortage_factor": "orders are as for a shortage cost so many times as high",
    "capacity.cv": "standard deviation over mean",
}
_STARTING_STOCK = (
    "The pipeline starts empty, so the starting stock covers mean demand over the lead time, "
    "safety stock, and any part of the coming demand that mean capacity could not supply in time."
)
_STARTING_STOCKS = (
    "Each initial_inventory that is listed under [caveats] is a PLACEHOLDER: enough for mean "
    "demand over the lead time and safety stock, less the pipeline."
)
_CAVEATS = (
    "Every result repeats any warnings and placeholders. A placeholder is no longer mentioned once "
    "you change its figure above. If the figure is right as it is, or a warning is dealt with, "
    "delete its line here. acisim explore goes by the number of records."
)
_UNLIMITED = (
    "Capacity is unlimited, so announcements tell nothing and the policies will barely differ. "
    "Add a [capacity] table, or fit again with --capacity FILE or --capacity-ratio 1.3."
)


def commented(fit: Findings) -> str:
    scenario, records = fit.scenario, fit.demand.records
    first = ("version", "name", "periods", "lead_time", "aci_horizon", "initial_inventory")
    entries = {key: getattr(scenario, key) for key in first} | scenario.to_dict()
    nodes = entries.pop("nodes", {})
    if nodes:
        del entries["initial_inventory"]
    tables = {key: value for key, value in entries.items() if isinstance(value, dict)}
    listed = {key: value for key, value in entries.items() if isinstance(value, list)}
    start = f"Period 1 is the {records.per} after the last record"
    start += f", {records.label(fit.demand.origin)}" if records.spacing else ""
    lines = [*_comment(f"Written by acisim. {start}, and any season starts there.")]
    if fit.placeholders:
        lines += _comment("Replace each PLACEHOLDER with your own figure before you trust a cost.")
    lines.append("")
    for key, value in entries.items():
        if key == "initial_inventory" and key in fit.placeholders:
            lines += _comment(_STARTING_STOCK)
        if key not in tables and key not in listed:
            lines.append(_assignment(key, value, key, fit))
    caveats = {"caveats": tables.pop("caveats")} if "caveats" in tables else {}
    lines += _tables(tables, fit)
    if scenario.capacity is None:
        lines += ["", *_comment(_UNLIMITED)]
    if nodes:
        texts = [records.describe(), *records.notes]
        if "nodes.*.initial_inventory" in fit.placeholders:
            texts.append(_STARTING_STOCKS)
        lines += ["", *(line for text in texts for line in _comment(text))]
    for name, node in nodes.items():
        lines += ["", f"[nodes.{tomli_w.dumps({name: 0})[:-5]}]"]
        for key, value in node.items():
            inner = value if isinstance(value, dict) else {"": value}
            for part, each in inner.items():
                lines.append(_assignment(f"{key}.{part}".rstrip("."), each, "", fit))
    lines += _tables(caveats, fit)
    return "\n".join([*lines, "", tomli_w.dumps(listed)]).rstrip() + "\n"


def _tables(tables: dict[str, dict[str, Any]], fit: Findings) -> Iterator[str]:
    for table, inner in tables.items():
        yield from ["", *(line for text in _preface(table, fit) for line in _comment(text))]
        yield f"[{table}]"
        yield from (_assignment(key, each, f"{table}.{key}", fit) for key, each in inner.items())


def _preface(table: str, fit: Findings) -> Iterator[str]:
    choice: Choice | None = {"demand": fit.demand, "capacity": fit.capacity}.get(table)
    written = getattr(fit.scenario, table)
    if table == "caveats":
        yield _CAVEATS
    elif choice is not None:
        yield choice.records.describe()
        yield from choice.records.notes
        changed = " It was then changed with --set." if written != choice.distribution else ""
        yield f"Fitted: {choice.distribution.distribution} ({choice.reason}).{changed}"
    elif table == "capacity" and fit.capacity_ratio is not None:
        yield f"Not from records: the mean was set to {fit.capacity_ratio:g} times mean demand."
    if isinstance(written, Distribution) and _truncation_moves_mean(written):
        yield (
            "A normal is cut at zero, which raises its mean: these parameters give a mean of "
            f"{written.average:,.6g} a period."
        )


def _truncation_moves_mean(distribution: Distribution) -> bool:
    return isinstance(distribution, Normal) and any(
        pmf.mean > 1.005 * in_period(distribution.mean, index) * distribution.scale
        for index, pmf in enumerate(distribution.pmfs(), distribution.shift)
    )


def _assignment(key: str, value: Any, path: str, fit: Findings) -> str:
    if path.startswith("caveats."):
        return "\n".join([f"{key} = [", *(f"    {_literal(each)}," for each in value), "]"])
    if isinstance(value, list):
        body = ", ".join(_literal(each) for each in value)
        if len(key) + len(body) + 5 > _WIDTH:
            body = "\n" + textwrap.indent(textwrap.fill(body, _WIDTH - 4), "    ") + ",\n"
        return f"{key} = [{body}]"
    line = f"{key} = {_literal(value)}"
    meaning = f"{fit.demand.records.per}s to plan for" if path == "periods" else _MEANINGS.get(path)
    marker = "PLACEHOLDER: " if path in fit.placeholders else ""
    return f"{line:<26} # {marker}{meaning}" if meaning else line


def _literal(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    return str(value) if type(value) is int else tomli_w.dumps({"x": value})[4:].strip()


def _comment(text: str) -> list[str]:
    # A line break or control character in a name would end the comment.
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    lines = textwrap.wrap(printable, _WIDTH - 2, break_on_hyphens=False)
    return [f"# {line}" for line in lines]


def write_new(path: Path, text: str, *, overwrite: bool) -> None:
    if len(text.encode()) > limits.FILE_BYTES:
        raise InputError(
            "The records are too many to write into a scenario file. Add them up with --per, or "
            "choose a --distribution other than history."
        )
    if path.expanduser().is_file() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or give --overwrite.")
    write_text(path, TOML, text)
