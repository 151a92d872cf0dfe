"""The event log."""

from typing import NamedTuple


class Event(NamedTuple):
    period: int
    actor: str
    event: str
    quantity: float
    # The period announced, due in, or shipped in; otherwise this one. None for a shipment that a
    # user's pipeline has not delivered yet.
    concerns: int | None
    node: str | None  # The node that orders, is shipped to, or serves.


Log = list[Event]
