"""A backtest through time."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from scenarios import Records
from simulator.figures import style
from simulator.figures.trajectory import plot_trace


def plot_replay(trace: pd.DataFrame, records: Records, title: str) -> Figure:
    if "node" in trace:
        added = dict.fromkeys(["shipped", "demand", "lost", "net_inventory", "stock"], "sum")
        trace = trace.groupby("period", as_index=False).agg(added | {"capacity": "max"})
    figure = plot_trace(trace, title, records.per)
    if records.spacing:

        def date(period: float, _: object) -> str:
            is_recorded = 1 <= period <= len(records)
            return records.label(records.periods[int(period) - 1]) if is_recorded else ""

        axes = figure.axes[-1]
        axes.xaxis.set_major_locator(style.round_ticks(6))
        axes.xaxis.set_major_formatter(FuncFormatter(date))
        axes.set_xlabel(records.per.capitalize())
    return figure
