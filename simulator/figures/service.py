"""What each point of service takes in stock."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import PercentFormatter

from scenarios import Scenario
from simulator.figures import style
from simulator.findings.ranking import Target
from simulator.output.tables import alike
from simulator.output.wording import as_typed

# The view spans this many times the target's missed demand, and this much stock above the most.
_SPAN, _HEADROOM = 4, 1.5
_AXES = {
    "fill_rate": "Fill rate: the share of demand met at once",
    "in_stock_rate": "In-stock rate: the share of periods in which all demand is met",
}


def plot_service(
    curves: pd.DataFrame,
    summary: pd.DataFrame,
    aim: Target,
    scenario: Scenario,
    *,
    figure: FigureBase | None = None,
) -> Figure:
    """A curve for each policy that was set, and a mark for each one's reported figures."""
    measure, target = aim
    reported = summary[[measure, f"{measure}_low", f"{measure}_high", "average_stock"]]
    reported = reported.dropna(subset=measure)
    title = f"{scenario.name}: the stock needed for {aim.words} of {as_typed(target)}"
    figure, (axes,) = style.subplots(figure, title, height=4.8)
    names = ((str(name), name) for name in reported.index)
    groups = alike(names, lambda name: (name in curves.index, *reported.loc[name]))
    for index, (label, name) in enumerate(groups):
        colour, row, label = style.colour(index), reported.loc[name], style.label(label, 34, 2)
        if name in curves.index:
            curve = curves.loc[[name]].set_index(measure)["average_stock"]
            axes.plot(curve, marker=".", ms=4, label=label, **style.line(index))
            mark: dict[str, Any] = {"fmt": "o"}
        else:
            mark = {"fmt": "D", "label": f"{label} (as given)"}
        rate, low, high, stock = row
        margins = np.nan_to_num([[rate - low], [high - rate]])
        axes.errorbar(rate, stock, xerr=margins, color=colour, mec="black", capsize=3, ms=7, **mark)
    axes.axvline(target, color=style.GREY, linewidth=1, label="Target")
    if len(curves):
        axes.plot([], [], "o", color="white", markeredgecolor="black", label="As set and reported")

    poorest = min([target, *reported[measure]])
    left = max(0.0, min(1 - _SPAN * (1 - target), poorest - (1 - poorest) / 2))
    axes.set_xlim(left, 1 + (1 - left) / 100)
    axes.set_ylim(0, _HEADROOM * max([0, *reported["average_stock"]]) or 1)
    axes.xaxis.set_major_locator(style.round_ticks(whole=False))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel(_AXES[measure])
    axes.set_ylabel("Average stock, in units (lower is better)")
    style.legend_below(figure, [axes], 3)
    return style.root(figure)
