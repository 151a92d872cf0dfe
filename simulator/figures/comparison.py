"""Policies side by side."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from scenarios import Scenario
from scenarios.pmf import Floats
from simulator.figures import style
from simulator.output.wording import amount, percent

_PARTS = {
    "holding_cost": style.BLUE,
    "shortage_cost": style.ORANGE,
    "order_cost": style.GREEN,
    "waste_cost": style.PURPLE,
}


def plot_comparison(
    summary: pd.DataFrame,
    scenario: Scenario,
    confidence: float,
    cost_label: str,
    *,
    figure: FigureBase | None = None,
) -> Figure:
    has_intervals = (summary["cost_high"] > summary["cost_low"]).any()
    intervals = f", with {100 * confidence:g}% intervals" if has_intervals else ""
    figure, (cost, service) = style.subplots(
        figure,
        f"{scenario.name}: cost and service{intervals}",
        columns=2,
        height=1.7 + 0.45 * len(summary),
        sharey=True,
        width_ratios=[3, 2],
    )
    rows, left = np.arange(len(summary)), np.zeros(len(summary))
    for part, colour in _PARTS.items():
        if part in summary and (widths := summary[part].fillna(0).to_numpy()).any():
            cost.barh(
                rows, widths, 0.6, left, color=colour, label=part.capitalize().replace("_", " ")
            )
            left = left + widths
    costs, exact = summary[["cost", "cost_low", "cost_high"]].to_numpy(), summary["exact_cost"]
    if (exact > 0).any():
        cost.plot(exact, rows, "D", color="white", mec="black", label="Exact cost", zorder=3)
    texts = [
        "diverges" if diverges else amount(mean) if np.isnan(known) else f"exact {amount(known)}"
        for diverges, mean, known in zip(
            summary["diverges"], costs[:, 0], exact.where(exact > 0), strict=True
        )
    ]
    _annotate_bars(cost, costs, texts, beyond=exact.fillna(0).to_numpy(), room=0.5)
    if (summary["cost"] == 0).all():
        style.explain_empty(cost, "No cost was incurred")
    style.name_rows(cost, [style.label(name, 22) for name in summary.index])
    cost.set_xlabel(style.label(cost_label))

    # Fill rates crowd near 100%, so the bars are of what each one misses.
    missed = 1 - summary[["fill_rate", "fill_rate_high", "fill_rate_low"]].to_numpy()
    service.barh(rows, np.nan_to_num(missed[:, 0]), 0.6, color=style.VERMILION)
    texts = ["" if np.isnan(x) else f"fill rate {percent(x)}" for x in summary["fill_rate"]]
    _annotate_bars(service, missed, texts, room=0.95)
    service.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%" if share <= 1 else "")
    service.set_xlabel("Demand late or lost")
    style.legend_below(figure, [cost])
    return style.root(figure)


def _annotate_bars(
    axes: Axes, estimates: Floats, texts: list[str], beyond: Floats | float = 0, *, room: float
) -> None:
    """Each row of `estimates` is a mean, a low and a high. Its text goes to their right."""
    mean, low, high = estimates.T
    if (high > low).any():
        errors = np.maximum([mean - low, high - mean], 0)
        axes.errorbar(mean, range(len(mean)), xerr=errors, ls="none", color="black", capsize=4)
    ends = np.fmax(np.fmax(mean, high), beyond)
    for row, text in enumerate(texts):
        axes.annotate(text, (ends[row], row), (7, 0), textcoords="offset points", va="center")
    axes.set_xlim(0, (1 + room) * ends.max() or 1)
    axes.xaxis.set_major_locator(style.round_ticks(4, whole=False))
    if not ends.any():
        axes.set_xticks([0])
    axes.grid(axis="y", visible=False)
