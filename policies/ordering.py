"""From a level to an order. Python and the compiled engine both run this one function."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.orders import allowed
from scenarios.pmf import UNLIMITED
from scenarios.runtime.jit import callable_in_kernels, rare_rule, shared_rule

callable_in_kernels(allowed)


class Ordering(NamedTuple):
    """How a policy turns the shortfall from its level into an order."""

    reorder: int = UNLIMITED  # It orders only when the position is at or below this.
    cap: int = UNLIMITED
    expected_yield: float = 1.0
    smallest: int = 1
    multiple: int = 1
    orders_from: int = 1  # The least shortfall that is worth the smallest order.
    rounds_up_from: int = 1  # The least part of a pack that is worth a whole one.
    batch: int = 1  # The shortfall is first rounded up to a multiple of this.


_ORDERING = np.dtype([(key, type(default)) for key, default in Ordering._field_defaults.items()])


def as_array(orderings: Sequence[Ordering]) -> NDArray[Any]:
    """One for each node, in a form whose fields a kernel reads by the same names."""
    return np.array(orderings, _ORDERING)


@shared_rule
def order_quantity(
    ordering: Ordering, level: int, reorder: int, net: int, position: int, capacity: int
) -> int:
    """The order toward `level`. It is 0 above this decision's `reorder`, or the policy's own."""
    reorder = min(reorder, ordering.reorder)
    wanted = level - position if position <= reorder else 0
    if ordering.expected_yield != 1:
        # The level is in good units, and only part of the pipeline will arrive good.
        good = net + ordering.expected_yield * (position - net)
        wanted = int((level - good) / ordering.expected_yield + 0.5) if good <= reorder else 0
    if ordering.smallest == 1 and ordering.batch == 1:
        return max(0, min(wanted, min(ordering.cap, capacity)))
    return _in_packs(ordering, wanted, reorder < UNLIMITED, capacity) if wanted > 0 else 0


@rare_rule
def _in_packs(ordering: Ordering, wanted: int, is_due: bool, capacity: int) -> int:
    """With `is_due`, a reorder point has already settled that there must be an order."""
    wanted += -wanted % ordering.batch
    if wanted < ordering.smallest:
        wanted = ordering.smallest if is_due or wanted >= ordering.orders_from else 0
    elif wanted % ordering.multiple >= ordering.rounds_up_from:
        wanted += ordering.multiple - wanted % ordering.multiple
    most = min(max(ordering.cap, ordering.smallest), capacity)
    return int(allowed(min(wanted, most), ordering.smallest, ordering.multiple))
