"""Order-up-to levels, and the value of ACI."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import PercentFormatter

from scenarios import Scenario
from scenarios.phrases import counted
from simulator.figures import style
from simulator.output.columns import Facts
from simulator.output.records import frame
from simulator.output.solutions import ONLY_AN_OUTLINE

_VISIBLE_SAVING = 0.0005
_MOST_BARS, _MOST_LINES = 12, 7  # Nodes.
_SERIES = {
    "low": ("Low capacity announced", style.VERMILION, "v"),
    "middling": ("Middling capacity", style.BLUE, "o"),
    "high": ("High capacity", style.GREEN, "^"),
    "reorder": ("Reorder point", "black", "v"),
    "myopic": ("Myopic", style.GREY, "s"),
}


def plot_levels(outline: Facts, scenario: Scenario, *, figure: FigureBase | None = None) -> Figure:
    """By period, or side by side if no period differs. A network shows its highest nodes."""
    levels = frame({"node": outline["policy"]} | row for row in outline["rows"])
    is_steady = levels["period"].nunique() == 1
    highest = levels.groupby("node")["middling"].max().dropna()
    highest = highest.nlargest(_MOST_BARS if is_steady else _MOST_LINES)
    levels = levels[levels["node"].isin(highest.index)]
    series = {key: x for key, x in _SERIES.items() if key in levels and levels[key].notna().any()}
    if levels["low"].equals(levels["high"]):
        series = {key: x for key, x in series.items() if key not in ("low", "high")}
        series["middling"] = "Level", style.BLUE, "o"
    kind = "echelon" if scenario.nodes else "order-up-to"
    title = f"{scenario.name}: {kind} levels of {outline['policy']}"
    if len(highest) < len(scenario.nodes):
        title += f", the highest {len(highest)} of {len(scenario.nodes):,}"
    height = 2 + 0.3 * len(highest) * len(series) if is_steady else 3.8
    figure, (axes,) = style.subplots(figure, title, height=height)
    if not outline.get("is_whole_policy", True):
        axes.set_title(style.label(ONLY_AN_OUTLINE, 60), loc="left", size=10)
    if levels.empty:
        style.explain_empty(axes, "No node has a level: none orders, or each takes all it can get.")
        return style.root(figure)
    if is_steady:
        _draw_bars(axes, levels, series)
    else:
        _draw_lines(axes, levels, series, by_node=bool(scenario.nodes))
        style.by_period(axes, "Period" if scenario.horizon else "Period of the cycle")
    style.legend_below(figure, [axes])
    return style.root(figure)


def _draw_bars(axes: Axes, levels: pd.DataFrame, series: dict[str, tuple[str, str, str]]) -> None:
    width = 0.8 / len(series)
    for index, (key, (name, colour, _)) in enumerate(series.items()):
        rows = np.arange(len(levels)) - 0.4 + (index + 0.5) * width
        bars = axes.barh(rows, levels[key], width, color=colour, label=name)
        axes.bar_label(bars, fmt="{:,.0f}", padding=3, size=9)
    style.name_rows(axes, [style.label(node, 24, lines=1) for node in levels["node"]])
    axes.margins(x=0.1)
    axes.set_xlabel("Level")


def _draw_lines(
    axes: Axes, levels: pd.DataFrame, series: dict[str, tuple[str, str, str]], *, by_node: bool
) -> None:
    size = 6 if len(levels) < 30 else 3
    for index, (node, rows) in enumerate(levels.set_index("period").groupby("node", sort=False)):
        if by_node:
            line = style.line(index)
            axes.plot(rows["middling"], marker=".", label=style.label(node, 20, lines=1), **line)
            axes.fill_between(rows.index, rows["high"], rows["low"], fc=line["color"], alpha=0.15)
            continue
        for key, (name, colour, marker) in series.items():
            hollow: dict[str, Any] = {"ls": "--", "mfc": "none"} if key == "myopic" else {}
            axes.plot(rows[key], color=colour, marker=marker, ms=size, label=name, **hollow)
    axes.set_ylim(min(0, axes.get_ylim()[0]), 1.05 * max(1, axes.get_ylim()[1]))
    axes.yaxis.set_major_locator(style.round_ticks())
    is_shaded = by_node and "low" in series
    axes.set_ylabel("Level (shaded: high to low capacity)" if is_shaded else "Level")


def plot_value_of_aci(
    horizons: pd.DataFrame, scenario: Scenario, *, figure: FigureBase | None = None
) -> Figure:
    simulated, values = horizons["is_simulated"], horizons["value"].fillna(0)
    how = " (estimated)" if (horizons["is_estimate"] & ~simulated).any() else ""
    title = f"{scenario.name}: the value of ACI{' (simulated)' if simulated.all() else how}"
    ends = horizons[["value", "value_low", "value_high"]].fillna(0)
    figure, (axes,) = style.subplots(figure, title)
    places = np.arange(len(horizons))  # Simulated horizons may skip some.
    for rows, name, colour in (
        (~simulated, "The optimum", style.BLUE),
        (simulated, "lookahead against no-aci, simulated, with 95% intervals", style.SKY),
    ):
        if rows.any():
            axes.bar(places[rows], values[rows], 0.6, color=colour, label=name)
    if simulated.any():
        halves = (horizons["value_high"] - values).where(horizons.index > 0)
        axes.errorbar(places, values, halves, fmt="none", color="black", capsize=3, lw=1)
        style.legend_below(figure, [axes])
    above: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": 9}
    for place, value, top in zip(places, values, ends.max(axis=1), strict=True):
        if len(horizons) <= 14:
            axes.annotate(f"{value:z.1%}", (place, max(top, 0)), (0, 3), **above)
    low, high = min(0, ends.to_numpy().min()), max(0, ends.to_numpy().max())
    if high - low < _VISIBLE_SAVING:
        style.explain_empty(axes, _why_no_saving(horizons, scenario))
    axes.set_ylim(1.12 * low, max(high + 0.12 * (high - low), 0.01))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylabel("Saving on the cost without ACI")
    axes.grid(axis="x", visible=False)
    style.by_period(axes, "ACI horizon (periods announced ahead)")
    if simulated.any():
        axes.set_xticks(places, [str(horizon) for horizon in horizons.index])
    return style.root(figure)


def _why_no_saving(horizons: pd.DataFrame, scenario: Scenario) -> str:
    if not (scenario.capacity and scenario.capacity.is_random):
        return "Capacity is never a surprise here, so announcing it saves nothing."
    if not scenario.aci_horizon:
        return "Nothing is announced here. Set aci_horizon to see what that would save."
    notice = counted(horizons.index[-1], "period")
    return f"Announcing up to {notice} ahead saves less than {_VISIBLE_SAVING:.2%}."
