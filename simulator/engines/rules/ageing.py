"""Stock with a shelf life. `ages` lists it oldest first, with an entry for each period of life."""

from typing import Any

from scenarios.runtime.jit import shared_rule


@shared_rule
def issue(ages: Any, stock: int, sells_newest: bool) -> None:
    """Take units off the shelf, until it holds what is left of the `stock`."""
    issued = -max(stock, 0)
    for units in ages:
        issued += units
    for i in range(len(ages)):
        age = len(ages) - 1 - i if sells_newest else i
        taken = min(ages[age], issued)
        ages[age] -= taken
        issued -= taken


@shared_rule
def close_shelf(ages: Any, arrived: int, stock: int, sells_newest: bool) -> int:
    """Book a period's arrival and sales, and let all grow older. Returns the units that expire."""
    ages[len(ages) - 1] += arrived
    issue(ages, stock, sells_newest)
    expired: int = ages[0]
    for age in range(1, len(ages)):
        ages[age - 1] = ages[age]
    ages[len(ages) - 1] = 0
    return expired
