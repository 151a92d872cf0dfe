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
def book_shipments(links: Any, buyers: range) -> tuple[int, int, int]:
    """A node owes what it has not sent. Returns the new orders, those met, and all that it owes."""
    asked = served = owes = 0
    for k in buyers:
        link = links[k]
        asked += link.reached
        served += settle(link)
        owes += link.owed
    return asked, served, owes


@shared_rule
def settle(link: Any) -> int:
    """Book a shipment, and return its part of the new order. What was owed before goes first."""
    served: int = max(0, link.sent - link.owed)
    link.owed += link.reached - link.sent
    return served


@shared_rule
def held_back(stock: int, owes: int) -> int:
    """The units that are both in stock and owed, since a capacity or a rule stops them."""
    return min(max(stock, 0), owes)
