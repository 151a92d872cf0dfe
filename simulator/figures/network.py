"""A network with its stock and service, or with the time to survive each node's shutdown."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import PercentFormatter

from scenarios.network import OUTSIDE, Network
from scenarios.phrases import counted
from scenarios.pmf import Floats
from simulator.figures import style
from simulator.figures.layers import Layers, lay_out
from simulator.findings.survival import Exposure
from simulator.output.wording import amount, percent

# A picture with no more rows and columns than these has room for each node's figures.
_ROOMY_ROWS, _ROOMY_COLUMNS = 12, 5
# By whether it is roomy: a row's inches, and a node's least and greatest area in square points.
_ROW_INCHES, _AREAS = {True: 0.68, False: 0.17}, {True: (25, 520), False: (12, 90)}
_DOTS_INCHES = 2.6
_COLUMN_INCHES = 1.2  # The least, in a picture that is not roomy.
_LETTERS_ACROSS = {True: 56, False: 70}
_TEXT: dict[str, Any] = {"textcoords": "offset points", "size": 8.5}
_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.4}


class _Bubble(NamedTuple):
    figures: str = ""
    colour: Any = style.GREY
    size: float = 0.15  # As a share of the largest.
    is_ringed: bool = False
    brief: str = ""  # What goes with its name where there is no room for the figures.


def plot_network(
    network: Network, nodes: pd.DataFrame, title: str, *, figure: FigureBase | None = None
) -> Figure:
    """`nodes` has one policy's figures, in the network's order."""
    layers = lay_out(network, nodes["cost"].tolist())
    heights = [_inches(layers), *([] if _is_roomy(layers) else [_DOTS_INCHES])]
    figure, (graph, *dots) = _panels(figure, title, layers, heights)
    scale = Normalize(min(0.9, nodes["fill_rate"].min()), 1)
    colour_map = ScalarMappable(scale, style.colour_map(more_is_better=True))
    bubbles, most = [_Bubble()], nodes["average_stock"].max() or 1
    for members in layers.members[1:]:
        stock = nodes["average_stock"].iloc[members].sum()
        fill_rate = nodes["fill_rate"].iloc[members].min()
        units = amount(stock, 3) + (" units" if layers.width < 4 else "")
        colour = colour_map.to_rgba(np.array([fill_rate]))
        bubbles.append(_Bubble(f"{units}, {percent(fill_rate)}", colour, min(stock / most, 1)))
    _draw_graph(graph, network, layers, bubbles)
    for axes in dots:
        _draw_dots(axes, network, nodes, colour_map)
    label = "Colour: fill rate (darker is worse). Area: mean stock"
    _colour_bar(figure, [graph, *dots], colour_map, label, PercentFormatter(1, decimals=0))
    return style.root(figure)


def plot_survival(
    network: Network, exposures: Sequence[Exposure], title: str, *, figure: FigureBase | None = None
) -> Figure:
    """The `exposures` come worst first."""
    numbers = [OUTSIDE if x.name is None else network.numbers[x.name] for x in exposures]
    ranks = {node: rank for rank, node in enumerate(numbers)}
    layers = lay_out(network, [-ranks.get(node, 0) for node in range(len(network))])
    figure, (graph,) = _panels(figure, title, layers, [_inches(layers)])
    longest = max((x.time_to_survive for x in exposures if not x.is_lower_bound), default=0)
    colour_map = ScalarMappable(
        Normalize(0, max(longest + 1, 4)), style.colour_map(more_is_better=True)
    )
    bubbles = []
    for members in layers.members:
        group = [exposures[ranks[node]] for node in members if node in ranks]
        if not group:  # One link's retailer is not shut.
            bubbles.append(_Bubble())
            continue
        soonest = min(group, key=lambda each: each.time_to_survive)
        figures = f"survives {soonest.marked}"
        if soonest.recovery_time is not None:
            figures += f"\nrecovers in {soonest.recovery_time:,}"
        colour = colour_map.to_rgba(np.array([soonest.time_to_survive]))
        is_late = any(each.recovers_too_late for each in group)
        bubbles.append(_Bubble(figures, colour, 0.4, is_late, soonest.marked))
    _draw_graph(graph, network, layers, bubbles)
    label = "Periods that it can be shut (darker is worse). Ring: it recovers later"
    _colour_bar(figure, [graph], colour_map, label, "{x:,.10g}")
    return style.root(figure)


def _is_roomy(layers: Layers) -> bool:
    return layers.height <= _ROOMY_ROWS and layers.width <= _ROOMY_COLUMNS


def _inches(layers: Layers) -> float:
    row = _ROW_INCHES[_is_roomy(layers)]
    return max(row * (layers.height + 0.6), min(0.4 * layers.height, 5), 1.7)


def _panels(
    given: FigureBase | None, title: str, layers: Layers, heights: list[float]
) -> tuple[FigureBase, list[Axes]]:
    """A new figure is widened for many columns."""
    figure, panels = style.subplots(
        given, title, len(heights), height=sum(heights) + 1.3, height_ratios=heights
    )
    if given is None and not _is_roomy(layers):
        whole = style.root(figure)
        whole.set_figwidth(max(whole.get_figwidth(), _COLUMN_INCHES * (layers.width + 1.4)))
    return figure, panels


def _colour_bar(
    figure: FigureBase, panels: list[Axes], colour_map: ScalarMappable, label: str, format: Any
) -> None:
    options: dict[str, Any] = {"location": "bottom", "shrink": 0.6, "aspect": 45, "pad": 0.02}
    bar = figure.colorbar(colour_map, ax=panels, label=label, format=format, **options)
    bar.locator = style.round_ticks(5, whole=colour_map.get_clim()[1] > 1)


def _draw_graph(axes: Axes, network: Network, layers: Layers, bubbles: Sequence[_Bubble]) -> None:
    is_roomy = _is_roomy(layers)
    _draw_links(axes, layers, width=1.2 if is_roomy else 0.6)
    smallest, largest = _AREAS[is_roomy]
    letters = min(max(_LETTERS_ACROSS[is_roomy] // layers.width, 11), 28)
    for spot, (members, bubble) in enumerate(zip(layers.members, bubbles, strict=True)):
        place, area = (
            (layers.columns[spot], layers.rows[spot]),
            max(smallest, largest * bubble.size),
        )
        marker = ">" if not spot else "s" if members[1:] else "o"
        axes.scatter(
            *place, area, color=bubble.colour, marker=marker, ec="#333333", lw=0.6, zorder=3
        )
        radius = area**0.5 / 2
        if bubble.is_ringed:
            radius += 4 if is_roomy else 2
            axes.scatter(*place, 4 * radius**2, fc="none", ec=style.BLUE, lw=1.6, zorder=3)
        name, is_last = "Outside\nsupplier", place[0] == layers.width
        if members[1:]:
            name = counted(len(members), "more node")
        elif spot:
            name = style.label(
                network[members[0]].name, max(letters, 22 * is_last * is_roomy), lines=1
            )
        text = {**_TEXT, "bbox": _BACKING, "weight": "bold" if bubble.is_ringed else "normal"}
        words = f"{name}\n{bubble.figures}".rstrip()
        if not is_roomy:
            words, text["size"] = f"{name}: {bubble.brief}" if bubble.brief else name, 6.5
        if spot and (is_last or not is_roomy):
            axes.annotate(words, place, (radius + 3, 0), va="center", **text)
        else:
            axes.annotate(words, place, (0, -radius - 3), ha="center", va="top", **text)
    if is_roomy:
        axes.set_xlim(-0.08 * layers.width - 0.05, 1.3 * layers.width + 0.1)
    else:
        axes.set_xlim(-0.4, layers.width + 1)
    axes.set_ylim(layers.height - 0.1, -0.6)
    axes.axis("off")


def _draw_links(axes: Axes, layers: Layers, width: float) -> None:
    """Each leaves its supplier level, and reaches its buyer so. A backup's bows out."""
    places, way = np.column_stack([layers.columns, layers.rows]), np.linspace(0, 1, 25)
    eased, bow = way**2 * (3 - 2 * way), np.sin(np.pi * way)

    def path(supplier: int, buyer: int, *, is_backup: bool) -> Floats:
        start = places[supplier]
        if is_backup and not supplier:  # It is another source than the outside supplier.
            start = places[buyer] - (0.4, 0.45)
        step = places[buyer] - start
        points: Floats = start + step * np.column_stack([way, eased])
        if not step[0]:
            points[:, 0] -= 0.15 * bow * (is_backup or abs(step[1]) > 1.01)
        elif (step[0] > 1 and abs(step[1]) < 0.5) or (is_backup and supplier):
            # It would hide behind others.
            points[:, 1] -= 0.4 * bow
        return points

    paths = [path(*link, is_backup=False) for link in layers.links]
    axes.add_collection(LineCollection(paths, colors="#aaaaaa", linewidths=width, zorder=1))
    for link in layers.backups:
        points = path(*link, is_backup=True)
        (line,) = axes.plot(*points.T, "--", color=style.GREEN, lw=width, zorder=2)
        head = {"arrowstyle": "-|>", "color": style.GREEN, "lw": width}
        axes.annotate("", points[17], points[15], arrowprops=head)
    if layers.backups:
        axes.legend([line], ["Backup"], loc="lower left", frameon=False, fontsize=8.5)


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
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, ncols=2, borderpad=0)
