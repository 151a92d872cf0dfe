"""Records beside the distribution that was fitted to them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure, FigureBase

from scenarios import Fit, Records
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
    choices = {"Demand": fit.demand} | ({"Capacity": fit.capacity} if fit.capacity else {})
    records = fit.demand.records
    figure, axes = style.subplots(
        figure,
        ", ".join(filter(None, [records.file, records.item or records.column])),
        rows=len(choices),
        columns=2,
        height=1.2 + 2.7 * len(choices),
        width_ratios=[3, 1],
    )
    for row, (role, choice) in enumerate(choices.items()):
        _through_time(axes[2 * row], role, choice)
        if choice.forecast:
            _residuals(axes[2 * row + 1], choice, choice.forecast.fitted)
        else:
            axes[2 * row + 1].sharey(axes[2 * row])
            axes[2 * row + 1].tick_params(labelleft=False)
            _histogram(axes[2 * row + 1], choice)
    style.legend_below(figure, axes[:1])
    return style.root(figure)


def _through_time(axes: Axes, role: str, choice: Choice) -> None:
    records, by_season = choice.records, _ranges(choice)
    first, last = records.periods[[0, -1]]
    periods = np.arange(max(first, last + 1 - _MOST_PERIODS), last + 1)
    shown = records[int(np.searchsorted(records.periods, periods[0])) :]
    units = np.full(len(periods), np.nan)  # A gap in the records leaves a gap in the line.
    units[shown.periods - periods[0]] = shown.units
    # A steady fit is drawn over the records, and a forecast after them.
    fitted = periods
    if choice.forecast:
        fitted = choice.origin + np.arange(max(len(by_season), len(periods) // 5, 2))
        fitted = fitted[: len(by_season)] if choice.movement == "trend" else fitted
    low, mean, high = by_season[(fitted - choice.origin) % len(by_season)].T

    times, fitted_times = (_on_time_axis(axes, records, each) for each in (periods, fitted))
    axes.plot(times, units, ".-", color=style.ORANGE, lw=0.8, ms=4, label="Records", zorder=3)
    if choice.forecast:
        expected = np.full(len(periods), np.nan)
        expected[shown.periods - periods[0]] = choice.forecast.fitted[-len(shown) :]
        axes.plot(times, expected, color=style.GREY, lw=1, label="Expected")
    kind = "Forecast" if choice.forecast else "Fitted"
    axes.plot(fitted_times, mean, color=style.BLUE, lw=1.2, label=f"{kind} mean")
    axes.fill_between(
        fitted_times, low, high, color=style.BLUE, alpha=0.18, lw=0, label=f"{kind} 90% range"
    )
    season = f", season {choice.season}" if choice.season > 1 else ""
    cut = f" (the last {_MOST_PERIODS:,} {records.per}s)" if len(shown) < len(records) else ""
    axes.set_title(f"{role}: {choice.distribution.distribution}{season}{cut}", loc="left", size=10)
    axes.set_ylabel(f"Units a {records.per}")


def _ranges(choice: Choice) -> Floats:
    """[period, 3]: the mean, between the ends of its 90% range."""
    if choice.records.items and choice.forecast:  # A sum can be too large to tabulate.
        means, reach = choice.forecast.means, 1.645 * np.sqrt(choice.forecast.variances)
        return np.column_stack([np.maximum(means - reach, 0), means, means + reach])
    pmfs = choice.distribution.pmfs()
    return np.array([(pmf.quantile(0.05), pmf.mean, pmf.quantile(0.95)) for pmf in pmfs])


def _on_time_axis(axes: Axes, records: Records, periods: Ints) -> Floats:
    """Label the axis by the records' dates or else by number, and give each period's position."""
    if not records.spacing:
        style.by_period(axes)
        return periods.astype(float)
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=9))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    return np.asarray(date2num([records.spacing.start(period) for period in periods]))  # type: ignore[no-untyped-call]


def _residuals(axes: Axes, choice: Choice, fitted: Floats) -> None:
    """With a trend, a histogram of the records would mostly show how the mean moved."""
    residuals = (choice.records.units - fitted)[~np.isnan(fitted)]
    bins = min(_MOST_BINS, max(6, int(len(residuals) ** 0.5)))
    axes.hist(residuals, bins, orientation="horizontal", color=style.ORANGE, alpha=0.6)
    axes.axhline(0, color=style.GREY, lw=1)
    axes.set_title("Record less fitted", loc="left", size=10)
    axes.set_xlabel(f"Number of {choice.records.per}s")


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
    axes.set_xlabel(f"Number of {choice.records.per}s")
