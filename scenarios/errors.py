"""The one error that bad input raises, and help in wording it."""

import difflib
import reprlib
from collections.abc import Iterable

_MOST_CHOICES = 40


class InputError(ValueError):
    """Something the user supplied cannot be used. The message names the cause and what to do.

    Examples
    --------
    >>> issubclass(InputError, ValueError)
    True
    """


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that points from a mistyped `word` to the `known` ones."""
    names = list(known)
    if nearest := difflib.get_close_matches(word.lower(), names, n=1):
        return f"Did you mean {nearest[0]!r}?"
    more = f" and {len(names) - _MOST_CHOICES:,} more" if len(names) > _MOST_CHOICES else ""
    return f"Choose from: {', '.join(names[:_MOST_CHOICES])}{more}."


def brief(value: object) -> str:
    """`value` as it should appear in a message: quoted, escaped and short."""
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 80
    return shortener.repr(list(value) if isinstance(value, tuple) else value)
