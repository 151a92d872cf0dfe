"""Runs through time."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scenarios.network import Network
from scenarios.pmf import Floats
from simulator.figures import style
from simulator.figures.route import MOST_PANELS, main_route


def plot_trace(trace: pd.DataFrame, title: str, unit: str = "period") -> Figure:
    figure, (flows, stock) = style.new_figure(title, rows=2, height=5.2, sharex=True)
    _draw_point(flows, stock, trace, 6 if len(trace) < 40 else 3)
    flows.set_ylabel(f"Units a {unit}")
    stock.set_ylabel("Units at the close")
    style.by_period(stock)
    for axes in (flows, stock):
        axes.yaxis.set_major_locator(style.round_ticks(6))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def plot_network_trace(network: Network, trace: pd.DataFrame, title: str) -> Figure:
    """A row for each node or, if they are many, for the main route or the busiest items."""
    shown = network.top_down if len(network) <= MOST_PANELS else main_route(network)
    if len(network) > MOST_PANELS and len(network.shops) == len(network):
        flow = network.flow_needed()
        shown = sorted(network.shops, key=lambda node: -flow[node])[:MOST_PANELS]
    part = f"{len(shown)} of {len(network):,} nodes" if len(shown) < len(network) else None
    figure, panels = style.new_figure(
        title, len(shown), 2, height=1.3 + 1.45 * len(shown), sharex=True
    )
    for node, flows, stock in zip(shown, panels[::2], panels[1::2], strict=True):
        _draw_point(flows, stock, trace[node :: len(network)], 2.5)
        name = style.label(network[node].name, 22, lines=1)
        for axes, what in ((flows, "units a period"), (stock, "at the close")):
            axes.set_title(f"{name}: {what}", loc="left", size=10)
            axes.yaxis.set_major_locator(style.round_ticks(4))
    for axes in panels[-2:]:
        style.by_period(axes)
    keys = {
        name: handle
        for axes in panels
        for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=6, frameon=False, title=part
    )
    return figure


def _draw_point(flows: Axes, stock: Axes, trace: pd.DataFrame, dot: float) -> None:
    period = trace["period"]
    edges = np.arange(len(trace) + 1) + 0.5
    flows.bar(period, trace["shipped"], 0.7, color=style.BLUE, label="Shipped")
    capacity = trace["capacity"].where(np.isfinite(trace["capacity"]))
    if capacity.notna().any():
        flows.stairs(capacity, edges, baseline=None, color=style.GREY, lw=1.2, label="Capacity")
    flows.plot(period, trace["demand"], "o", color=style.ORANGE, ms=dot, label="Demand")

    net = trace["net_inventory"]
    held = trace.get("stock", net.clip(lower=0))
    stock.bar(period, held, 0.7, color=style.GREEN, label="Stock")
    short = "Lost sales" if trace["lost"].any() else "Backlog"
    stock.bar(period, net - held - trace["lost"], 0.7, color=style.VERMILION, label=short)
    stock.axhline(0, color="black", lw=0.8)
    if not (held.any() or net.any() or trace["lost"].any()):
        style.say(stock, "No stock and no shortage")
    if not (trace["shipped"].any() or trace["demand"].any()):
        style.say(flows, "No demand and no shipment")


def plot_welch(costs: Mapping[str, Floats], warmup: int, cycle: int) -> Figure:
    figure, (axes,) = style.new_figure("Warm-up: mean cost by period in the pilot runs")
    shown = max(1000, 5 * warmup)
    window = cycle * math.ceil(shown / 40 / cycle)  # Whole seasons, so that they average out.
    for index, (name, series) in enumerate(costs.items()):
        smooth = pd.Series(series[:shown]).rolling(window, center=True, min_periods=1).mean()
        smooth = smooth.iloc[:: max(1, len(smooth) // 2000)]
        axes.plot(smooth.index + 1, smooth, label=style.label(name, 24), **style.line(index))
    axes.axvspan(0, warmup, color="#dddddd", zorder=0, label=f"Warm-up: {warmup:,} periods")
    axes.set_xlim(left=0)
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    if not any(series[:shown].any() for series in costs.values()):
        axes.set_ylim(-0.05, 1)
        style.say(axes, "No cost in any period")
    axes.set_ylabel(f"Cost, averaged over {window:,} periods")
    style.by_period(axes)
    style.legend_below(figure, axes, 5)
    return figure
