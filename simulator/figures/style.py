"""The look that every figure shares."""

import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure, FigureBase
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, MaxNLocator

from scenarios import InputError
from simulator.figures import fonts
from simulator.output.wording import NONE, amount, printable

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, GREY = "#56B4E9", "#CC79A7", "#666666"
_COLOURS = (BLUE, GREEN, ORANGE, VERMILION, PURPLE, SKY, "#000000")
_DASHES = ("-", "--", "-.", ":")
_WIDTH = 8  # Inches.
_TITLE_LETTERS_AN_INCH = 10


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def line(index: int) -> dict[str, Any]:
    """A colour and a dash, so that lines differ in print too, and where they overlap."""
    return {"color": colour(index), "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.8}


def colour_map(*, more_is_better: bool = False) -> Colormap:
    """For every heat map: one hue, darker for worse, and darkest where a policy diverges."""
    return mpl.colormaps["Oranges_r" if more_is_better else "Oranges"].with_extremes(bad="#333333")


def text_colour(background: Any) -> str:
    """The colour of text that can be read on an RGBA `background`."""
    red, green, blue, _ = background
    return "white" if 0.3 * red + 0.59 * green + 0.11 * blue < 0.5 else "black"


def label(text: object, width: int = 70, lines: int = 3) -> str:
    """A user's text, wrapped, and safe from being read as mathematics or as a hidden label."""
    plain = printable(str(text))
    if lines == 1:
        plain = " ".join(plain.split())
        end = width // 3  # Names often differ only there.
        wrapped = plain if len(plain) <= width else f"{plain[: width - end - 1]}…{plain[-end:]}"
    else:
        wrapped = textwrap.fill(plain, width, max_lines=lines, placeholder="…")
    return (" " if wrapped.startswith("_") else "") + wrapped.replace("$", r"\$")


def subplots(
    figure: FigureBase | None,
    title: str,
    rows: int = 1,
    columns: int = 1,
    *,
    height: float = 3.8,
    **options: Any,
) -> tuple[FigureBase, list[Axes]]:
    """The user's `figure`, or else a new one of `height` inches, with a title and axes by row.

    `options` go to Matplotlib's `subplots`.
    """
    figure = _new_figure(height) if figure is None else _prepared(figure)
    grid = figure.subplots(rows, columns, squeeze=False, **options)
    inches = figure.get_window_extent().width / root(figure).dpi
    letters = max(10, round(_TITLE_LETTERS_AN_INCH * inches))
    figure.suptitle(label(title, letters), x=0.01, ha="left", fontsize=12, fontweight="bold")
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e6e6", linewidth=0.8)
        axes.set_axisbelow(True)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.10g}"))
    return figure, list(grid.flat)


def _new_figure(height: float) -> Figure:
    figure = plt.figure(figsize=(_WIDTH, height), layout="constrained", FigureClass=fonts.Figure)
    if "inline" in mpl.get_backend():
        plt.close(figure)  # A notebook shows a returned figure, and would show an open one again.
    return figure


def _prepared(figure: object) -> FigureBase:
    """The user's figure, checked, and with the one layout that makes room for a legend."""
    example = 'as in left, right = plt.figure(layout="constrained").subfigures(1, 2)'
    if not isinstance(figure, FigureBase):
        raise InputError(
            f"figure must be a Matplotlib Figure or SubFigure, not {type(figure).__name__}, since "
            f"a plot makes its own axes. Give it a subfigure, {example}."
        )
    if figure.axes or figure.subfigs:
        raise InputError(f"figure is in use already. Give each plot an empty one, {example}.")
    whole = root(figure)
    # Matplotlib cannot change the layout around a colour bar that is drawn already.
    has_colour_bar = any(axes.get_label() == "<colorbar>" for axes in whole.axes)
    if whole.get_layout_engine() is None and not has_colour_bar:
        whole.set_layout_engine("constrained")
    if not isinstance(whole.get_layout_engine(), ConstrainedLayoutEngine):
        raise InputError(f"figure needs the constrained layout from the start, {example}.")
    return figure


def root(figure: FigureBase) -> Figure:
    """The whole figure, which every plot returns, since a subfigure cannot be saved or shown."""
    fonts.cover(figure)
    whole = figure.get_figure(root=True)
    assert isinstance(whole, Figure)
    return whole


def round_ticks(most: int = 8, *, whole: bool = True) -> MaxNLocator:
    return MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 if whole else 2)


def by_period(axes: Axes, name: str = "Period") -> None:
    axes.set_xlabel(name)
    axes.xaxis.set_major_locator(round_ticks())


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label a horizontal bar chart's rows, with the first at the top."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", visible=False)


def named_bars(
    axes: Axes, names: Sequence[str], values: Sequence[float], colours: Sequence[str]
) -> None:
    """A bar and its value for each name: for when there is too little to draw a line through."""
    bars = axes.barh(range(len(names)), [x if x == x else 0 for x in values], 0.6, color=colours)
    texts = [NONE if x != x else f"{x:z,.0f}" if x == round(x) else amount(x, 3) for x in values]
    axes.bar_label(bars, texts, padding=4)
    name_rows(axes, names)
    low, high = min(0, *bars.datavalues), max(0, *bars.datavalues)  # type: ignore[misc]
    room = 0.2 * (high - low) or 1
    axes.set_xlim(low - room if low else 0, high + room)
    axes.xaxis.set_major_locator(round_ticks(5, whole=False))


def explain_empty(axes: Axes, text: str) -> None:
    """Say in a panel why it shows nothing."""
    box = {"facecolor": "white", "edgecolor": "none"}
    axes.text(0.5, 0.7, text, transform=axes.transAxes, ha="center", va="center", bbox=box)


def legend_below(
    figure: FigureBase, panels: Sequence[Axes], columns: int = 4, **options: Any
) -> None:
    """One legend for all `panels`. A label that several of them use appears once."""
    entries = [zip(*axes.get_legend_handles_labels(), strict=True) for axes in panels]
    handles = {name: handle for pairs in entries for handle, name in pairs}
    options |= {"loc": "outside lower center", "frameon": False}
    legend = figure.legend(handles.values(), handles, ncols=columns, **options)
    fonts.cover(figure)  # Before the legend is measured.
    if columns > 1 and legend.get_window_extent().width > figure.get_window_extent().width:
        legend.remove()
        legend_below(figure, panels, columns - 1, **options)
