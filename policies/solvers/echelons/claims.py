"""Correcting an echelon position for what the nodes below will really ask for.

An echelon position counts all the stock below a supplier as if any of it could serve any customer.
Some cannot: it is stuck at a shop that has too much, or will be, as part of a whole pallet. And
what a shop cannot be shipped, for its capacity or its order days, need not be bought yet (Parker
and Kapuscinski, 2004). Nor need sales that will be lost before any order can arrive.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.decision import Observation
from scenarios.pmf import Floats
from scenarios.runtime.jit import inlined, short_loops

# What a node may ask for, at one stage, before the next order of a supplier above it can serve it.
CLAIM = np.dtype(
    [
        ("aim", float),  # The position from which it would ask for nothing.
        ("most", float),
        ("lump", float),
        # Its parts of what the supplier adds to its safety stock, and to its batch.
        ("safety_share", float),
        ("batch_share", float),
    ],
    align=True,
)


class Claims(NamedTuple):
    by_stage: NDArray[Any]  # [stage, claim]
    claimants: NDArray[np.uint32]  # Those of one supplier are side by side, the lowest first.
    # [stage, node]: mean demand, and the total below which lost sales keep its buyers' positions.
    demand: Floats
    floors_below: Floats


@inlined
def sure_to_be_lost(
    claims: Claims | None, node: Any, position: float, observation: Observation, stage: Any, k: int
) -> float:
    """The sales that no order of k's can now save, at mean demand."""
    if claims is None:
        return 0.0
    seen, good = observation.nodes[k], node.worth * node.yield_rate
    not_shipped = (seen.position - seen.net_inventory) * good
    left, lost, next_shipment = position - not_shipped, 0.0, 0
    later: Any = np.int64(stage)
    for ahead in range(node.lead_time + node.order_delay if node.loses_sales else 0):
        while next_shipment < min(seen.shipments, seen.shipments - node.lead_time + ahead + 1):
            left += observation.pipelines[k, next_shipment] * good
            not_shipped -= observation.pipelines[k, next_shipment] * good
            next_shipment += 1
        if ahead >= node.lead_time:
            left += not_shipped / node.order_delay
        left -= claims.demand[later, k]
        later = later + 1 if later + 1 < len(claims.demand) else 0
        lost = max(lost, claims.floors_below[later, k] - left)
    return lost


@short_loops
@inlined
def unusable(
    claims: Claims | None, nodes: NDArray[Any], work: NDArray[Any], stage: int, k: int, batch: float
) -> float:
    """By how much the positions below k will exceed its aims for them, once they have ordered."""
    if claims is None:
        return 0.0
    for entry in range(nodes[k].first_claim, nodes[k].last_claim):
        claim, claimant = claims.by_stage[stage, entry], claims.claimants[entry]
        node, below, extra = nodes[claimant], work[claimant], claim.batch_share * batch
        aim = claim.aim + node.shift + claim.safety_share * nodes[k].added + extra
        wanted = max(aim - below.position + below.unusable, 0.0)
        if claim.lump > 1:
            lump = max(claim.lump + node.batch, node.smallest)
            wanted = lump * np.ceil((wanted - 0.5) / lump)
        wanted = min(wanted, claim.most + extra)
        work[node.supplier].unusable += below.position + wanted - aim
        below.unusable = 0.0
    total, work[k].unusable = work[k].unusable, 0.0
    return float(total)
