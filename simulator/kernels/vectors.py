"""An observation as a vector of fixed length, for a policy that is learned."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.decision import Observation
from scenarios.runtime.jit import kernel

Vectors = NDArray[np.float32]

PERIOD, NET, POSITION, LAST_DEMAND, CAPACITY, SUPPLY, ANNOUNCED, SHIPMENT, AGE = range(9)
# What one entry holds, and of which link. Its `index` is the length of the cycle, the number of
# periods ahead, or the place from the end of the shipments or of the ages.
ENTRY = np.dtype(
    [*((key, np.int64) for key in ("kind", "link", "index")), ("low", float), ("high", float)]
)


@kernel
def write_vector(observation: Observation, entries: NDArray[Any], vector: Vectors) -> None:
    for i in range(len(entries)):
        entry = entries[i]
        node, index = observation.nodes[entry.link], entry.index
        if entry.kind == PERIOD:
            value = float((observation.period - 1) % index + 1)
        elif entry.kind == NET:
            value = node.net_inventory
        elif entry.kind == POSITION:
            value = node.position
        elif entry.kind == LAST_DEMAND:
            value = node.last_demand
        elif entry.kind == CAPACITY:
            value = node.capacity
        elif entry.kind == SUPPLY:
            value = observation.capacity
        elif entry.kind == ANNOUNCED:
            value = observation.announced[index] if index < len(observation.announced) else 0
        elif entry.kind == SHIPMENT:
            place = node.shipments - index
            value = observation.pipelines[entry.link, place] if place >= 0 else 0
        else:
            value = observation.pipelines[entry.link, -index] if index <= node.shelf_life else 0
        vector[i] = min(max(value, entry.low), entry.high)
