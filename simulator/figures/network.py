"""A network with its stock and service. A large one is collapsed, and has a dot for every node."""

import heapq
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import PercentFormatter

from scenarios.network import OUTSIDE, Network
from simulator.figures import style
from simulator.output.wording import amount, counted, percent

_MOST_ROWS, _MOST_COLUMNS = 12, 5
_ROW_INCHES, _DOTS_INCHES = 0.68, 2.6
_SMALLEST, _LARGEST = 25, 520  # Areas, in square points.
_TEXT: dict[str, Any] = {"textcoords": "offset points", "size": 8.5}


@dataclass
class _Bubble:
    """A node, or a group of them, with their total stock and their lowest fill rate."""

    name: str
    stock: float
    fill_rate: float
    column: int
    is_group: bool = False
    supplied: list["_Bubble"] = field(default_factory=list)
    row: float = 0


def plot_network(
    network: Network, nodes: pd.DataFrame, title: str, *, figure: FigureBase | None = None
) -> Figure:
    """`nodes` has one policy's figures, in the network's order."""
    outside = _collapsed(network, nodes)
    bubbles = _placed(outside)[1:]
    rows = 1 + max(each.row for each in bubbles)
    heights = [max(1.7, _ROW_INCHES * (rows + 0.4))]
    if any(each.is_group for each in bubbles):
        heights.append(_DOTS_INCHES)
    figure, (tree, *dots) = style.subplots(
        figure, title, len(heights), height=sum(heights) + 1.2, height_ratios=heights
    )
    scale = Normalize(min(0.9, nodes["fill_rate"].min()), 1)
    colour_map = ScalarMappable(scale, style.colour_map(more_is_better=True))
    _draw_tree(tree, outside, bubbles, colour_map)
    tree.set_ylim(rows - 0.1, -0.6)
    for axes in dots:
        _draw_dots(axes, network, nodes, colour_map)
    bar = figure.colorbar(
        colour_map, ax=[tree, *dots], location="bottom", shrink=0.6, aspect=45, pad=0.02
    )
    bar.set_label("Colour: fill rate (darker is worse). Area: mean stock")
    bar.formatter = PercentFormatter(1, decimals=0)
    bar.locator = style.round_ticks(5, whole=False)
    return style.root(figure)


def _collapsed(network: Network, nodes: pd.DataFrame) -> _Bubble:
    """Expand the costliest branches for as long as there is room."""
    stock, fill_rate = nodes["average_stock"].to_numpy(), nodes["fill_rate"].to_numpy()
    branch_cost = np.append(nodes["cost"].to_numpy(), 0)
    for node in reversed(network.top_down):
        branch_cost[network[node].supplier] += branch_cost[node]
    hidden = {OUTSIDE: dict.fromkeys(network.tops)}
    bubbles = {OUTSIDE: _Bubble("Outside supplier", 0, 1, 0)}
    waiting, rows = sorted((-branch_cost[top], top) for top in network.tops), 1
    while waiting:
        _, node = heapq.heappop(waiting)
        supplier, column = network[node].supplier, network.depths[node] + 1
        needs_row = len(hidden[supplier]) > 1  # A group's last node takes the group's row.
        is_last_column = column == _MOST_COLUMNS and network.supplied[node]
        if is_last_column or (needs_row and rows == _MOST_ROWS):
            continue
        rows += needs_row
        del hidden[supplier][node]
        hidden[node] = dict.fromkeys(network.supplied[node])
        bubbles[node] = _Bubble(network[node].name, stock[node], fill_rate[node], column)
        for each in network.supplied[node]:
            heapq.heappush(waiting, (-branch_cost[each], each))
    for node in sorted(bubbles.keys() - {OUTSIDE}):
        bubbles[network[node].supplier].supplied.append(bubbles[node])
    for node, bubble in bubbles.items():
        if rest := [each for branch in hidden[node] for each in network.below(branch)]:
            name, total = counted(len(rest), "more node"), stock[rest].sum()
            group = _Bubble(name, total, fill_rate[rest].min(), bubble.column + 1, is_group=True)
            bubble.supplied.append(group)
    return bubbles[OUTSIDE]


def _placed(outside: _Bubble) -> list[_Bubble]:
    """Every bubble, with a row for each leaf, and each supplier centred on those it supplies."""
    found: list[_Bubble] = []

    def place(bubble: _Bubble) -> None:
        bubble.row = sum(not each.supplied for each in found)
        found.append(bubble)
        for each in bubble.supplied:
            place(each)
        if bubble.supplied:
            bubble.row = (bubble.supplied[0].row + bubble.supplied[-1].row) / 2

    place(outside)
    return found


def _draw_tree(
    axes: Axes, outside: _Bubble, bubbles: list[_Bubble], colour_map: ScalarMappable
) -> None:
    for supplier in (outside, *bubbles):
        for each in supplier.supplied:
            bend = each.column - 0.42
            path = [supplier.column, bend, bend, each.column], [supplier.row] * 2 + [each.row] * 2
            axes.plot(*path, color="#bbbbbb", lw=1.2, zorder=1)
    axes.scatter(0, outside.row, 60, color=style.GREY, marker=">", zorder=2)
    axes.annotate("Outside\nsupplier", (0, outside.row), (0, -9), ha="center", va="top", **_TEXT)
    most, columns = max(each.stock for each in bubbles) or 1, max(each.column for each in bubbles)
    for each in bubbles:
        area, place = max(_SMALLEST, _LARGEST * each.stock / most), (each.column, each.row)
        colour = colour_map.to_rgba(np.array([each.fill_rate]))
        marker = "s" if each.is_group else "o"
        axes.scatter(*place, area, color=colour, marker=marker, edgecolors="#333333", zorder=2)
        service = f"{'≥ ' if each.is_group else ''}{percent(each.fill_rate)}"
        units, gap = f"{amount(each.stock, 3)} units", area**0.5 / 2 + 3
        if each.supplied:
            name = style.label(each.name, 56 // columns, lines=1)
            words = f"{name}\n{units if columns < 4 else amount(each.stock, 3)}, {service}"
            axes.annotate(words, place, (0, -gap), ha="center", va="top", **_TEXT)
        else:
            words = f"{style.label(each.name, 22, lines=1)}\n{units}, {service}"
            axes.annotate(words, place, (gap + 2, 0), va="center", **_TEXT)
    axes.set_xlim(-0.08 * columns - 0.05, 1.3 * columns + 0.1)
    axes.axis("off")


def _draw_dots(
    axes: Axes, network: Network, nodes: pd.DataFrame, colour_map: ScalarMappable
) -> None:
    has_customers = np.array([not supplied for supplied in network.supplied])
    kinds = (has_customers, "o", 14, "With customers"), (~has_customers, "D", 28, "Supplying")
    for chosen, marker, area, name in kinds:
        if chosen.any():
            stock, fill_rate = nodes["average_stock"][chosen], nodes["fill_rate"][chosen]
            colours = colour_map.to_rgba(fill_rate.to_numpy())
            axes.scatter(
                stock, fill_rate, area, colours, marker=marker, ec="#333333", lw=0.3, label=name
            )
    if nodes["average_stock"].max() > 30 * max(1, nodes["average_stock"].median()):
        axes.set_xscale("symlog", linthresh=1)
        axes.xaxis.set_major_formatter("{x:,.10g}")
    poorest = str(nodes["fill_rate"][has_customers].idxmin())
    place = nodes["average_stock"][poorest], nodes["fill_rate"][poorest]
    axes.annotate(style.label(poorest, 22, lines=1), place, (5, 0), va="center", **_TEXT)
    axes.set_title(f"All {len(network):,} nodes", loc="left", size=10)
    axes.set(xlabel="Mean stock", ylabel="Fill rate")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
