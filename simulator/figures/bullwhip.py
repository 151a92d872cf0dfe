"""Orders on their way up a chain."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import LogLocator, NullFormatter

from scenarios.network import Network
from simulator.figures import style
from simulator.figures.trajectory import main_route
from simulator.output.tables import alike
from simulator.output.wording import amount

Ratios = Mapping[str, tuple[float | None, ...]]  # By policy and node.


def most_unlike(ratios: Ratios, cheapest: str) -> list[str]:
    """The policy that swings most, and the cheapest or else the calmest, if that differs."""
    wildest, *others = sorted(ratios, key=lambda name: -max(x or 0 for x in ratios[name]))
    rivals = [name for name in reversed(others) if ratios[name] != ratios[wildest]]
    return [wildest, *([cheapest] if cheapest in rivals else rivals[:1])]


def plot_bullwhip(
    network: Network,
    traces: Mapping[str, pd.DataFrame],
    ratios: Ratios,
    title: str,
    *,
    figure: FigureBase | None = None,
) -> Figure:
    """One or two policies' `traces` on the main route, and all policies' `ratios` there."""
    route, lines = main_route(network), dict(alike(ratios.items(), tuple))
    upward = list(reversed(route))
    has_ratios = any(by_node[node] for by_node in ratios.values() for node in route)
    heights = [1.15] * len(route) + ([2.0] if has_ratios else [])
    figure, panels = style.subplots(
        figure, title, len(heights), height=sum(heights) + 1.5, height_ratios=heights
    )
    trace = next(iter(traces.values()))
    demand = trace["demand"].to_numpy().reshape(-1, len(network))
    periods, is_shop = trace["period"].unique(), np.isin(range(len(network)), network.shops)
    customers = network.totals_below((demand * is_shop).T)  # In each node's own units.
    edges = np.append(periods, periods[-1] + 1) - 0.5
    for axes, node in zip(panels, upward, strict=False):
        axes.stairs(customers[node], edges, fill=True, color="#d5d5d5", label="Customers' demand")
        figures = []
        # The first line is the thicker, so that it shows where the two agree.
        for width, (name, run) in zip((2.2, 1.1), traces.items(), strict=False):
            # A policy has the colour of its line below, which it may share with its equals.
            colour = style.colour([*lines.values()].index(ratios[name]))
            orders, short = run["order"][node :: len(network)], style.label(name, 20, lines=1)
            axes.stairs(orders, edges, baseline=None, color=colour, lw=width, label=short)
            if (ratio := ratios[name][node]) is not None:
                figures.append(amount(ratio, 3) + (f" under {short}" if len(traces) > 1 else ""))
        suffix = f": bullwhip ratio {', '.join(figures)}" if figures else ""
        axes.set_title(style.label(network[node].name, 30, lines=1) + suffix, loc="left", size=10)
        axes.set_ylabel("Units")
        axes.yaxis.set_major_locator(style.round_ticks(3))
        axes.xaxis.set_major_locator(style.round_ticks())
        axes.tick_params(labelbottom=node == upward[-1])
    series = panels[: len(route)]
    highest = max(axes.get_ylim()[1] for axes in series)
    for axes in series:  # In a chain every node serves the same customers, so one scale fits all.
        axes.set_ylim(0, highest if network.is_chain else None)
    series[-1].set_xlabel("Period")
    series[0].legend(loc="lower right", bbox_to_anchor=(1, 1.2), ncols=3, frameon=False, fontsize=9)
    if has_ratios:
        axes = panels[-1]
        for index, (name, by_node) in enumerate(lines.items()):
            values = [by_node[node] or np.nan for node in upward]
            axes.plot(values, marker="o", ms=5, label=style.label(name, 24), **style.line(index))
        axes.axhline(1, color="black", lw=0.8)
        if (top := axes.get_ylim()[1]) > 10:
            axes.set_yscale("log")
            axes.autoscale()
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if top < 300 else (1,), numticks=9))
            axes.yaxis.set_major_formatter("{x:,.10g}")
            axes.yaxis.set_minor_formatter(NullFormatter())
        axes.set_xticks(range(len(route)), [style.label(network[k].name, 14) for k in upward])
        axes.set_xlim(-0.3, len(route) - 0.7)
        axes.set_title("Bullwhip ratio of each policy, over all runs", loc="left", size=10)
        style.legend_below(figure, [axes])
    return style.root(figure)
