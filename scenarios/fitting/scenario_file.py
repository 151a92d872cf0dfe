"""The commented scenario file that a fit writes."""

import re
import textwrap
from collections.abc import Collection, Mapping

import tomli_w

from scenarios.distribution_base import Distribution, in_period
from scenarios.distributions import Normal
from scenarios.fitting.choice import Choice
from scenarios.scenario import Scenario

_WIDTH = 96
# These keys are written even if they have their defaults, so that they can be filled in.
_FIRST = ("version", "name", "periods", "lead_time", "aci_horizon", "initial_inventory")
_MEANINGS = {
    "periods": "how many to plan for",
    "lead_time": "periods from order to arrival",
    "aci_horizon": "how many periods ahead the supplier announces capacity",
    "initial_inventory": "your stock on hand plus on order",
    "costs.holding": "the cost of a unit on hand at the end of a period",
    "costs.backorder": "the cost of a unit short for a period; or give lost_sale",
    "shortage_factor": "orders are as for a shortage cost so many times as high",
    "capacity.cv": "standard deviation over mean",
}
_PLACEHOLDERS = (
    "Replace each PLACEHOLDER, as listed under [caveats], before you trust a cost. One for "
    "initial_inventory covers mean demand over the lead time, safety stock, and any part of the "
    "coming demand that mean capacity could not supply in time, less the pipeline."
)
_UNLIMITED = (
    "Capacity is unlimited, so announcements tell nothing and the policies will barely differ. "
    "Add a [capacity] table, or fit again with --capacity FILE or --capacity-ratio 1.3."
)
_CAVEATS = (
    "Every result repeats any warnings and placeholders. A placeholder is no longer mentioned once "
    "you change its figure above. If the figure is right as it is, or a warning is dealt with, "
    "delete its line here. acisim explore goes by the number of records."
)
_FIGURES = re.compile(r'= \[\n((?: +(?:[-+.\de]+|"missing"),\n)+)\]')


def commented(
    scenario: Scenario,
    choices: Mapping[str, Choice],
    placeholders: Collection[str],
    ratio: float | None,
) -> str:
    """The scenario as TOML, with a word on each table that holds one of the `choices`.

    With a `ratio`, capacity was set to so many times demand.
    """
    entries = {key: getattr(scenario, key) for key in _FIRST} | scenario.to_dict()
    if scenario.nodes:
        del entries["initial_inventory"]
    entries["caveats"] = entries.pop("caveats", {})
    prefaces = {role: _preface(getattr(scenario, role), x) for role, x in choices.items()}
    prefaces |= {"nodes": prefaces["demand"], "caveats": [_CAVEATS]}
    if ratio is not None:
        prefaces["capacity"] = [f"Not from records: its mean is {ratio:g} times mean demand."]
    records, origin = choices["demand"].records, choices["demand"].origin
    start = f"Period 1 is the {records.per} after the last record"
    start += f", {records.label(origin)}" if records.spacing else ""
    opening = [f"Written by acisim. {start}, and any season starts there."]
    opening += [_PLACEHOLDERS] * bool(placeholders) + [_UNLIMITED] * (scenario.capacity is None)

    lines, table = [*_comments(opening), ""], ""
    for line in _FIGURES.sub(_filled, tomli_w.dumps(entries)).split("\n"):
        if line.startswith("["):
            table = line.strip("[]")
            lines += _comments(prefaces.pop(table.partition(".")[0], []))
        key = f"{table}.{line.partition(' = ')[0]}".lstrip(".")
        marker = "PLACEHOLDER: " if key in placeholders else ""
        lines.append(f"{line:<26} # {marker}{_MEANINGS[key]}" if key in _MEANINGS else line)
    return "\n".join(lines)


def _preface(written: Distribution | None, choice: Choice) -> list[str]:
    texts = [choice.records.describe(), *choice.records.notes]
    if written is not None:
        changed = " It was then changed with --set." if written != choice.distribution else ""
        texts.append(f"Fitted: {choice.distribution.distribution} ({choice.reason}).{changed}")
    if isinstance(written, Normal) and any(
        pmf.mean > 1.005 * in_period(written.mean, index) * written.scale
        for index, pmf in enumerate(written.pmfs(), written.shift)
    ):
        texts.append(f"Cut at zero, this normal has a mean of {written.average:,.6g} a period.")
    return texts


def _filled(figures: re.Match[str]) -> str:
    """A list with many figures to a line, where the library writes one."""
    body = " ".join(figures[1].split())
    if len(body) < _WIDTH - 24:
        return f"= [{body.rstrip(',')}]"
    lines = textwrap.wrap(body, _WIDTH - 4, break_on_hyphens=False)
    return "\n    ".join(["= [", *lines]) + "\n]"


def _comments(texts: list[str]) -> list[str]:
    # A line break or control character in a name would end the comment.
    printable = ("".join(x if x.isprintable() else " " for x in text) for text in texts)
    wrapped = (textwrap.wrap(text, _WIDTH - 2, break_on_hyphens=False) for text in printable)
    return [f"# {line}" for lines in wrapped for line in lines]
