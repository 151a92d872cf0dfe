"""The notes of all a sweep's rows, each given once, with the cells that it is about."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest

from scenarios.notes import Note, prefixed
from simulator.output.notes import is_method
from simulator.output.sweeps import UNPAIRED
from simulator.output.wording import counted, listed
from simulator.sweeps.cells import StoredCell
from simulator.sweeps.regions import Regions

_MOST = 10  # Of each sort.


def notes_of(cells: Iterable[StoredCell], regions: Regions) -> list[str]:
    """The first few reasons for a missing cost, then caveats, then notes on method."""
    reasons: dict[tuple[str, str], list[int]] = defaultdict(list)
    notes: dict[str, set[int]] = defaultdict(set)
    for number, cell in enumerate(cells):
        if cell.is_unpaired:
            notes[UNPAIRED].add(number)
        alike: dict[str, list[str]] = defaultdict(list)
        for policy, row in cell.rows.items():
            if reason := row.get("reason"):
                alike[reason].append(policy)
            for text, kind in zip_longest(row.get("notes", ()), row.get("note_kinds", ())):
                notes[Note(text, kind or "")].add(number)
        for reason, policies in alike.items():
            reasons[listed(policies), reason].append(number)

    def place(numbers: list[int] | set[int]) -> str:
        if len(numbers) == 1:
            return f"at {regions.first(numbers)}"
        if len(numbers) == len(regions.cells):
            return "in every cell"
        if condition := regions.exactly(numbers):
            return f"where {condition}"
        return f"at {regions.first(numbers)} and in {counted(len(numbers) - 1, 'other cell')}"

    def placed(note: str) -> str:
        if len(notes[note]) == len(regions.cells) > 1:
            return note
        where = place(notes[note])
        return prefixed(f"{where[0].upper()}{where[1:]}: ", note)

    missing = (f"{who} {place(numbers)}: {why}" for (who, why), numbers in reasons.items())
    return [
        *_first_few(missing, "reason"),
        *_first_few((placed(note) for note in notes if not is_method(note)), "notes"),
        *islice((placed(note) for note in notes if is_method(note)), _MOST),
    ]


def _first_few(notes: Iterator[str], column: str) -> list[str]:
    first = list(islice(notes, _MOST))
    return first + ([f"There are more in the rows' {column} column."] if any(notes) else [])
