"""Plans that are kept while a rule is tuned."""

from collections.abc import Callable
from typing import TypeVar

from policies.decision import Outlook

T = TypeVar("T")
Plans = dict[int, T]


def remembered(known: Plans[T] | None, plan: Callable[[Outlook], T], outlook: Outlook) -> T:
    """Every candidate meets the same outlooks, and planning for them is most of its time."""
    if known is None:
        return plan(outlook)
    key = hash(tuple(part.tobytes() for part in outlook))
    if key not in known:
        known[key] = plan(outlook)
    return known[key]
