"""One self-contained HTML page for a comparison, a backtest or a stress test."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import tomli_w

from scenarios import InputError, Scenario
from simulator.output.files import PathLike
from simulator.output.wording import counted, printable
from simulator.report import comparison, glossary, service, stress
from simulator.report.caveats import reworded
from simulator.report.money import Money
from simulator.report.parts import Picture, Section, Table
from simulator.studies.backtest import Backtest
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.comparing.service import ServiceComparison
from simulator.studies.stress_test.findings import StressTest

_SETTINGS = ("acisim", "seed", "replications", "length", "warmup", "confidence")


def write_report(
    result: Comparison | StressTest, path: PathLike, *, currency: str | None = None
) -> None:
    """Write one self-contained page for a manager: what to do, why, and how to repeat the study.

    Parameters
    ----------
    result
        A comparison, a backtest or a stress test.
    path
        The HTML file to write. One that exists is replaced.
    currency
        A sign or a code to write before costs, such as `"€"` or `"CHF"`. Nothing is converted.

    Examples
    --------
    >>> from simulator import compare, write_report
    >>> write_report(compare("peak-season", "myopic"), "report.html", currency="€")
    """
    if not isinstance(result, Comparison | StressTest):
        raise InputError(
            f"A report is of compare, backtest or stress, not of a {type(result).__name__}."
        )
    money, facts = Money(currency), result.to_dict()
    files = {"The scenario": facts["scenario"]}
    if isinstance(result, StressTest):
        story = stress.story(result, facts, money)
        keys = ("name", "actual", "shocks")
        stresses = [{k: each[k] for k in keys if each[k]} for each in facts["stresses"][1:]]
        files["The stresses"] = {"stresses": stresses}
    else:
        if isinstance(result, ServiceComparison):
            story = service.story(result, facts, money)
        else:
            story = comparison.story(result, facts, money)
        if facts["actual"]:
            files["The actual world"] = facts["actual"]
    caveats = reworded(result.notes, facts["left_out"])
    if facts.get("actual") and not isinstance(result, Backtest):
        caveats.doubts.insert(0, "These figures are for a world that differs from the plan.")

    policies = ", ".join(policy.name for policy in result._lineup.policies)
    settings = {**{key: facts[key] for key in _SETTINGS}, "policies": policies}
    unit = "period"
    if isinstance(result, ServiceComparison):
        settings["fill_rate"] = result._target.fill_rate
    if isinstance(result, Backtest):
        settings["records"], unit = result.replayed.describe(), result.replayed.per
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["picture"] = lambda block: isinstance(block, Picture)
    page = environment.get_template("page.html").render(
        story=story,
        scenario=result.scenario,
        steps=[*caveats.first_steps, *story.steps],
        caveats=caveats,
        sections=_explained_once(story.sections),
        setting=_setting(result.scenario, unit) | _chance(facts),
        settings=settings,
        files={title: tomli_w.dumps(content) for title, content in files.items()},
    )
    Path(path).write_text(page, encoding="utf-8")


def _explained_once(sections: Sequence[Section]) -> list[Section]:
    """Each term is explained below the first table that has it."""
    known: set[str] = set()

    def trimmed(table: Table) -> Table:
        terms = {name: line for name, line in table.terms.items() if name not in known}
        known.update(terms)
        return table._replace(terms=terms)

    return [
        each._replace(blocks=[trimmed(b) if isinstance(b, Table) else b for b in each.blocks])
        for each in sections
        if each.blocks
    ]


def _setting(plan: Scenario, unit: str) -> dict[str, str]:
    """The few facts of the plan that a reader needs."""
    lines = {
        "Policy": "A rule for how much to order, and when.",
        "Time covered": f"{counted(plan.horizon, unit)}." if plan.horizon else "The long run.",
    }
    if plan.nodes:
        network = plan.network
        lines["Stock points"] = f"{len(network):,}, of which {len(network.shops):,} with customers."
    else:
        typical = "" if isinstance(plan.lead_time, int) else " on average"
        wait = f"{counted(plan.mean_lead_time, unit)} from order to delivery{typical}."
        lines["Lead time"] = wait if plan.lead_time != 0 else "Orders arrive at once."
    notice = f"Here it gives notice {counted(plan.aci_horizon, unit)} ahead."
    if plan.capacity is None:
        notice = "Here its capacity is unlimited, so there is nothing to announce."
    elif not plan.aci_horizon:
        notice = "Here it gives no notice."
    return lines | {"ACI": f"{glossary.ACI} {notice}"}


def _chance(facts: Mapping[str, Any]) -> dict[str, str]:
    if facts["replications"] == 1 and not facts["batches"]:
        return {}
    runs = counted(facts["replications"], "simulated run")
    if facts["length"]:
        runs += f" of {counted(facts['length'], 'period')}"
    return {
        "±": f"The margin for chance in a figure from {runs}, at {100 * facts['confidence']:g}% "
        "confidence. It does not cover errors in the plan's own figures."
    }
