"""Some of a sweep's cells in words, such as "lead_time is 0 or 1"."""

from collections import Counter
from collections.abc import Collection, Sequence

from simulator.output.wording import listed
from simulator.sweeps import factors
from simulator.sweeps.factors import Cell

Box = dict[str, set[int]]  # The levels that each of some keys may have.
Purity = tuple[float, int]  # The share of a box's cells that are chosen, and their number.

_NAMED = 3  # Of a key's values.


class Regions:
    """Every description is true of all the cells that it fits. Cells go by their numbers."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self.cells = cells
        self._levels = factors.levels(cells)

    def exactly(self, chosen: Collection[int]) -> str | None:
        """A condition that these cells meet and no others do, if there is one."""
        box = {key: {levels.numbers[k] for k in chosen} for key, levels in self._levels.items()}
        if len(self._inside(box)) > len(chosen):
            return None
        for key in list(box):
            wider = {other: numbers for other, numbers in box.items() if other != key}
            if len(self._inside(wider)) == len(chosen):
                box = wider
        return self._in_words(box)

    def partly(self, chosen: Collection[int]) -> str:
        """A condition that many of these cells meet, and no others do. It is built key by key."""
        box: Box = {}
        for _ in self._levels:
            inside = self._inside(box)
            if not (others := set(inside).difference(chosen)):
                break
            options = [self._purest(key, inside, others) for key in self._levels if key not in box]
            box |= max(options, key=lambda option: option[0])[1]
        return self._in_words(box)

    def first(self, chosen: Collection[int]) -> str:
        return factors.describe(self.cells[min(chosen)])

    def _purest(self, key: str, inside: list[int], others: set[int]) -> tuple[Purity, Box]:
        """The levels of `key` at which the cells `inside` are least often `others`."""
        numbers = self._levels[key].numbers
        totals = Counter(numbers[k] for k in inside)
        kept = Counter(numbers[k] for k in inside if k not in others)
        share = max(kept[level] / totals[level] for level in kept)
        levels = {level for level in kept if kept[level] / totals[level] == share}
        if share < 1:  # Several levels together might leave no way to be rid of the others.
            levels = {min(levels)}
        return (share, sum(kept[level] for level in levels)), {key: levels}

    def _inside(self, box: Box) -> list[int]:
        inside = list(range(len(self.cells)))
        for key, wanted in box.items():
            numbers = self._levels[key].numbers
            inside = [k for k in inside if numbers[k] in wanted]
        return inside

    def _in_words(self, box: Box) -> str:
        """A key that may have any value goes unsaid."""
        narrowed = [key for key in box if len(box[key]) < len(self._levels[key].values)]
        return listed([self._condition(key, box[key]) for key in narrowed])

    def _condition(self, key: str, numbers: set[int]) -> str:
        values = self._levels[key].values
        names = [factors.label(values[number]) for number in sorted(numbers)]
        if len(names) <= _NAMED:
            return f"{key} is {listed(names, 'or')}"
        is_a_run = max(numbers) - min(numbers) + 1 == len(numbers)
        if is_a_run and all(isinstance(value, int | float) for value in values):
            return f"{key} is from {names[0]} to {names[-1]}"
        return f"{key} is {', '.join(names[:_NAMED])} or one of {len(names) - _NAMED:,} more"
