"""Stress tests: who falls behind, and how a shock plays out."""

from collections.abc import Mapping, Sequence

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from scenarios import Shock
from scenarios.pmf import Floats, Ints
from simulator.figures import style
from simulator.output.wording import amount, percent


def plot_regret(summary: pd.DataFrame, relative: bool, windowed: Sequence[str]) -> Figure:
    stresses, policies = (list(summary.index.unique(level)) for level in (0, 1))
    shape = len(stresses), len(policies)
    regrets = summary["relative_regret" if relative else "regret"].to_numpy().reshape(shape)
    costs = summary["cost"].to_numpy().reshape(shape)
    figure, (axes,) = style.new_figure(
        "Cost, and how far above the best policy (darker is worse)", height=1.1 + 0.42 * shape[0]
    )
    # One hue, so that only lightness carries meaning. Small regrets still show next to huge ones.
    norm = PowerNorm(0.5, 0, max(np.nanmax(regrets, initial=0), 0.25 if relative else 1e-9))
    shades = mpl.colormaps["Blues"].with_extremes(bad="#dddddd")
    axes.pcolormesh(np.ma.masked_invalid(regrets), cmap=shades, norm=norm, ec="white", lw=2)
    for (row, column), regret in np.ndenumerate(regrets):
        text, dark = "diverges", False
        if not np.isnan(regret):
            excess = f"+{percent(regret) if relative else amount(regret, 3)}" if regret else "best"
            gap = "  ·  " if len(policies) < 5 else "\n"
            text, dark = f"{amount(float(costs[row, column]), 3)}{gap}{excess}", norm(regret) > 0.6
        colour = "white" if dark else "black"
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=9, color=colour)
    width = max(8, 60 // len(policies))
    axes.set_xticks(np.arange(shape[1]) + 0.5, [style.label(name, width) for name in policies])
    axes.set_yticks(
        np.arange(shape[0]) + 0.5,
        [style.label(name, 30) + " *" * (name in windowed) for name in stresses],
    )
    if windowed:
        axes.set_xlabel(
            "* Over the periods around the shock, not the long run.", loc="right", size=9
        )
    axes.invert_yaxis()
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    axes.grid(visible=False)
    return figure


def plot_shock(
    paths: Mapping[str, tuple[Ints, Floats]], shocks: Sequence[Shock], name: str
) -> Figure:
    figure, (axes,) = style.new_figure(name, height=3.4)
    for index, (policy, (periods, net)) in enumerate(paths.items()):
        axes.plot(periods, net, label=style.label(policy, 24), **style.line(index))
    for index, shock in enumerate(shocks):
        span = shock.first - 0.5, min(shock.last, periods[-1]) + 0.5
        axes.axvspan(*span, color="#e3e3e3", zorder=0, label=None if index else "Shock")
    axes.axhline(0, color="black", lw=0.8)
    axes.set_ylabel("Mean stock (below 0: backlog)")
    style.by_period(axes)
    style.legend_below(figure, axes, 5)
    return figure
