"""A note on a result: a sentence for people that programs can also act on."""

from typing import Any, Self


class Note(str):
    """A string with a `kind`, and the `fields` that it was worded from.

    Code that sorts, drops or rewords notes goes by these two and never by the words, so rewording a
    note changes nothing else. A plain string, such as a user's own note, has no kind.
    """

    kind: str
    fields: dict[str, Any]

    def __new__(cls, text: str, kind: str = "", /, **fields: Any) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.fields = kind, fields
        return note


def kind_of(note: str) -> str:
    return note.kind if isinstance(note, Note) else ""


def is_only_about(note: str, policies: set[str]) -> bool:
    """Whether it names some of these policies, and no other."""
    fields = note.fields if isinstance(note, Note) else {}
    named = {fields["policy"]} if "policy" in fields else set(fields.get("policies", ()))
    return bool(named) and named <= policies


def prefixed(prefix: str, note: str) -> Note:
    """The same note, after words that say where it applies."""
    fields = note.fields if isinstance(note, Note) else {}
    whole = prefix + fields.get("prefix", "")
    return Note(prefix + note, kind_of(note), **fields | {"prefix": whole})
