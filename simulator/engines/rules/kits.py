"""How parts leave their nodes: only as whole kits. `engines/dispatches.py` lays out the tables.

`links` and `nodes` are in one order. A node has its `stock`, and for this period the units of it
that were `asked` for and `served`, and all that it `owes`.
"""

from typing import Any

import numpy as np

from scenarios.orders import allowed
from scenarios.runtime.jit import rare_rule, shared_rule
from simulator.engines.rules.issuing import settle
from simulator.engines.rules.links import is_shipping_day
from simulator.engines.rules.rationing import share_out, share_within_rules

# The use of one part by one buyer.
USE = np.dtype(
    [
        *((key, np.uint32) for key in ("part", "buyer")),
        ("end", np.int64),  # Among the offers, where those of this part end.
        ("units", np.int64),
        *((key, np.int64) for key in ("claim", "sent", "remainder")),  # As a link has them.
    ],
    align=True,
)
# Buyers that are shipped together, since they compete for parts. These are ranges of the tables.
DISPATCH = np.dtype(
    [
        (key, np.int64)
        for key in ("first_buyer", "buyers_end", "first_offer", "offers_end", "is_plain")
    ],
    align=True,
)
_ROUNDS = 3  # Of sharing in proportion. What is left then goes to the buyers in their order.


@shared_rule
def ask_for_parts(link: Any, needs: Any, nodes: Any) -> None:
    """The order that has reached a buyer's parts asks each of them for its units."""
    for i in range(link.first_need, link.needs_end):
        nodes[needs[i].part].asked += needs[i].units * link.reached


@rare_rule
def ship_kits(dispatch: Any, links: Any, nodes: Any, needs: Any, offers: Any, period: int) -> None:
    """Set what each buyer is `sent`, and take its parts out of stock."""
    buyers = range(dispatch.first_buyer, dispatch.buyers_end)
    if dispatch.is_plain:  # They all buy single units from one node.
        part = nodes[offers[dispatch.first_offer].part]
        part.stock -= share_within_rules(links, buyers, part.stock, period)
    else:
        _share_kits(dispatch, links, nodes, needs, offers, period)
    for k in buyers:
        link = links[k]
        served = settle(link)
        for i in range(link.first_need, link.needs_end):
            part = nodes[needs[i].part]
            part.served += needs[i].units * served
            part.owes += needs[i].units * (link.reached - link.sent)


@shared_rule
def _share_kits(
    dispatch: Any, links: Any, nodes: Any, needs: Any, offers: Any, period: int
) -> None:
    buyers = range(dispatch.first_buyer, dispatch.buyers_end)
    for k in buyers:
        link = links[k]
        is_open = is_shipping_day(link, period)
        link.claim = allowed(link.claim, link.smallest, link.multiple) if is_open else 0
        link.sent = 0
    for _ in range(_ROUNDS):
        # A buyer that lacks one part stops claiming the others, which then go to the rest.
        is_wanted = False
        for k in buyers:
            link = links[k]
            link.room = link.claim - link.sent if _kits_in_stock(link, needs, nodes) else 0
            is_wanted |= link.room > 0
        if not is_wanted:
            break
        _offer_shares(dispatch, links, nodes, offers)
        for k in buyers:
            _send(links[k], links[k].room, needs, nodes)
    for k in buyers:  # Parts of a pack go back into stock.
        link = links[k]
        _send(link, allowed(link.sent, link.smallest, link.multiple) - link.sent, needs, nodes)
    for k in buyers:
        link = links[k]
        most = link.sent + _kits_in_stock(link, needs, nodes)
        _send(link, allowed(most, link.smallest, link.multiple) - link.sent, needs, nodes)


@shared_rule
def _offer_shares(dispatch: Any, links: Any, nodes: Any, offers: Any) -> None:
    """Share each part by the claims, and cut each buyer's `room` to its scarcest share."""
    for i in range(dispatch.first_offer, dispatch.offers_end):
        offers[i].claim = offers[i].units * links[offers[i].buyer].room
    first = dispatch.first_offer
    while first < dispatch.offers_end:
        share_out(offers, range(first, offers[first].end), nodes[offers[first].part].stock)
        first = offers[first].end
    for i in range(dispatch.first_offer, dispatch.offers_end):
        offer, link = offers[i], links[offers[i].buyer]
        if offer.sent < offer.units * link.room:
            link.room = offer.sent // offer.units


@shared_rule
def _kits_in_stock(link: Any, needs: Any, nodes: Any) -> int:
    """How many more of the kits that a buyer claims its parts could make up."""
    kits: int = link.claim - link.sent
    for i in range(link.first_need, link.needs_end if kits else link.first_need):
        stock = nodes[needs[i].part].stock
        if stock < needs[i].units * kits:
            kits = stock // needs[i].units
    return kits


@shared_rule
def _send(link: Any, kits: int, needs: Any, nodes: Any) -> None:
    link.sent += kits
    for i in range(link.first_need, link.needs_end if kits else link.first_need):
        nodes[needs[i].part].stock -= needs[i].units * kits
