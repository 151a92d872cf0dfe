"""An exploration: the worlds in which a policy fails, and the keys that drive its result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, FigureBase
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, PercentFormatter

from scenarios.pmf import Floats
from simulator.figures import style
from simulator.findings.failures import Failures, Limits, Outcomes, Range, Worlds
from simulator.output import conditions

_MOST_BARS, _MOST_NAMES = 8, 12
_JITTER = 0.33  # Worlds with the same whole number are spread over this much on either side.


def plot_failures(policy: Failures, tried: Worlds, *, figure: FigureBase | None = None) -> Figure:
    """With one key, the worlds are drawn against the figure by which they fail."""
    ranges, outcomes, limits = tried.ranges, tried.outcomes[policy.name], tried.limits
    bars = min(len(ranges), _MOST_BARS)
    heights = [3.6, 0.3 + 0.3 * bars]
    figure, (worlds, drivers) = style.subplots(
        figure, f"Where {policy.name} fails", 2, height=sum(heights) + 1.7, height_ratios=heights
    )
    keys = list(dict.fromkeys([*policy.failure_region, *policy.drivers]))[:2]
    shown = [ranges[key] for key in keys]
    places = [
        _along(axis, span, tried.values[:, [*ranges].index(span.key)], seed)
        for seed, (axis, span) in enumerate(zip((worlds.xaxis, worlds.yaxis), shown, strict=False))
    ]
    if len(shown) == 1:
        places.append(_results(worlds, outcomes, limits))
    fails, (across, up) = outcomes.fails(limits), places
    worlds.scatter(across[~fails], up[~fails], 10, style.SKY, lw=0, label="Holds")
    worlds.scatter(across[fails], up[fails], 14, style.VERMILION, marker="x", lw=0.9, label="Fails")
    if policy.failure_region:
        _draw_region(worlds, shown, policy.failure_region)

    indices = dict(list(policy.drivers.items())[:bars])
    drawn = drivers.barh(range(bars), list(indices.values()), 0.6, color=style.BLUE)
    drivers.bar_label(drawn, [f"{index:.0%}" for index in indices.values()], padding=4, size=9)
    style.name_rows(drivers, [style.label(conditions.title(ranges[x]), 28, 2) for x in indices])
    drivers.tick_params(axis="y", labelsize=8, length=0)
    drivers.set_xlim(0, 1.15 * max(0.1, *indices.values()))
    drivers.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    measure = policy.drivers_of.replace("_rank", "'s rank").replace("_", " ")
    drivers.set_xlabel(f"Total Sobol index of the {measure}")
    style.legend_below(figure, [worlds])
    return style.root(figure)


def _along(axis: Axis, span: Range, values: Floats, seed: int) -> Floats:
    """Label an axis with a key, and return where each world lies on it."""
    unit = ", of plan" if conditions.is_relative(span) else ""
    axis.set_label_text(style.label(conditions.title(span) + unit, 36, 2))
    if span.choices:
        ticks = range(0, len(span.choices), 1 + len(span.choices) // _MOST_NAMES)
        names = [style.label(conditions.value(span, span.choices[x]), 12, 2) for x in ticks]
        axis.set_ticks(ticks, names, size=8)
    else:
        axis.set_major_locator(style.round_ticks(6, whole=span.is_whole))
        if unit:
            axis.set_major_formatter(FuncFormatter(lambda x, _: conditions.value(span, x)))
    if not span.is_whole:
        return values
    return values + np.random.default_rng(seed).uniform(-_JITTER, _JITTER, len(values))


def _results(axes: Axes, outcomes: Outcomes, limits: Limits) -> Floats:
    """A world that diverges is drawn beside the worst of the others."""
    limit, results, name = limits.max_cost, outcomes.costs, "Cost"
    if limit is None:
        limit, results, name = limits.fill_rate or 0, outcomes.fill_rates, "Fill rate"
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.axhline(limit, color=style.GREY, ls=":", label="Limit")
    axes.set_ylabel(name)
    highest = results.max(where=np.isfinite(results), initial=limit)
    return np.asarray(np.minimum(results, highest))


def _draw_region(axes: Axes, shown: Sequence[Range], region: dict[str, list[Any]]) -> None:
    """Choices need not be neighbours, so each has a box of its own."""
    stretches = [[axes.get_xlim()], [axes.get_ylim()]]
    for side, span in enumerate(shown):
        if span.key not in region:
            continue
        ends = [region[span.key]]
        if span.choices:
            ends = [[span.choices.index(each)] * 2 for each in region[span.key]]
        margin = 0.45 if span.is_whole else 0
        stretches[side] = [(low - margin, high + margin) for low, high in ends]
    label = "Failure region"
    if len(region) > len(shown):
        label += f" ({len(shown)} of its {len(region)} keys)"
    for left, right in stretches[0]:
        for bottom, top in stretches[1]:
            size = right - left, top - bottom
            axes.add_patch(Rectangle((left, bottom), *size, fill=False, lw=1.6, label=label))
    axes.autoscale_view()
