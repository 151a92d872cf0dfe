"""What each point of service takes in stock."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import PercentFormatter

from simulator.figures import style
from simulator.findings.ranking import Target
from simulator.output.tables import alike

# The view spans this many times the target's missed demand, and this much stock above the most.
_SPAN, _HEADROOM = 4, 1.5
_AXES = {
    "fill_rate": "Fill rate: the share of demand met at once",
    "in_stock_rate": "In-stock rate: the share of periods in which all demand is met",
}


def plot_service(
    curves: pd.DataFrame,
    reported: pd.DataFrame,
    aim: Target,
    title: str,
    *,
    figure: FigureBase | None = None,
) -> Figure:
    """A curve for each policy that was set, and a mark for each one's `reported` figures."""
    measure, target = aim
    figure, (axes,) = style.subplots(figure, title, height=4.8)
    names = ((str(name), name) for name in reported.index)
    groups = alike(names, lambda name: (name in curves.index, *reported.loc[name]))
    for index, (label, name) in enumerate(groups):
        colour, row, label = style.colour(index), reported.loc[name], style.label(label, 34, 2)
        is_set = name in curves.index
        if is_set:
            curve = curves.loc[[name]]
            axes.plot(curve[measure], curve["average_stock"], label=label, **style.line(index))
            axes.plot(curve[measure], curve["average_stock"], ".", color=colour, markersize=4)
        rate = row[measure]
        margins = np.nan_to_num([[rate - row[f"{measure}_low"]], [row[f"{measure}_high"] - rate]])
        axes.errorbar(rate, row["average_stock"], xerr=margins, color=colour, capsize=3)
        axes.plot(
            rate,
            row["average_stock"],
            "o" if is_set else "D",
            color=colour,
            markeredgecolor="black",
            markersize=7,
            label=None if is_set else f"{label} (as given)",
        )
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
