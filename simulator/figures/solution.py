"""Order-up-to levels, and the value of ACI."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from scenarios import Scenario
from simulator.figures import style

_NEWS = {
    "low": ("Low capacity announced", style.VERMILION, "v"),
    "middling": ("Middling", style.BLUE, "o"),
    "high": ("High", style.GREEN, "^"),
}


def plot_levels(levels: pd.DataFrame, policy: str, scenario: Scenario) -> Figure:
    figure, (axes,) = style.new_figure(f"{scenario.name}: order-up-to levels of {policy}")
    lines = _NEWS
    if levels["low"].equals(levels["high"]):
        lines = {"middling": (style.label(policy, 30), style.BLUE, "o")}
    size = 6 if len(levels) < 30 else 3
    for column, (name, colour, marker) in lines.items():
        axes.plot(levels[column], color=colour, marker=marker, ms=size, label=name)
    axes.plot(levels["myopic"], "s--", color=style.GREY, ms=size, mfc="none", label="Myopic")
    axes.margins(y=0.12)
    axes.yaxis.set_major_locator(style.round_ticks())
    axes.set_ylabel("Level")
    style.by_period(axes, "Period" if scenario.horizon else "Period of the cycle")
    style.legend_below(figure, axes)
    return figure


def plot_echelon_levels(levels: pd.DataFrame, policy: str, scenario: Scenario) -> Figure:
    """The nodes with the highest levels: by period, or side by side if no period differs."""
    by_node = levels["middling"].groupby("node", sort=False)
    is_steady = len(levels) == len(scenario.nodes)
    highest = set(by_node.max().dropna().nlargest(20 if is_steady else 7).index)
    nodes = [node for node in scenario.nodes if node in highest]
    title = f"{scenario.name}: echelon levels of {policy}"
    if len(nodes) < len(scenario.nodes):
        title += f", the highest {len(nodes)} of {len(scenario.nodes):,}"
    listens = not levels["low"].equals(levels["high"])
    figure, (axes,) = style.new_figure(title, height=1.7 + 0.35 * len(nodes) if is_steady else 3.8)
    if is_steady:
        shown = levels.droplevel("period").loc[nodes]
        lines = _NEWS if listens else {"middling": ("Level", style.BLUE, "o")}
        for size, (column, (name, colour, marker)) in zip((11, 8, 5), lines.items(), strict=False):
            axes.plot(shown[column], range(len(nodes)), marker, ms=size, color=colour, label=name)
        axes.set_yticks(range(len(nodes)), [style.label(node, 24, lines=1) for node in nodes])
        axes.set_ylim(len(nodes) - 0.5, -0.5)
        axes.set_xlim(left=min(0, axes.get_xlim()[0]))
        axes.set_xlabel("Echelon level")
    else:
        for index, node in enumerate(nodes):
            own, line = levels.xs(node), style.line(index)
            axes.plot(own["middling"], marker=".", label=style.label(node, 20, lines=1), **line)
            axes.fill_between(
                own.index, own["high"], own["low"], color=line["color"], alpha=0.15, lw=0
            )
        axes.set_ylabel("Level (shaded: high to low capacity)" if listens else "Level")
        style.by_period(axes, "Period" if scenario.horizon else "Period of the cycle")
    style.legend_below(figure, axes, 3)
    return figure


def plot_value_of_aci(horizons: pd.DataFrame, scenario: Scenario) -> Figure:
    estimated = " (estimated)" if horizons["is_estimate"].any() else ""
    figure, (axes,) = style.new_figure(f"{scenario.name}: the value of ACI{estimated}")
    values = horizons["value"]
    bars = axes.bar(horizons.index, values.fillna(0), 0.6, color=style.BLUE)
    if len(horizons) <= 14:
        axes.bar_label(
            bars, ["undefined" if pd.isna(v) else f"{v:z.1%}" for v in values], padding=2
        )
    axes.set_ylim(0, max(0.01, 1.12 * values.fillna(0).max()))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylabel("Saving on the optimal cost without ACI")
    axes.grid(axis="x", visible=False)
    style.by_period(axes, "ACI horizon (periods announced ahead)")
    return figure
