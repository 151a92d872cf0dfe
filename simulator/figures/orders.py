"""Some items' latest sales, each beside its forecast."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure, FigureBase

from scenarios import Fit
from simulator.figures import style
from simulator.figures.fit import through_time

_MOST_PERIODS = 60


def plot_items(fit: Fit, names: Sequence[str], *, figure: FigureBase | None = None) -> Figure:
    columns = min(2, len(names))
    rows = math.ceil(len(names) / columns)
    title = f"Sales and forecasts, in units a {fit.demand.records.per}"
    figure, panels = style.subplots(figure, title, rows, columns, height=1.2 + 1.8 * rows)
    for axes, name in zip(panels, names, strict=False):
        through_time(axes, fit.items[name], _MOST_PERIODS)
        axes.set_title(style.label(name, 40, 1), loc="left", size=10)
        axes.set_ylim(bottom=0)
        axes.yaxis.set_major_locator(style.round_ticks(4))
    for axes in panels[len(names) :]:
        axes.set_visible(False)
    style.legend_below(figure, panels, 5)
    return style.root(figure)
