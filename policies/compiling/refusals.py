"""Why a rule cannot be compiled, in a few lines that point to the user's own."""

import linecache
import re
from types import CodeType

from numba.core.errors import TypingError

from policies.contract import PolicyError
from policies.state import BACKUP_FIELDS, NODE_FIELDS, State
from scenarios.errors import brief, suggest

USE_MEMORY = 'Keep what changes in a memory, as in @compiled(memory={"total": 0}).'
_USUAL = (
    "A compiled rule works with numbers, tuples, lists of one kind of number, math, and your own "
    "functions of those."
)
_HINTS = {
    r"Unknown attribute '(append|pop|insert|extend)' of type memory": (
        "A list in memory keeps its length. Shift it: memory.recent = memory.recent[1:] + [new]."
    ),
    r"(setitem.*\(|Unknown attribute '(append|pop|extend)' of type )(list of|dict|readonly)": (
        f"A compiled rule cannot change a global. {USE_MEMORY}"
    ),
    r"Cannot unify|Can't unify": "A variable, or a list's items, must keep to one kind of value.",
    r"Cannot infer the type|imprecise": "Start a list with an item, or use a comprehension.",
    r"(getitem|range)\W.*float64\)": (
        "An index or a count must be whole. Capacities and memory are floats here: use int()."
    ),
    r"(tuple|list|memory) of \w+64": (
        "This cannot take a tuple, or a list from memory or a global. Try list(…) of it, or for "
        "NumPy np.array(list(…))."
    ),
}


class RefusalError(Exception):
    def __init__(self, code: CodeType, line: int | None, hint: str) -> None:
        self.code, self.line, self.hint = code, line or code.co_firstlineno, hint

    def explained(self, policy: str) -> PolicyError:
        file = self.code.co_filename
        source = linecache.getline(file, self.line).strip()
        lines = [
            f"The policy {brief(policy)} cannot be compiled at line {self.line} of {file}.",
            *([f"    {source[:200]}"] if source else []),
            f"{self.hint} Without @compiled, it runs as plain Python.",
        ]
        return PolicyError("\n".join(lines))


def hinted(hint: str) -> Exception:
    """An error whose `hint` can be found again, however Numba wraps it."""
    error: Exception = TypingError(f"«{hint}»")
    return error


def refusal_of(
    code: CodeType, error: Exception, line: int | None = None, call: str = ""
) -> RefusalError:
    """From what Numba raised while it compiled `code`, with the `line` and `call` if known."""
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    if line is None and (
        found := re.search(rf"{re.escape(code.co_filename)}\W+(line )?(\d+)", text)
    ):
        line = int(found[2])
    culprit = f"Compiled code cannot make this call to {call}. " if call else ""
    return RefusalError(code, line, culprit + _hint(text))


def _hint(text: str) -> str:
    if found := re.search("«(.*?)»", text):
        return found[1]
    if found := re.search(r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'", text):
        return f"Compiled code has no {found[2]}.{found[1]}."
    if found := re.search(r"Unknown attribute '(\w+)' of type (Node|Backup)?State\(", text):
        if found[1] in NODE_FIELDS:
            return f"Only a node of a network has state.{found[1]}, and this is one link."
        if found[1] in BACKUP_FIELDS:
            return f"Only a link with a [backup] has state.{found[1]}."
        fields = State._fields + {"Node": NODE_FIELDS, "Backup": BACKUP_FIELDS}.get(found[2], ())
        return f"The state has no {found[1]!r}. {suggest(found[1], fields)}"
    cause = re.split(r"There are \d+ candidate|Known signatures|During:", text)[0]
    return next((hint for pattern, hint in _HINTS.items() if re.search(pattern, cause)), _USUAL)
