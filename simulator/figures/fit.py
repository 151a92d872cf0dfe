"""Records beside the distribution that was fitted to them, or their forecast."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure, FigureBase
from scipy import stats

from scenarios import Fit
from scenarios.fitting.choice import Choice
from scenarios.pmf import Floats, Ints
from simulator.figures import style

# Beyond this, the points of a time series would hide one another.
_MOST_PERIODS = 2000
_MOST_BINS = 30


def plot_fit(fit: Fit, *, figure: FigureBase | None = None) -> Figure:
    """Draw a history beside the distribution that was fitted to it.

    Parameters
    ----------
    fit
        The result of `scenarios.fit`.
    figure
        An empty Matplotlib figure or subfigure to draw into. By default, a new figure.

    Returns
    -------
    Figure
        The whole figure, also when drawing into a subfigure.

    Examples
    --------
    >>> from acisim import fit
    >>> from acisim import plot_fit
    >>> figure = plot_fit(fit([4, 6, 7, 5, 3, 6, 5, 8, 4]))
    """
    records = fit.demand.records
    figure, axes = style.subplots(
        figure,
        ", ".join(filter(None, [records.file, records.item or records.column])),
        rows=len(fit.choices),
        columns=2,
        height=1.2 + 2.7 * len(fit.choices),
        width_ratios=[3, 1],
    )
    for left, right, (role, choice) in zip(axes[::2], axes[1::2], fit.choices.items(), strict=True):
        per, title = choice.records.per, f"{role.capitalize()}: {choice.distribution.distribution}"
        title += f", season {choice.season}" if choice.season > 1 else ""
        if np.ptp(choice.records.periods) >= _MOST_PERIODS:
            title += f" (the last {_MOST_PERIODS:,} {per}s)"
        through_time(left, choice, _MOST_PERIODS)
        left.set_title(title, loc="left", size=10)
        left.set_ylabel(f"Units a {per}")
        if choice.forecast:
            _residuals(
                right, choice.records.units - choice.forecast.expected(choice.records.periods)
            )
        else:
            right.sharey(left)
            right.tick_params(labelleft=False)
            _histogram(right, choice)
        right.set_xlabel(f"Number of {per}s")
    style.legend_below(figure, axes[:1])
    return style.root(figure)


def through_time(axes: Axes, choice: Choice, most: int) -> None:
    """The latest records. A steady fit is drawn over them, and a forecast after them."""
    records, forecast, ranges = choice.records, choice.forecast, _ranges(choice)
    first, last = records.periods[[0, -1]] if len(records) else [choice.origin - 1] * 2
    past = drawn = np.arange(max(first, last + 1 - most), last + 1)
    if forecast:
        ahead = max(len(ranges), len(past) // 5, 2)
        drawn = choice.origin + np.arange(len(ranges) if choice.movement == "trend" else ahead)
    shown = records[int(np.searchsorted(records.periods, past[0])) :]
    units = np.full(len(past), np.nan)  # A gap in the records leaves a gap in the line.
    units[shown.periods - past[0]] = shown.units

    def times(periods: Ints) -> Floats | Ints:
        return np.array([*map(records.spacing.start, periods)]) if records.spacing else periods

    axes.plot(times(past), units, ".-", color=style.ORANGE, lw=0.8, ms=4, label="Records", zorder=3)
    if (empty := shown.stocked_out).any():
        periods = times(shown.periods[empty])
        axes.plot(periods, shown.units[empty], "x", color=style.GREY, label="Empty shelf")
    if forecast:
        axes.plot(times(past), forecast.expected(past), color=style.GREY, lw=1, label="Expected")
    low, mean, high = ranges[(drawn - choice.origin) % len(ranges)].T
    kind = "Forecast" if forecast else "Fitted mean"
    axes.plot(times(drawn), mean, color=style.BLUE, lw=1.2, label=kind)
    axes.fill_between(
        times(drawn), low, high, color=style.BLUE, alpha=0.18, lw=0, label="90% range"
    )
    if records.spacing:
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    else:
        style.by_period(axes)


def _ranges(choice: Choice) -> Floats:
    """[period, 3]: the mean, between the ends of its 90% range."""
    if not choice.forecast:
        pmfs = choice.distribution.pmfs()
        return np.array([(pmf.quantile(0.05), pmf.mean, pmf.quantile(0.95)) for pmf in pmfs])
    # A best seller's forecast is too large to tabulate. Orders take it to be negative binomial, or
    # normal where demand is steadier.
    means, variances = choice.forecast.means, choice.forecast.variances
    success = np.clip(means / np.maximum(variances, 1e-12), 1e-12, 0.999)
    counts = stats.nbinom.interval(0.9, np.maximum(means, 1e-12) * success / (1 - success), success)
    steady = np.maximum(stats.norm.interval(0.9, means, np.sqrt(variances) + 1e-9), 0)
    low, high = np.where(variances < 0.999 * means, steady, np.array(counts))
    return np.column_stack([low, means, high])


def _residuals(axes: Axes, residuals: Floats) -> None:
    """With a trend, a histogram of the records would mostly show how the mean moved."""
    residuals = residuals[~np.isnan(residuals)]
    bins = min(_MOST_BINS, max(6, int(len(residuals) ** 0.5)))
    axes.hist(residuals, bins, orientation="horizontal", color=style.ORANGE, alpha=0.6)
    axes.axhline(0, color=style.GREY, lw=1)
    axes.set_title("Record less fitted", loc="left", size=10)


def _histogram(axes: Axes, choice: Choice) -> None:
    units, pmfs = choice.records.units, choice.distribution.pmfs()
    low = min(units.min(), *(pmf.quantile(0.002) for pmf in pmfs))
    high = max(units.max(), *(pmf.quantile(0.998) for pmf in pmfs))
    # Each bin holds equally many whole numbers, or the bars would alternate in height.
    width = -(-(high - low + 1) // min(_MOST_BINS, max(12, int(2 * len(units) ** 0.5))))
    edges = np.arange(low, high + width + 1, width) - 0.5
    counts_by_season = np.bincount(
        (choice.records.periods - choice.origin) % len(pmfs), minlength=len(pmfs)
    )
    expected = sum(
        count * np.histogram(pmf.values, edges, weights=pmf.probabilities)[0]
        for count, pmf in zip(counts_by_season, pmfs, strict=True)
    )
    axes.hist(units, edges.tolist(), orientation="horizontal", color=style.ORANGE, alpha=0.6)
    axes.stairs(expected, edges, orientation="horizontal", color=style.BLUE, lw=1.4)
