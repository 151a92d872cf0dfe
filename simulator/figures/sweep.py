"""A sweep as lines or as heat maps, in a panel for each combination of the keys not on an axis."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, FigureBase
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator, PercentFormatter

from simulator.figures import style
from simulator.output.wording import NONE, amount, percent

_MOST_PANELS, _MOST_TICKS, _MOST_MARKERS = 24, 8, 30
_FEW_TICKS = 6  # Evenly spaced values each get a tick, up to this many.
_MORE_IS_BETTER = ("fill_rate", "in_stock_rate", "value_of_aci", "printed_value_of_aci")


def plot_lines(
    table: pd.DataFrame,
    keys: list[str],
    measure: str,
    title: str,
    *,
    figure: FigureBase | None = None,
) -> Figure:
    """A line for each policy along the first of `keys`."""
    x, policies = keys[0], list(table["policy"].unique())
    values = _ordered(table[x])
    if len(values) == 1:
        return _plot_bars(figure, table, keys, measure, title)
    is_number = pd.api.types.is_numeric_dtype(table[x]) and table[x].notna().all()
    places = {value: value if is_number else index for index, value in enumerate(values)}
    # Across many keys, one scale would flatten every line.
    sharing = {"sharex": True, "sharey": len(keys) <= 2}
    figure, panels = _panels(figure, table, keys[1:], title, most_columns=3, **sharing)
    for axes, part in panels:
        for index, policy in enumerate(policies):
            rows = part[part["policy"] == policy]
            rows = rows.assign(place=rows[x].map(places)).sort_values("place")
            marker = "os^Dv"[index % 5] if len(values) <= _MOST_MARKERS else ""
            # Hollow markers of unlike sizes show both policies where two lines coincide.
            size = 4 if index % 2 else 8
            look = {**style.line(index), "marker": marker, "markersize": size, "fillstyle": "none"}
            axes.plot(rows["place"], rows[measure], label=style.label(policy, 24), **look)
            if f"{measure}_low" in rows:
                band = rows["place"], rows[f"{measure}_low"], rows[f"{measure}_high"]
                draw = axes.fill_between if len(rows) > 1 else axes.vlines
                draw(*band, color=style.colour(index), alpha=0.2)
        if measure == "gap":
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        if not is_number:
            _name_ticks(axes.xaxis, values)
        elif len(values) <= _FEW_TICKS and np.ptp(np.diff(values)) < 1e-9:
            axes.set_xticks(values)
        else:
            whole = all(value == round(value) for value in values)
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=whole, min_n_ticks=1))
    _name_axes(panels, x, _name_of(measure))
    style.legend_below(figure, [axes for axes, _ in panels])
    return style.root(figure)


def _plot_bars(
    figure: FigureBase | None, table: pd.DataFrame, keys: list[str], measure: str, title: str
) -> Figure:
    """Where one value leaves no line to draw."""
    figure, panels = _panels(figure, table, keys, title, most_columns=2)
    for axes, part in panels:
        names = [style.label(policy, 24) for policy in part["policy"]]
        colours = [style.colour(index) for index in range(len(part))]
        style.named_bars(axes, names, part[measure].astype(float).tolist(), colours)
        if f"{measure}_low" in part and part[f"{measure}_low"].notna().any():
            # Just below the bars, clear of their figures.
            rows = np.arange(len(part)) + 0.38
            axes.hlines(rows, part[f"{measure}_low"], part[f"{measure}_high"], color="black")
            axes.set_xlim(right=max(axes.get_xlim()[1], part[f"{measure}_high"].max()))
        axes.set_xlabel(_name_of(measure))
    return style.root(figure)


def plot_heat_map(
    table: pd.DataFrame,
    keys: list[str],
    measure: str,
    title: str,
    *,
    figure: FigureBase | None = None,
) -> Figure:
    """The first two of `keys` on the axes, or the only one against the policies."""
    x, y, *others = [*keys, "policy"]
    across, up = _ordered(table[x]), _ordered(table[y])
    is_good = measure.removesuffix("_low").removesuffix("_high") in _MORE_IS_BETTER
    colour_map = style.colour_map(more_is_better=is_good)
    low, high = table[measure].min(), table[measure].max()
    if low == high:  # With nothing worse, all are light.
        room = abs(low) or 1
        low, high = (low - room, high) if is_good else (low, high + room)
    scale = Normalize(low, high)
    figure, panels = _panels(figure, table, others, title, most_columns=2)
    for axes, part in panels:
        cells = np.full((len(up), len(across)), np.nan)
        rows, columns = pd.Index(up).get_indexer(part[y]), pd.Index(across).get_indexer(part[x])
        cells[rows, columns] = part[measure]
        image = axes.imshow(cells, norm=scale, cmap=colour_map, origin="lower", aspect="auto")
        diverges = np.zeros(cells.shape, bool)
        diverges[rows, columns] = part["status"] == "diverges"
        # A cell with no figure for any other reason is neither good nor bad.
        for row, column in np.argwhere(np.isnan(cells) & ~diverges):
            corner = column - 0.5, row - 0.5
            axes.add_patch(Rectangle(corner, 1, 1, fc="white", ec="#cccccc", hatch="//", lw=0))
        if max(cells.shape) <= _MOST_TICKS:
            for (row, column), value in np.ndenumerate(cells):
                text, colour = ("diverges", "white") if diverges[row, column] else (NONE, "black")
                if not math.isnan(value):
                    text = percent(value) if measure == "gap" else amount(value, 3)
                    colour = style.text_colour(colour_map(scale(value)))
                axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
        axes.grid(visible=False)
        _name_ticks(axes.xaxis, across)
        _name_ticks(axes.yaxis, up)
    _name_axes(panels, x, y)
    name = _name_of(measure)
    is_bad = any(word in measure for word in ("cost", "backlog", "gap"))
    name += " (darker is worse)" if is_good or is_bad else " (darker is more)"
    ticks = PercentFormatter(1) if measure == "gap" else None
    figure.colorbar(image, ax=[axes for axes, _ in panels], label=name, aspect=40, format=ticks)
    return style.root(figure)


def _panels(
    figure: FigureBase | None,
    table: pd.DataFrame,
    keys: list[str],
    title: str,
    most_columns: int,
    **options: Any,
) -> tuple[FigureBase, list[tuple[Axes, pd.DataFrame]]]:
    groups = list(table.groupby(keys, sort=False, dropna=False)) if keys else [((), table)]
    if len(groups) > _MOST_PANELS:
        title += f" (the first {_MOST_PANELS} panels of {len(groups):,})"
        groups = groups[:_MOST_PANELS]
    columns = 2 if len(groups) == 4 else min(len(groups), most_columns)
    rows = math.ceil(len(groups) / columns)
    figure, grid = style.subplots(figure, title, rows, columns, height=1.6 + 2.3 * rows, **options)
    panels = []
    for axes, (values, part) in zip(grid, groups, strict=False):
        names = [
            style.label(value if key == "policy" else f"{key} = {_as_text(value)}", 32)
            for key, value in zip(keys, values, strict=True)
        ]
        axes.set_title("\n".join(names), fontsize=9)
        axes.tick_params(labelbottom=True, labelsize=9)
        panels.append((axes, part))
    for axes in grid[len(groups) :]:
        axes.remove()
    return figure, panels


def _name_of(measure: str) -> str:
    return measure.replace("_", " ").capitalize()


def _name_axes(panels: list[tuple[Axes, pd.DataFrame]], x: str, y: str) -> None:
    """Along the left and bottom edges only."""
    columns = len({axes.get_position().x0 for axes, _ in panels})
    for axes, _ in panels[::columns]:
        axes.set_ylabel(style.label(y))
    for axes, _ in panels[-columns:]:
        axes.set_xlabel(style.label(x))


def _name_ticks(axis: Any, values: list[Any]) -> None:
    places = range(0, len(values), math.ceil(len(values) / _MOST_TICKS))
    axis.set_ticks(places, [style.label(_as_text(values[place]), 12, 4) for place in places])


def _ordered(column: "pd.Series[Any]") -> list[Any]:
    """Numbers in rising order, and anything else as it was given."""
    distinct = column.drop_duplicates()
    return list(distinct.sort_values() if pd.api.types.is_numeric_dtype(column) else distinct)


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return NONE if math.isnan(value) else f"{value:.10g}"
    return str(value)
