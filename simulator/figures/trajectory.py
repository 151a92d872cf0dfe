"""Runs through time."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from scenarios import Records
from scenarios.network import Network
from scenarios.pmf import Floats, in_whole_cycles
from simulator.figures import style
from simulator.findings.shortages import Shortages

_MOST_PANELS = 6


def plot_trace(
    trace: pd.DataFrame,
    title: str,
    records: Records | None = None,
    *,
    marks: Shortages | None = None,
    figure: FigureBase | None = None,
) -> Figure:
    """One link's flows and stock. The `records` of a backtest give the periods their dates."""
    figure, (flows, stock) = style.subplots(figure, title, rows=2, height=5.2, sharex=True)
    _draw_node(flows, stock, trace, 6 if len(trace) < 40 else 3)
    if marks:
        _mark([flows, stock], marks)
    flows.set_ylabel(f"Units a {records.per if records else 'period'}")
    stock.set_ylabel("Units at the close")
    style.by_period(stock)
    for axes in (flows, stock):
        axes.yaxis.set_major_locator(style.round_ticks(6))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    if records and records.spacing:

        def date(period: float, _: object) -> str:
            is_recorded = 1 <= period <= len(records)
            return records.label(records.periods[int(period) - 1]) if is_recorded else ""

        stock.xaxis.set_major_locator(style.round_ticks(6))
        stock.xaxis.set_major_formatter(date)
        stock.set_xlabel(records.per.capitalize())
    return style.root(figure)


def plot_replay(
    trace: pd.DataFrame, records: Records, title: str, *, figure: FigureBase | None = None
) -> Figure:
    """A backtest through time. A catalogue's items are added up."""
    if "node" in trace:
        added = dict.fromkeys(["shipped", "demand", "lost", "net_inventory", "stock"], "sum")
        trace = trace.groupby("period", as_index=False).agg(added | {"capacity": "max"})
    return plot_trace(trace, title, records, figure=figure)


def main_route(network: Network) -> list[int]:
    """The path from the top through the nodes with most demand, or a sample if it is long."""
    flow, route, choices = network.flow_needed(), [], network.tops
    while choices:
        route.append(max(choices, key=flow.__getitem__))
        choices = network.supplied[route[-1]]
    kept = np.linspace(0, len(route) - 1, min(len(route), _MOST_PANELS))
    return [route[round(place)] for place in kept]


def plot_network_trace(
    network: Network,
    trace: pd.DataFrame,
    title: str,
    marks: Shortages,
    *,
    figure: FigureBase | None = None,
) -> Figure:
    """A row for each node or, if they are many, for the main route or the busiest items."""
    shown = network.top_down if len(network) <= _MOST_PANELS else main_route(network)
    if len(network) > _MOST_PANELS and len(network.shops) == len(network):
        flow = network.flow_needed()
        shown = sorted(network.shops, key=lambda node: -flow[node])[:_MOST_PANELS]
    part = f"{len(shown)} of {len(network):,} nodes" if len(shown) < len(network) else None
    figure, panels = style.subplots(
        figure, title, len(shown), 2, height=1.3 + 1.45 * len(shown), sharex=True
    )
    for node, flows, stock in zip(shown, panels[::2], panels[1::2], strict=True):
        _draw_node(flows, stock, trace[node :: len(network)], 2.5)
        name = style.label(network[node].name, 22, lines=1)
        for axes, what in ((flows, "units a period"), (stock, "at the close")):
            axes.set_title(f"{name}: {what}", loc="left", size=10)
            axes.yaxis.set_major_locator(style.round_ticks(4))
    _mark(panels, marks)
    for axes in panels[-2:]:
        style.by_period(axes)
    style.legend_below(figure, panels, 4 if marks.short else 6, title=part)
    return style.root(figure)


def _mark(panels: Sequence[Axes], marks: Shortages) -> None:
    """Shade the same periods in every panel, and name them in the first."""
    foreseen = [period for period in marks.foreseen if period in marks.shown]
    for periods, colour, name in (
        (foreseen, "#fbf0c0", f"Notice of period\n{marks.foreseen.stop}'s shortage"),
        (marks.short, "#f3d5cd", "Capacity below\nmean demand"),
    ):
        for axes in panels if periods else ():
            axes.broken_barh(
                [(period - 0.5, 1) for period in periods],
                (0, 1),
                transform=axes.get_xaxis_transform(),
                color=colour,
                lw=0,
                antialiased=False,
                zorder=0,
                label=name if axes is panels[0] else None,
            )


def _draw_node(flows: Axes, stock: Axes, trace: pd.DataFrame, marker_size: float) -> None:
    period = trace["period"]
    edges = np.append(period, period.iloc[-1] + 1) - 0.5
    shipped, bought = trace["shipped"], trace.get("backup_shipped")
    source = "From supplier" if bought is None else "Main"
    flows.bar(period, shipped, 0.7, color=style.BLUE, label=source)
    if bought is not None:
        bars = flows.bar(period, bought, 0.7, bottom=shipped, color=style.PURPLE, label="Backup")
        for bar in bars:  # Otherwise the axis would end at the foot of an empty bar.
            bar.sticky_edges.y.clear()
        shipped = shipped + bought
    capacity = trace["capacity"].where(np.isfinite(trace["capacity"]))
    if capacity.notna().any():
        flows.stairs(capacity, edges, baseline=None, color=style.GREY, lw=1.2, label="Capacity")
    flows.plot(period, trace["demand"], "o", color=style.ORANGE, ms=marker_size, label="Demand")

    net = trace["net_inventory"]
    held = trace.get("stock", net.clip(lower=0))
    stock.bar(period, held, 0.7, color=style.GREEN, label="Stock")
    short = "Lost sales" if trace["lost"].any() else "Backlog"
    stock.bar(period, net - held - trace["lost"], 0.7, color=style.VERMILION, label=short)
    stock.axhline(0, color="black", lw=0.8)
    if not (held.any() or net.any() or trace["lost"].any()):
        style.explain_empty(stock, "No stock and no shortage")
    if not (shipped.any() or trace["demand"].any()):
        style.explain_empty(flows, "No demand and no shipment")


def plot_welch(
    costs: Mapping[str, Floats], warmup: int, cycle: int, *, figure: FigureBase | None = None
) -> Figure:
    """Welch's plot: a moving average of the pilot runs' costs, with the warm-up shaded."""
    figure, (axes,) = style.subplots(figure, "Warm-up: mean cost by period in the pilot runs")
    shown = max(1000, 5 * warmup)
    window = in_whole_cycles(shown / 40, cycle)
    for index, (name, series) in enumerate(costs.items()):
        smooth = pd.Series(series[:shown]).rolling(window, center=True, min_periods=1).mean()
        smooth = smooth.iloc[:: max(1, len(smooth) // 2000)]
        axes.plot(smooth.index + 1, smooth, label=style.label(name, 24), **style.line(index))
    axes.axvspan(0, warmup, color="#dddddd", zorder=0, label=f"Warm-up: {warmup:,} periods")
    axes.set_xlim(left=0)
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    if not any(series[:shown].any() for series in costs.values()):
        axes.set_ylim(-0.05, 1)
        style.explain_empty(axes, "No cost in any period")
    axes.set_ylabel(f"Cost, averaged over {window:,} periods")
    style.by_period(axes)
    style.legend_below(figure, [axes], 5)
    return style.root(figure)
