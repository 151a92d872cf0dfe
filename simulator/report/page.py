"""One self-contained HTML page for a comparison or a stress test."""

import base64
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib.pyplot as plt
import tomli_w
from matplotlib.figure import Figure

from simulator.output.files import PathLike
from simulator.output.wording import printable
from simulator.report import tables
from simulator.studies.comparing import node_tables
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.comparing.tables import totals
from simulator.studies.stress_test import tables as stress_tables
from simulator.studies.stress_test.findings import StressTest

_SETTINGS = ("acisim", "seed", "replications", "length", "warmup", "confidence")


class _Picture(NamedTuple):
    source: str
    description: str


def write_report(result: Comparison | StressTest, path: PathLike) -> None:
    """Write one self-contained page: the verdict, figures, tables, and how to repeat the study.

    Parameters
    ----------
    result
        A comparison or a stress test.
    path
        The HTML file to write. One that exists is replaced.

    Examples
    --------
    >>> from simulator import compare, write_report
    >>> write_report(compare("peak-season", "myopic"), "report.html")
    """
    facts = result.to_dict()
    files = {"The scenario": facts["scenario"]}
    if isinstance(result, StressTest):
        kind, sections = "Stress test", _stress_sections(result, facts)
        keys = ("name", "actual", "shocks")
        stresses = [{k: each[k] for k in keys if each[k]} for each in facts["stresses"][1:]]
        files["The stresses"] = {"stresses": stresses}
        policies = [cell["policy"] for cell in facts["stresses"][0]["policies"]]
    else:
        kind, sections = "Policy comparison", _comparison_sections(result)
        if facts["actual"]:
            files["The actual world"] = facts["actual"]
        policies = [outcome.name for outcome in result.outcomes]

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    page = environment.get_template("page.html").render(
        kind=kind,
        scenario=result.scenario,
        subtitle=tables.describe(result.scenario),
        effort=tables.describe_run(facts),
        is_changed=bool(facts.get("actual")),
        verdict=result.verdict,
        notes=result.notes,
        sections=sections,
        settings={**{key: facts[key] for key in _SETTINGS}, "policies": ", ".join(policies)},
        files={title: tomli_w.dumps(content) for title, content in files.items()},
    )
    Path(path).write_text(page, encoding="utf-8")


def _stress_sections(result: StressTest, facts: Mapping[str, Any]) -> list[dict[str, Any]]:
    hurts: dict[str, Any] = {
        "title": "What hurts",
        "text": "Each policy was prepared for the plan, then run in worlds that differ from it. "
        "No choice among these policies avoids the costs shown here.",
        "pictures": [],
        "tables": [],
    }
    if facts["worst_stresses"]:
        hurts["pictures"] = [_picture(result.plot_worst_stresses(), "Cost and fill rate by stress")]
        hurts["tables"] = [stress_tables.worst_stresses(facts)]
    return [
        hurts,
        {
            "title": "Which policy is safest",
            "text": "Under each stress, all policies met the same draws.",
            "pictures": [_picture(result.plot(), "Heat map of cost by policy and stress")],
            "tables": [stress_tables.ranking(facts)],
        },
        {
            "title": "Through a shock",
            "text": "Figures at the close of each period, averaged over the replications.",
            "pictures": [
                _picture(result.plot_shock(name), f"Mean stock by period: {name}")
                for name in result.shocks
            ],
            "tables": [],
        },
        {
            "title": "Every stress in figures",
            "text": "Fill rate is the share of demand met at once. Worst 5% is the mean cost of "
            f"the worst twentieth of {'runs' if result.scenario.horizon else 'periods'}. A policy "
            "has recovered after the last period with more demand unmet than without the shock.",
            "pictures": [],
            "tables": stress_tables.details(facts),
        },
    ]


def _comparison_sections(result: Comparison) -> list[dict[str, Any]]:
    runs = [_picture(result.plot_trace(), "One replication of the first policy")]
    if not result.scenario.horizon:
        runs.append(_picture(result.plot_warmup(), "Mean cost by period, with the warm-up marked"))
    facts, by_node = result.to_dict(), []
    if any(outcome.nodes for outcome in result.outcomes):
        by_node = [
            _picture(result.plot_network(), "The network, with each node's stock and fill rate"),
            _picture(result.plot_bullwhip(), "Orders from the customers up to the top"),
        ]
    return [
        {
            "title": "Cost and service",
            "text": "All policies met the same demand and the same capacity.",
            "pictures": [_picture(result.plot(), "Each policy's cost and fill rate")],
            "tables": totals(facts),
        },
        {
            "title": "Node by node",
            "text": "Where stock lies, and how orders vary on their way up from the customers.",
            "pictures": by_node,
            "tables": node_tables.by_node(facts["policies"]),
        },
        {"title": "Period by period", "text": "", "pictures": runs, "tables": []},
    ]


def _picture(figure: Figure, description: str) -> _Picture:
    """An image, rather than inline SVG, so that nothing in a label can become markup."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=170)
    plt.close(figure)
    return _Picture(
        f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}", description
    )
