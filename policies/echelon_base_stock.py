"""The textbook's policy for a chain (Clark and Scarf, 1960)."""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from policies.base_stock import checked_levels
from policies.decision import Decision, Observation
from policies.ordering import as_array, order_quantity
from policies.rule import CentralRule, Traits
from policies.solvers.echelons.allocation import WORK, echelon_position
from policies.solvers.echelons.layout import buyers_of, node_records
from policies.solvers.rounding import to_nearest
from policies.state import NodeState
from scenarios import InputError, Scenario
from scenarios.errors import brief
from scenarios.nodes import check_nodes
from scenarios.pmf import UNLIMITED, Floats, Ints
from scenarios.runtime.jit import borrowed, decision_kernel


class EchelonBaseStock(CentralRule):
    """Each node of a network orders up to a level for its echelon position.

    That is all that it and the nodes below it hold or await, less what customers are owed.

    Parameters
    ----------
    levels
        A level for each node's name. Without them, the simulator tunes them.

    Examples
    --------
    >>> EchelonBaseStock({"depot": 28, "shop": 16}).name
    'echelon-base-stock:depot=28,shop=16'
    """

    name = "echelon-base-stock"

    def __init__(self, levels: Mapping[str, int] | None = None) -> None:
        if levels is not None and not isinstance(levels, Mapping):
            raise InputError(f"{self.name} takes a dict of levels by node, not {brief(levels)}.")
        if levels:
            self.parameters = checked_levels(self.name, levels)
            self.name += ":" + ",".join(f"{node}={x}" for node, x in self.parameters.items())

    def prepare(self, plan: Scenario) -> None:
        self._network = network = plan.network
        given = {check_nodes(plan.nodes).find(x): level for x, level in self.parameters.items()}
        if lacking := [name for name in network.numbers if name not in given]:
            raise InputError(f"{EchelonBaseStock.name} has no level for {brief(lacking)}.")
        self.parameters = {name: given[name] for name in network.numbers}
        nodes = node_records(network)
        nodes["worth"] = nodes["yield_rate"] = 1  # The textbook's position counts every unit.
        self._tables = _Tables(
            nodes,
            as_array([to_nearest(point.orders) for point in network]),
            np.array(network.top_down[::-1], np.uint32),
            *buyers_of(network),
            np.array(list(self.parameters.values()), np.int64),
            np.zeros(len(network), WORK),
        )

    def at(self, levels: Ints) -> Self:
        """A prepared copy with other levels, by the nodes' numbers."""
        new = copy.copy(self)
        new.parameters = dict(zip(self.parameters, levels.tolist(), strict=True))
        new._tables = self._tables._replace(levels=levels.copy())
        return new

    def __call__(self, states: Mapping[str, NodeState]) -> Mapping[str, float]:  # type: ignore[override]
        return self.decision().orders_by_node(self._network.numbers, states)

    @property
    def traits(self) -> Traits:
        return Traits(compiled=True, memoryless=True)

    def decision(self) -> Decision:
        return Decision(_decide, self._tables._replace(work=self._tables.work.copy()))


class _Tables(NamedTuple):
    nodes: NDArray[Any]
    orderings: NDArray[Any]
    bottom_up: NDArray[np.uint32]
    buyers: NDArray[np.uint32]
    units: Floats
    levels: Ints
    work: NDArray[Any]


@decision_kernel
def _decide(tables: _Tables, observation: Observation, memory: Floats, orders: Ints) -> None:
    tables, observation, orders = borrowed((tables, observation, orders))
    for k in tables.bottom_up:
        tables.work[k].position = echelon_position(
            tables.nodes, tables.work, tables.buyers, tables.units, observation.nodes, k
        )
        position, capacity = int(tables.work[k].position), observation.nodes[k].capacity
        orders[k] = order_quantity(
            tables.orderings[k], tables.levels[k], UNLIMITED, position, position, capacity
        )
