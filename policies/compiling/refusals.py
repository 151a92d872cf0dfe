"""Why a rule cannot be compiled, in words that point to the user's own line."""

import linecache
import re
from collections.abc import Sequence
from pathlib import Path

from policies.contract import PolicyError
from policies.state import BACKUP_FIELDS, NODE_FIELDS
from scenarios.errors import suggest

USE_MEMORY = 'Keep what changes in a memory, as in @compiled(memory={"total": 0}).'
_USUAL = (
    "Compiled code works with numbers, tuples, lists of one kind of number, math, and your own "
    "functions of those. It rounds only to whole numbers."
)
# Numba's wording may change. A rule is then still refused, with the usual hint.
_HINTS = {
    r"'(append|pop|insert|extend)' of type memory": (
        "A list in memory keeps its length. Shift it: memory.recent = memory.recent[1:] + [new]."
    ),
    r"(setitem.*\(|'(append|pop|extend)' of type )(global|readonly)": (
        f"Compiled code cannot change a global. {USE_MEMORY}"
    ),
    r"only_number": "Only a number may be on the left of += and its like. Write x = x + y.",
    r"Cannot unify|Can't unify": "A variable, or a list's items, must keep to one kind of value.",
    r"Cannot infer the type|imprecise": "Start a list with an item, or use a comprehension.",
    r"(getitem|range)\W.*float64\)": (
        "An index or a count must be whole. Capacities and memory are floats here: use int()."
    ),
    r"of type Record|Field '\w+' was not found|setattr: \(Record": (
        "The memory has only the names that the decorator gives it, each a number or a list."
    ),
    r"(tuple|list|memory) of \w+64": (
        "This cannot take a tuple, or a list from memory or a global. Try list(…) of it, or for "
        "NumPy np.array(list(…))."
    ),
}


class RefusalError(PolicyError):
    """A rule cannot be compiled, because of this line of this file."""

    @staticmethod
    def at(file: str, line: int, hint: str) -> "RefusalError":
        text = linecache.getline(file, line).strip()[:100]
        place = f"Line {line} of {Path(file).name}{f', `{text}`,' if text else ''}"
        return RefusalError(f"{place} does not compile. {hint}")


def refusal_of(
    error: Exception, places: Sequence[tuple[str, int]], fields: Sequence[str]
) -> RefusalError:
    """From what Numba raised, which names the innermost line first.

    `places` are where the rule and its helpers begin, and `fields` are those of its state.
    """
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    files = {Path(file).name: file for file, _ in places}
    place = re.search(rf'({"|".join(map(re.escape, files))})(?:", line | \()(\d+)', text)
    file, line = (files[place[1]], int(place[2])) if place else places[0]
    return RefusalError.at(file, line, _hint(text, fields))


def _hint(text: str, fields: Sequence[str]) -> str:
    if unknown := re.search(r"Unknown attribute '(\w+)' of type \w*State\(", text):
        name = unknown[1]
        if name in NODE_FIELDS:
            return f"Only a node of a network has state.{name}."
        if name in BACKUP_FIELDS:
            return f"Only a link with a [backup] has state.{name}."
        return f"The state has no {name!r}. {suggest(name, fields)}"
    cause = re.split(r"During:", text)[0]
    return next((hint for pattern, hint in _HINTS.items() if re.search(pattern, cause)), _USUAL)
