"""How a supplier that is short divides its units. It sets what links are `sent`."""

from typing import Any

import numpy as np
from numba.extending import overload

from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED
from scenarios.runtime.jit import rare_rule, shared_rule
from simulator.engines.rules.links import is_shipping_day


@shared_rule
def share_out(links: Any, claimants: range, available: int) -> int:
    """Each gets its claim or, in a shortage, a share in proportion. Returns the units sent."""
    if len(claimants) == 1:
        link = links[claimants.start]
        link.sent = min(link.claim, available)
        return int(link.sent)
    total = 0
    for k in claimants:
        links[k].sent = links[k].claim
        total += links[k].claim
    if total > available:
        _by_largest_remainders(links, claimants, available, total)
    return min(total, available)


@rare_rule
def share_within_rules(links: Any, claimants: range, available: int, period: int) -> int:
    """The same in whole packs, and on each claimant's own shipping days only."""
    total = 0
    has_packs = False
    for k in claimants:
        link = links[k]
        is_open = is_shipping_day(link, period)
        link.claim = allowed(link.claim, link.smallest, link.multiple) if is_open else 0
        link.whole_claim = link.claim
        total += link.claim
        has_packs |= link.smallest > 1
    if has_packs and total > available:
        left = _serve_those_passed_over(links, claimants, available)
        sent = available - _share_packs(links, claimants, left)
    else:
        sent = share_out(links, claimants, available)
    for k in claimants:
        if links[k].whole_claim:
            links[k].waited = 0 if links[k].sent else links[k].waited + 1
    return sent


@shared_rule
def _serve_those_passed_over(links: Any, claimants: range, left: int) -> int:
    """A share may never reach a big pack, so the longest wait gets one first. Returns the rest."""
    for k in claimants:
        links[k].ahead = 0
    wait = UNLIMITED
    while wait:  # Each round serves one length of wait, and finds the next longest.
        shorter = 0
        for k in claimants:
            link = links[k]
            if link.claim and link.smallest <= left:
                if link.waited == wait:
                    link.ahead = link.smallest
                    left -= link.ahead
                elif link.waited < wait:
                    shorter = max(shorter, link.waited)
        wait = shorter
    return left


@shared_rule
def _share_packs(links: Any, claimants: range, left: int) -> int:
    """Share in proportion, cut to whole packs, and offer what is over again. Returns the rest."""
    for k in claimants:
        link = links[k]
        can_take = left >= (link.multiple if link.ahead else link.smallest)
        link.claim = link.whole_claim - link.ahead if can_take else 0
    share_out(links, claimants, left)
    for k in claimants:
        link = links[k]
        link.sent = allowed(link.ahead + link.sent, link.smallest, link.multiple)
        left -= link.sent - link.ahead
    for k in claimants:
        link = links[k]
        offered = min(link.whole_claim, link.sent + left)
        more = allowed(offered, link.smallest, link.multiple) - link.sent
        link.sent += more
        left -= more
    return left


@rare_rule
def _by_largest_remainders(links: Any, claimants: range, available: int, total: int) -> None:
    """What rounding down leaves over goes to the largest remainders, and ties to the first."""
    left = available
    for k in claimants:
        link = links[k]
        link.sent, link.remainder = _share_of(link.claim, available, total)
        left -= link.sent
    # Bisection finds the smallest remainder that still gets a unit.
    low, high = 0, total
    while left and high - low > 1:
        middle = (low + high) // 2
        above = 0
        for k in claimants:
            above += links[k].remainder >= middle
        low, high = (middle, high) if above >= left else (low, middle)
        if above == left:
            break
    for is_tie in (False, True):
        for k in claimants:
            link = links[k]
            if left and (link.remainder == low if is_tie else link.remainder > low):
                link.sent += 1
                left -= 1


def _share_of(claim: int, available: int, total: int) -> tuple[int, int]:
    return divmod(claim * available, total)


@overload(_share_of, jit_options={"error_model": "numpy"})  # type: ignore[untyped-decorator]
def _share_of_in_64_bits(claim: Any, available: Any, total: Any) -> Any:
    def share_of(claim: Any, available: Any, total: Any) -> Any:
        # The product can overflow. A float finds the quotient nearly, and what wraps around
        # cancels out of the remainder.
        share = int(claim * (available / total))
        product = np.uint64(claim) * np.uint64(available)
        rest = np.int64(product - np.uint64(share) * np.uint64(total))
        return share + rest // total, rest % total

    return share_of
