"""How stock leaves a node: to its customers, or to the nodes that it supplies."""

from typing import Any

from scenarios.runtime.jit import shared_rule


@shared_rule
def sell(stock: int, demand: int, loses_sales: bool) -> tuple[int, int]:
    """The units served, and the stock that is left, which is negative for a backlog."""
    served = min(demand, max(stock, 0))
    return served, stock - (served if loses_sales else demand)


@shared_rule
def orders_reached(links: Any, buyers: range) -> int:
    total = 0
    for k in buyers:
        total += links[k].reached
    return total


@shared_rule
def total_sent(links: Any, buyers: range) -> int:
    total = 0
    for k in buyers:
        total += links[k].sent
    return total


@shared_rule
def book_shipments(links: Any, buyers: range) -> tuple[int, int]:
    """A node owes what it has not sent. Returns the new orders met, and all that it owes."""
    served = owes = 0
    for k in buyers:
        link = links[k]
        served += max(0, link.sent - link.owed)  # What was owed before is shipped first.
        link.owed += link.reached - link.sent
        owes += link.owed
    return served, owes


@shared_rule
def held_back(stock: int, owes: int) -> int:
    """The units that are both in stock and owed, since a capacity or a rule stops them."""
    return min(max(stock, 0), owes)
