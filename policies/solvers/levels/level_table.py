"""A table of order-up-to levels, by stage and announced window."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from policies.decision import by_column
from policies.solvers import size
from policies.solvers.expectation import pack
from policies.solvers.grid import Grid
from policies.solvers.planning_model import PlanningModel
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import in_parts, kernel

LevelRule = Callable[[Ints, Floats], Ints]

_MISSING = -(2**62)
_CHUNK = 2**15
MANY_WINDOWS = 1e7  # No table that starts empty holds more.
_RARE_CAPACITIES = (1e-9, 1e-4, 1e-2)


class LevelTable:
    """Levels in true units, for the windows that the grid's capacities can form.

    Without `levels` it starts empty, and keeps each level that it has had to ask for.
    """

    def __init__(self, grid: Grid, levels: Sequence[Ints] | None = None) -> None:
        self.grid, stages = grid, range(grid.model.stages)
        self._capacity = pack(grid.capacity)
        self._firsts = np.cumsum(
            [0, *(count_windows(grid, grid.model.aci_horizon, k) for k in stages)]
        )
        self._levels = np.concatenate(levels) if levels else np.full(self._firsts[-1], _MISSING)

    def look_up(self, periods: Ints, announced: Floats, otherwise: LevelRule) -> Ints:
        """The level for each decision. A window that is not in the table goes to `otherwise`."""
        grid, capacity, model = self.grid, self._capacity, self.grid.model
        # It may have been planned for another window, and the kernel checks no bounds.
        announced = announced[:, : model.aci_horizon]
        width = announced.shape[1]
        left = model.stages - periods if model.is_finite else np.array([model.aci_horizon])
        if (left < width).any():  # Nothing counts that comes after the end.
            periods, widths = np.minimum(periods, model.stages), left.clip(0, width)
            levels = np.empty(len(periods), np.int64)
            for each in np.unique(widths):
                rows = widths == each
                levels[rows] = self.look_up(periods[rows], announced[rows, :each], otherwise)
            return levels
        if width < model.aci_horizon and (left > width).any():
            return otherwise(periods, announced)
        good = float(model.retailer.yield_rate)
        entries, levels, missing = _look_up(
            periods,
            by_column(announced),
            (capacity.values, capacity.first, capacity.stop),
            (good, grid.step, grid.is_exact),
            self._firsts,
            self._levels,
        )
        if not missing:
            return levels
        if len(blank := np.flatnonzero((levels == _MISSING) & (entries >= 0))):
            # Each is asked for as the entry has it, so that no level depends on who came first.
            new, firsts = np.unique(entries[blank], return_index=True)
            rows = blank[firsts]
            self._levels[new] = otherwise(periods[rows], np.floor(announced[rows] * good + 0.5))
            levels[blank] = self._levels[entries[blank]]
        if (is_unlisted := entries < 0).any():
            levels[is_unlisted] = otherwise(periods[is_unlisted], announced[is_unlisted])
        return levels


def empty_table(model: PlanningModel) -> LevelTable | None:
    """To keep the levels that have been solved. If need be, it leaves out rare capacities."""
    exact = Grid(model, model.common_factor)
    for tail in _RARE_CAPACITIES:
        trimmed = {pmf: pmf.without_tails(tail) for pmf in set(exact.capacity)}
        exact.capacity = tuple(trimmed[pmf] for pmf in exact.capacity)
        if size.estimate(exact, model.aci_horizon, 1).entries <= MANY_WINDOWS:
            return LevelTable(exact)
    return None


def count_windows(grid: Grid, window: int, stage: int) -> int:
    return math.prod(len(grid.capacity_at(stage + 1 + ahead)) for ahead in range(window))


class Windows:
    """Every window that one stage can see, in true units and in the table's order."""

    def __init__(self, grid: Grid, window: int, stage: int) -> None:
        model = grid.model
        ahead = min(window, model.stages - 1 - stage) if model.is_finite else window
        pmfs = [grid.capacity_at(stage + 1 + k) for k in range(ahead)]
        self.period, self.count = stage + 1, count_windows(grid, window, stage)
        self._amounts = np.concatenate([np.zeros(0), *(pmf.amounts for pmf in pmfs)]) * grid.step
        self._firsts = np.cumsum([0, *map(len, pmfs)])
        self._chunk = max(1, _CHUNK // max(1, ahead // 4))

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[Floats]:
        """The windows from `start` to `stop`, as rows, some at a time."""
        stop = self.count if stop is None else stop
        for first in range(start, stop, self._chunk):
            yield _windows(self._amounts, self._firsts, first, min(self._chunk, stop - first)).T

    def levels(self, rule: LevelRule) -> Ints:
        levels = np.empty(self.count, np.int64)

        def fill(part: tuple[int, int]) -> None:
            start = part[0]
            for rows in self.chunks(*part):
                levels[start : start + len(rows)] = rule(np.full(len(rows), self.period), rows)
                start += len(rows)

        in_parts(fill, self.count, 100 * self.count)
        return levels


def tabulate(grid: Grid, window: int, rule: LevelRule) -> list[Ints]:
    """The levels of `rule` for each stage, in table order."""
    return [Windows(grid, window, stage).levels(rule) for stage in range(grid.model.stages)]


@kernel
def _windows(amounts: Floats, firsts: Ints, start: int, count: int) -> Floats:
    ahead = len(firsts) - 1
    out, entries = np.empty((ahead, count)), np.empty(ahead, np.int64)
    for k in range(ahead):
        start, digit = divmod(start, firsts[k + 1] - firsts[k])
        entries[k] = firsts[k] + digit
    for row in range(count):
        for k in range(ahead):
            out[k, row] = amounts[entries[k]]
        for k in range(ahead):  # Count on, as an odometer does.
            entries[k] += 1
            if entries[k] < firsts[k + 1]:
                break
            entries[k] = firsts[k]
    return out


@kernel
def _look_up(
    periods: Ints,
    announced: Floats,
    capacity: tuple[Ints, Ints, Ints],
    units: tuple[float, int, bool],
    firsts: Ints,
    table: Ints,
) -> tuple[Ints, Ints, int]:
    """Each decision's entry, or a negative number; its level; and how many levels are missing."""
    (values, first, stop), (good, step, is_exact) = capacity, units
    count, u = len(first), np.uint64
    lowest, base = values[0], len(values)
    spacing = values[1] - lowest if base == 2 else 1  # Any two values are evenly spaced.
    is_one_range = step == 1 and stop[0] - first[0] == base
    is_evenly_spaced = is_one_range and values[-1] == lowest + (base - 1) * spacing

    def good_units(figure: float) -> int:
        figure = figure * good + 0.5
        return int(figure if figure < UNLIMITED else float(UNLIMITED))

    # Horner's rule, from the last announcement to the first. A miss leaves the index negative.
    index = np.zeros(len(periods), np.int64)
    for ahead in range(len(announced), 0, -1):
        figures = announced[ahead - 1]
        if is_evenly_spaced:  # The usual case needs no search, and vectorises.
            for row in range(len(periods)):
                above = good_units(figures[row]) - lowest
                digit = int(above > 0) if base == 2 else above
                is_known = (u(digit) < u(base)) & (digit * spacing == above)
                index[row] = index[row] * base + digit if is_known else -1
            continue
        for row in range(len(periods)):
            stage = u((periods[row] - 1 + ahead) % count if count > 1 else 0)
            value = good_units(figures[row])
            if step > 1 and value < UNLIMITED:
                value = -1 if is_exact and value % step else (value + step // 2) // step
            # No branch of this bisection depends on the value, which a processor could not foresee.
            entry, left = first[stage], stop[stage] - first[stage]
            while left > 1:
                half = left // 2
                entry += half * (values[u(entry + half)] <= value)
                left -= half
            number = index[row] * (stop[stage] - first[stage]) + entry - first[stage]
            index[row] = number if values[u(entry)] == value else -1
    levels, missing = np.full(len(periods), _MISSING), 0
    for row in range(len(periods)):
        if index[row] >= 0:
            index[row] += firsts[(periods[row] - 1) % count] if count > 1 else 0
            levels[row] = table[u(index[row])]
        missing += levels[row] == _MISSING
    return index, levels, missing
