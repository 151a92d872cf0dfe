"""Stress tests: who falls behind, and how a shock plays out."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm, Normalize, PowerNorm
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import LogLocator

from scenarios import Scenario
from scenarios.pmf import Floats, Ints
from simulator.figures import style
from simulator.output.glossary import AROUND_SHOCK, spoken
from simulator.output.money import Money
from simulator.output.wording import amount, growth, percent

_MARGINS, _TWO_LINES = 1.6, 0.3  # Inches of the heat map's height.


def plot_worst_stresses(harms: pd.DataFrame, *, figure: FigureBase | None = None) -> Figure:
    figure, (cost, service) = style.subplots(
        figure,
        "What hurts, even with the cheapest policy for each stress",
        columns=2,
        height=1.7 + 0.34 * len(harms),
        sharey=True,
        width_ratios=[3, 2],
    )
    rows, diverges = np.arange(len(harms)), harms["policy"].isna()
    relative = bool((harms["planned_cost"][~diverges] > 0).all())
    rises = (100 * harms["relative_rise"] if relative else harms["rise"]).fillna(0)
    cost.barh(rows, rises, 0.65, color=np.where(rises > 0, style.VERMILION, style.BLUE).tolist())
    planned, stressed = 100 * harms["planned_fill_rate"], 100 * harms["fill_rate"]
    service.hlines(rows, stressed, planned, color=style.GREY, lw=1.2)
    service.plot(planned, rows, "|", color="black", ms=10, label="As planned")
    service.plot(stressed, rows, "o", color=style.VERMILION, label="Stressed")
    beside: dict[str, Any] = {"textcoords": "offset points", "va": "center", "size": 9}
    for row, (_, harm) in enumerate(harms.iterrows()):
        if diverges.iloc[row]:
            for axes in (cost, service):
                axes.axhspan(row - 0.4, row + 0.4, color="#f7dfcc", lw=0)
            cost.annotate("No policy keeps up", (0, row), (4, 0), weight="bold", **beside)
            continue
        text = amount(harm["cost"], 3)
        if relative:
            start = f" from {amount(harm['planned_cost'], 3)}" if harm["around_shock"] else ""
            text += f"  ({growth(harm['relative_rise'])}{start})"
        cost.annotate(text, (max(rises.iloc[row], 0), row), (4, 0), **beside)
        leftmost = np.fmin(stressed.iloc[row], planned.iloc[row])
        service.annotate(percent(harm["fill_rate"]), (leftmost, row), (-7, 0), ha="right", **beside)
    reach = max(rises.max(), -rises.min()) or 1
    cost.set_xlim(min(0, 1.1 * rises.min()), max(0, rises.max()) + 0.65 * reach)
    cost.axvline(0, color="black", lw=0.8)
    cost.set_xlabel(f"Cost above the plan's{', %' if relative else ''}")
    lowest = np.nanmin([99, *stressed, *planned])
    service.set_xlim(lowest - 0.4 * (100 - lowest), 100 + 0.05 * (100 - lowest))
    service.set_xlabel("Fill rate, %")
    for axes in (cost, service):
        axes.xaxis.set_major_locator(style.round_ticks(5, whole=False))
        axes.grid(axis="y", visible=False)
        axes.tick_params(axis="y", length=0)
    cost.set_yticks(rows, _stress_labels(harms))
    cost.set_ylim(len(harms) - 0.4, -0.6)
    if harms["around_shock"].any():
        service.plot([], [], " ", label=AROUND_SHOCK)
    style.legend_below(figure, [service])
    return style.root(figure)


def plot_heat_map(
    summary: pd.DataFrame, harms: pd.DataFrame, *, figure: FigureBase | None = None
) -> Figure:
    """Shade each cost by how far it lies above the best planned one, in the order of `harms`."""
    policies, money = list(summary.index.unique("policy")), Money(span="")
    is_scaled = bool((harms["planned_cost"].dropna() > 0).all())
    costs = summary["cost"].unstack().loc[harms.index, policies].to_numpy()
    planned = harms[["planned_cost"]].fillna(0).to_numpy()
    figure, (axes,) = style.subplots(
        figure,
        "Each policy's cost, worst stress first",
        height=max(3, _MARGINS + 0.42 * len(harms)),
    )
    # One hue, so that only lightness carries meaning. Small rises still show next to huge ones.
    if is_scaled:
        shaded, scale = costs / planned, "Times the best planned cost"
        norm: Normalize = LogNorm(1, np.nanmax(shaded, initial=2))
        shaded = np.maximum(shaded, 1)
    else:
        shaded, scale = np.maximum(costs - planned, 0), "Above the best planned cost"
        norm = PowerNorm(0.5, 0, np.nanmax(shaded, initial=1e-9))
    colour_map = style.colour_map()
    mesh = axes.pcolormesh(
        np.ma.masked_invalid(shaded), cmap=colour_map, norm=norm, ec="white", lw=2
    )
    bar = figure.colorbar(
        mesh,
        label=f"{scale} (darker is worse)" if len(harms) > 6 else scale,
        aspect=40,
        pad=0.01,
        format="{x:,.10g}",
    )
    if is_scaled:
        bar.locator = LogLocator(subs=(1, 2, 5) if np.nanmax(shaded, initial=1) < 1e3 else (1,))
        bar.minorticks_off()
    # A user's figure may leave a row too little height for two lines.
    inches = figure.get_window_extent().height / style.root(figure).dpi
    gap = "\n" if (inches - _MARGINS) / len(harms) >= _TWO_LINES else " "
    for (row, column), cost in np.ndenumerate(costs):
        text, colour = f"cannot{gap}keep up", "white"
        if not np.isnan(cost):
            text = money(float(cost))
            if len(policies) > 1:
                behind = float(cost - np.nanmin(costs[row]))
                text += gap + (money(behind, signed=True) if behind else "best")
            colour = style.text_colour(colour_map(norm(shaded[row, column])))
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=9, color=colour)
    width = max(8, 54 // len(policies))
    axes.set_xticks(np.arange(len(policies)) + 0.5, [style.label(name, width) for name in policies])
    axes.set_yticks(np.arange(len(harms)) + 0.5, _stress_labels(harms))
    footnotes = []
    if len(policies) > 1:
        footnotes.append("+ is how far a cost lies above the best in its row.")
    if harms["around_shock"].any():
        footnotes.append(AROUND_SHOCK)
    axes.set_xlabel("\n".join(footnotes), loc="right", size=9)
    axes.invert_yaxis()
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    axes.grid(visible=False)
    return style.root(figure)


def _stress_labels(harms: pd.DataFrame) -> list[str]:
    return [
        style.label(spoken(str(name)), 30)
        + (" *" if harm["around_shock"] else "")
        + ("" if harm["converged"] else "\n(not settled)")
        for name, harm in harms.iterrows()
    ]


def plot_shock(
    paths: Mapping[str, Mapping[str, Floats | Ints]],
    actual: Scenario,
    name: str,
    *,
    figure: FigureBase | None = None,
) -> Figure:
    """Each policy's net inventory. A network can hold stock while customers wait, so that too."""
    measures = {"net_inventory": "Mean stock\n(below 0: backlog)"}
    if actual.nodes:
        measures = {
            "unmet": "Customers'\nunmet demand",
            "net_inventory": "All stock,\nless their backlog",
        }
    height = 1.6 + 1.8 * len(measures)
    figure, panels = style.subplots(figure, name, len(measures), height=height, sharex=True)
    for axes, (key, measure) in zip(panels, measures.items(), strict=True):
        for index, (policy, path) in enumerate(paths.items()):
            line: dict[str, Any] = style.line(index) | {
                "marker": "o" if len(path[key]) == 1 else ""
            }
            axes.plot(path["period"], path[key], label=style.label(policy, 24), **line)
        if not any(path[key].any() for path in paths.values()):
            style.explain_empty(axes, "0 in every period")
        for shock in actual.shocks:
            span = shock.first - 0.5, min(shock.last, path["period"][-1]) + 0.5
            axes.axvspan(*span, color="#e3e3e3", zorder=0, label="Disruption")
        axes.axhline(0, color="black", lw=0.8)
        axes.set_ylabel(measure)
    style.by_period(axes)
    style.legend_below(figure, [axes], 5)
    return style.root(figure)
