"""When a seat's supply stopped, and when that was first announced, for a debrief's charts."""

from typing import NamedTuple

from scenarios.orders import takes_orders
from simulator.game.playthrough import Playthrough, seat_of_rows


class Outages(NamedTuple):
    periods: list[int]  # Those with no capacity, at the seat or above it.
    announced: dict[int, int]  # By the period that an outage was announced for: when that was.


def outages(run: Playthrough) -> dict[str, Outages]:
    """By seat. They are the same in every run of a round."""
    setup = run.setup
    by_seat: dict[str, Outages] = {}
    trace = run.trace[run.trace["period"] <= setup.periods]
    for name, seat in reversed(setup.seats.items()):
        rows = trace[seat_of_rows(trace, setup) == name].to_dict("records")
        # A day on which no orders are taken shows no capacity either, but is no outage.
        every = seat.point.orders.every
        shut = {x["period"] for x in rows if not x["capacity"] and takes_orders(x["period"], every)}
        if seat.supplier:
            above = by_seat[seat.supplier]
            by_seat[name] = Outages(sorted(shut.union(above.periods)), above.announced)
            continue
        announced: dict[int, int] = {}
        for row in rows:
            for ahead in range(1, setup.scenario.aci_horizon + 1):
                period = row["period"] + ahead
                if row.get(f"announced_{ahead}") == 0 and takes_orders(period, every):
                    announced.setdefault(period, row["period"])
        by_seat[name] = Outages(sorted(shut), announced)
    return by_seat
