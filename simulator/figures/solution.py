"""Order-up-to levels, and the value of ACI."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import PercentFormatter

from scenarios import Scenario
from simulator.figures import style
from simulator.output.wording import counted

_VISIBLE_SAVING = 0.0005
_ANNOUNCED = {
    "low": ("Low capacity announced", style.VERMILION, "v"),
    "middling": ("Middling capacity", style.BLUE, "o"),
    "high": ("High capacity", style.GREEN, "^"),
}


def plot_levels(
    levels: pd.DataFrame, policy: str, scenario: Scenario, *, figure: FigureBase | None = None
) -> Figure:
    figure, (axes,) = style.subplots(figure, f"{scenario.name}: order-up-to levels of {policy}")
    lines = _ANNOUNCED
    if levels["low"].equals(levels["high"]):
        lines = {"middling": (style.label(policy, 30), style.BLUE, "o")}
    if "reorder" in levels and levels["reorder"].notna().any():
        lines = {**lines, "reorder": ("Reorder point", "black", "v")}
    if len(levels) == 1:
        names, colours, _ = zip(*lines.values(), ("Myopic", style.GREY, ""), strict=True)
        style.named_bars(axes, names, levels.iloc[0][[*lines, "myopic"]].tolist(), colours)
        axes.set_xlabel("Level" if scenario.horizon else "Level, the same in every period")
        return style.root(figure)
    size = 6 if len(levels) < 30 else 3
    for column, (name, colour, marker) in lines.items():
        axes.plot(levels[column], color=colour, marker=marker, ms=size, label=name)
    axes.plot(levels["myopic"], "s--", color=style.GREY, ms=size, mfc="none", label="Myopic")
    axes.margins(y=0.12)
    if levels["middling"].nunique() == 1:  # A flat line says nothing without a scale.
        axes.set_ylim(min(0, axes.get_ylim()[0]), 1.15 * max(1, axes.get_ylim()[1]))
    axes.yaxis.set_major_locator(style.round_ticks())
    axes.set_ylabel("Level")
    style.by_period(axes, "Period" if scenario.horizon else "Period of the cycle")
    style.legend_below(figure, [axes])
    return style.root(figure)


def plot_echelon_levels(
    levels: pd.DataFrame, policy: str, scenario: Scenario, *, figure: FigureBase | None = None
) -> Figure:
    """The nodes with the highest levels: by period, or side by side if no period differs."""
    by_node = levels["middling"].groupby("node", sort=False)
    is_steady = len(levels) == len(scenario.nodes)
    highest = set(by_node.max().dropna().nlargest(20 if is_steady else 7).index)
    nodes = [node for node in scenario.nodes if node in highest]
    title = f"{scenario.name}: echelon levels of {policy}"
    if len(nodes) < len(scenario.nodes):
        title += f", the highest {len(nodes)} of {len(scenario.nodes):,}"
    uses_announcements = not levels["low"].equals(levels["high"])
    height = 1.7 + (0.65 if uses_announcements else 0.35) * len(nodes) if is_steady else 3.8
    figure, (axes,) = style.subplots(figure, title, height=height)
    if not nodes:
        style.explain_empty(
            axes, "No node has a level: none orders, or each takes all that it can get."
        )
        axes.axis("off")
        return style.root(figure)
    if is_steady:
        shown = levels.droplevel("period").loc[nodes]
        lines = _ANNOUNCED if uses_announcements else {"middling": ("Level", style.BLUE, "o")}
        width = 0.8 / len(lines)
        for index, (column, (name, colour, _)) in enumerate(lines.items()):
            rows = np.arange(len(nodes)) - 0.4 + (index + 0.5) * width
            bars = axes.barh(rows, shown[column].astype(float), width, color=colour, label=name)
            axes.bar_label(bars, fmt="{:,.0f}", padding=3, size=9)
        style.name_rows(axes, [style.label(node, 24, lines=1) for node in nodes])
        axes.margins(x=0.1)
        axes.set_xlabel("Echelon level")
    else:
        for index, node in enumerate(nodes):
            own, line = levels.xs(node), style.line(index)
            axes.plot(own["middling"], marker=".", label=style.label(node, 20, lines=1), **line)
            axes.fill_between(
                own.index, own["high"], own["low"], color=line["color"], alpha=0.15, lw=0
            )
        axes.set_ylabel("Level (shaded: high to low capacity)" if uses_announcements else "Level")
        style.by_period(axes, "Period" if scenario.horizon else "Period of the cycle")
    style.legend_below(figure, [axes], 3)
    return style.root(figure)


def plot_value_of_aci(
    horizons: pd.DataFrame, scenario: Scenario, *, figure: FigureBase | None = None
) -> Figure:
    simulated, values = horizons["is_simulated"], horizons["value"].fillna(0)
    how = " (estimated)" if (horizons["is_estimate"] & ~simulated).any() else ""
    title = f"{scenario.name}: the value of ACI{' (simulated)' if simulated.all() else how}"
    ends = horizons[["value", "value_low", "value_high"]].fillna(0)
    saves_nothing = ends.abs().to_numpy().max() < _VISIBLE_SAVING
    figure, (axes,) = style.subplots(figure, title, height=2.4 if saves_nothing else 3.8)
    if saves_nothing:
        shown = horizons.iloc[sorted({0, len(horizons) - 1})]
        names = [f"ACI horizon {n}" if n else "No ACI" for n in shown.index]
        style.named_bars(axes, names, shown["cost"].tolist(), [style.BLUE])
        axes.set_xlabel("Cost" if simulated.any() else "Optimal cost")
        axes.set_title(_why_no_saving(horizons, scenario), loc="left", size=10)
        return style.root(figure)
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
    if len(horizons) <= 14:
        above: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": 9}
        for place, value, top in zip(places, values, ends.max(axis=1), strict=True):
            axes.annotate(f"{value:z.1%}", (place, max(top, 0)), (0, 3), **above)
    low, high = min(0, ends.to_numpy().min()), max(0, ends.to_numpy().max())
    axes.set_ylim(1.12 * low, high + 0.12 * (high - low))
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
    if len(horizons) == 1:
        return "The run ends before any announced period."
    notice = counted(horizons.index[-1], "period")
    return f"Announcing up to {notice} ahead saves less than {_VISIBLE_SAVING:.2%}."
