"""One self-contained HTML page for the result of a study."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
import tomli_w

import simulator
from scenarios import InputError, Scenario
from scenarios.notes import Note
from scenarios.phrases import counted
from scenarios.writing import HTML, write_text
from simulator.experiments.builtins import describe
from simulator.output import advice, glossary, notes
from simulator.output.advice import Step
from simulator.output.files import PathLike
from simulator.output.money import checked_currency
from simulator.output.orders import basis
from simulator.output.tables import TextTable, explained_once
from simulator.output.wording import printable
from simulator.report import orders, stories
from simulator.report.parts import Block, Picture, Section, Story
from simulator.studies.backtest import Backtest
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.exploring.exploration import Exploration
from simulator.studies.ordering.order_sheet import OrderSheet
from simulator.studies.ordering.refit import OrdersBacktest
from simulator.studies.stress_test.result import StressTest
from simulator.studies.surviving.survival import Survival

Reported = Comparison | StressTest | Exploration | Survival | OrderSheet | OrdersBacktest

_STORIES: dict[type, Callable[[Any], Story]] = {
    Comparison: stories.of_comparison,
    StressTest: stories.of_stress_test,
    Exploration: stories.of_exploration,
    Survival: stories.of_survival,
}
_SETTINGS = ("seed", "replications", "length", "warmup", "confidence")


def write_report(result: Reported, path: PathLike, *, currency: str | None = None) -> None:
    """Write one self-contained page for a manager: what to do, why, and how to repeat the study.

    Parameters
    ----------
    result
        The result of `compare`, `backtest`, `stress`, `explore`, `survive` or `order`.
    path
        The HTML file to write. One that exists is replaced.
    currency
        A sign or a code to write before costs, such as `"€"` or `"CHF"`. Nothing is converted.
        The pages of `order` and `backtest_orders` do not use it.

    Examples
    --------
    >>> from acisim import compare, write_report
    >>> write_report(compare("peak-season", "myopic"), "report.html", currency="€")
    """
    if isinstance(result, OrdersBacktest):
        settings = {"holdout": len(result.replayed), "fill_rate": result.fill_rate}
        _write(result, path, orders.replay_story(result)._replace(settings=settings))
    elif isinstance(result, OrderSheet):
        order = {"policy": result.policy, "capacity": basis(result._capacities)}
        files = {"The scenario": result.scenario.to_dict()}
        _write(result, path, orders.story(result)._replace(settings=order, files=files))
    elif isinstance(result, Comparison | StressTest | Exploration | Survival):
        _write_study(replace(result, _currency=checked_currency(currency)), path)
    else:
        raise InputError(
            "A report is of compare, backtest, stress, explore, survive or order, not of a "
            f"{type(result).__name__}."
        )


def _write_study(result: Comparison | StressTest | Exploration | Survival, path: PathLike) -> None:
    facts, plan = result.to_dict(), result.scenario
    policies = {policy.name: describe(policy, plan) for policy in result._study.lineup.policies}
    story = next(tell(result) for kind, tell in _STORIES.items() if isinstance(result, kind))
    names = {"policies": ", ".join(policies), "actors": ", ".join(facts["actors"]) or None}
    story = story._replace(
        settings={**{key: facts[key] for key in _SETTINGS}, **names, **story.settings},
        files={"The scenario": facts["scenario"], **story.files},
    )
    doubts = []
    if facts.get("actual") and not isinstance(result, Backtest):
        doubts.append("These figures are for a world that differs from the plan.")
    setting = _setting(plan, result._period) | _chance(facts | facts.get("remeasured", {}))
    _write(result, path, story, setting, policies, doubts)


def _write(
    result: Reported,
    path: PathLike,
    story: Story,
    setting: Mapping[str, str] = {},
    policies: Mapping[str, str] = {},
    first_doubts: Sequence[str] = (),
) -> None:
    first_steps, doubts, method = _sorted_notes(result.notes)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.tests["table"] = lambda block: isinstance(block, TextTable)
    environment.tests["picture"] = lambda block: isinstance(block, Picture)
    page = environment.get_template("page.html").render(
        story=story,
        scenario=result.scenario,
        steps=[*first_steps, *story.steps],
        policies=policies,
        doubts=[*first_doubts, *doubts],
        method=method,
        sections=_explained_once(story.sections),
        setting=setting,
        settings={"acisim": simulator.__version__, **story.settings},
        files={title: tomli_w.dumps(_no_nulls(content)) for title, content in story.files.items()},
    )
    write_text(path, HTML, page)


def _no_nulls(value: Any) -> Any:
    """TOML has no null, so what a stress removes is empty, as is the outside supplier's name."""
    if isinstance(value, Mapping):
        return {key: _no_nulls(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_no_nulls, value))
    return "" if value is None else value


def _sorted_notes(all_notes: Sequence[str]) -> tuple[list[Step], list[str], list[str]]:
    """What to do first, what a manager should know, and what an analyst needs beside that."""
    steps, doubts, method = list[Step](), list[str](), list[str]()
    for note in dict.fromkeys(all_notes):
        if isinstance(note, Note) and note.kind == "placeholders":
            steps.append(advice.on_placeholders(note))
        else:
            (method if notes.is_method(note) else doubts).append(str(note))
    return steps, doubts, method


def _explained_once(sections: Sequence[Section]) -> list[Section]:
    """Each term is explained below the first table that has it."""
    known: set[str] = set()

    def trimmed(block: Block) -> Block:
        return explained_once(block, known) if isinstance(block, TextTable) else block

    return [each._replace(blocks=[*map(trimmed, each.blocks)]) for each in sections if each.blocks]


def _setting(plan: Scenario, unit: str) -> dict[str, str]:
    """The few facts of the plan that a reader needs."""
    lines = {
        "Policy": "A rule for how much to order, and when. Those joined by = fared alike.",
        "Time covered": f"{counted(plan.horizon, unit)}." if plan.horizon else "The long run.",
    }
    if plan.nodes:
        network = plan.network
        lines["Stock points"] = f"{len(network):,}, of which {len(network.shops):,} with customers."
    else:
        typical = "" if isinstance(plan.lead_time, int) else " on average"
        wait = f"{counted(plan.mean_lead_time, unit)} from order to delivery{typical}."
        lines["Lead time"] = wait if plan.lead_time != 0 else "Orders arrive at once."
    if backup := plan.backup:
        delivery = f"in {counted(backup.lead_time, unit)}" if backup.lead_time else "at once"
        limit = "" if backup.capacity is None else f", up to {backup.capacity:,} units a {unit}"
        lines["Backup"] = f"A second, reliable supplier, which delivers {delivery}{limit}."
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
