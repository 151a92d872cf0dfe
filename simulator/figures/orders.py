"""Some items' latest sales, each beside its forecast."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure, FigureBase
from scipy import stats

from scenarios import Fit
from scenarios.moments import moments_of
from scenarios.pmf import Floats
from simulator.figures import style

_PAST, _AHEAD, _COLUMNS = 60, 8, 2


def plot_items(fit: Fit, names: Sequence[str], *, figure: FigureBase | None = None) -> Figure:
    columns = min(_COLUMNS, len(names))
    rows = math.ceil(len(names) / columns)
    figure, panels = style.subplots(
        figure, "Sales and forecasts", rows, columns, height=1.2 + 1.8 * rows
    )
    for axes, name in zip(panels, names, strict=False):
        records = fit.items[name].records
        moments = moments_of(fit.scenario.network.demand_below[fit.scenario.network.numbers[name]])
        times = records.periods - fit.demand.origin
        past, shown = np.arange(max(times.min(initial=-1), -_PAST), 0), times >= -_PAST
        units = np.full(len(past), np.nan)  # A gap in the records leaves a gap in the line.
        units[times[shown] - past[0]] = records.units[shown]
        axes.plot(past, units, ".-", color=style.ORANGE, lw=0.8, ms=3, label="Sales")
        if (empty := shown & records.stocked_out).any():
            axes.plot(
                times[empty], records.units[empty], "x", color=style.GREY, label="Empty shelf"
            )
        ahead = moments[:, np.arange(_AHEAD) % moments.shape[1]]
        low, high = (_quantiles(ahead[0], ahead[1], chance) for chance in (0.05, 0.95))
        axes.plot(ahead[0], color=style.BLUE, lw=1.4, label="Forecast")
        axes.fill_between(
            range(_AHEAD), low, high, color=style.BLUE, alpha=0.18, lw=0, label="90% range"
        )
        axes.set_title(style.label(name, 40, 1), loc="left", size=10)
        axes.set_ylim(bottom=0)
        axes.yaxis.set_major_locator(style.round_ticks(4))
        axes.xaxis.set_major_locator(style.round_ticks())
    for axes in panels[len(names) :]:
        axes.set_visible(False)
    for axes in panels[max(len(names) - columns, 0) : len(names)]:
        axes.set_xlabel(f"{fit.demand.records.per.capitalize()}s from now")
    style.legend_below(figure, panels)
    return style.root(figure)


def _quantiles(means: Floats, variances: Floats, chance: float) -> Floats:
    """Those of a negative binomial, or of a normal where demand is steadier, as orders take it."""
    success = np.clip(means / np.maximum(variances, 1e-12), 1e-12, 0.999)
    counts = stats.nbinom.ppf(chance, np.maximum(means, 1e-12) * success / (1 - success), success)
    steady = np.maximum(means + stats.norm.ppf(chance) * np.sqrt(variances), 0)
    return np.where(variances < 0.999 * means, steady, counts)
