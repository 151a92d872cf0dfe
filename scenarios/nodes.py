"""A network's nodes as they are written, before defaults are filled in and suppliers looked up."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any

from pydantic import PlainValidator, ValidatorFunctionWrapHandler, WrapValidator

from scenarios import fields, limits
from scenarios.backup import Backup
from scenarios.costs import NodeCosts
from scenarios.disruptions import check_name
from scenarios.distribution_base import Distribution
from scenarios.errors import InputError, brief, suggest
from scenarios.moments import written_moments
from scenarios.orders import NodeOrders
from scenarios.table import BadKeyError, Table, checked, number, optional

EVERY_NODE = "*"


def _own(kind: type[Table]) -> PlainValidator:
    """A node's table, from a dict or from the keys that were given to a `Costs` or `Orders`."""

    def check(value: Any) -> Table:
        if isinstance(value, Table):
            value = {key: getattr(value, key) for key in value.model_fields_set}
        if not isinstance(value, Mapping):
            raise InputError(f"must be a table of keys, not {brief(value)}.")
        return kind(**value)

    return PlainValidator(check)


def _untabulated(value: Any, tabulate: ValidatorFunctionWrapHandler) -> Any:
    """A demand whose moments show it to be valid is tabulated only once something needs that."""
    demand = value
    if isinstance(value, Mapping) and (
        kind := fields.DISTRIBUTIONS.get(str(value.get("distribution")))
    ):
        demand = kind(**value)
    is_valid = isinstance(demand, Distribution) and written_moments(demand) is not None
    return demand if is_valid else tabulate(demand)


class Parts(dict[str, int]):
    """The units of each part in one kit. It is never changed, so it can be hashed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _parts(value: Any) -> Parts:
    if not isinstance(value, Mapping) or not value:
        example = "{ frame = 1, wheel = 2 }"
        raise InputError(f"must give each part's units, as in {example}, not {brief(value)}.")
    units = number(1, limits.UNITS_OF_A_PART, whole=True)
    return Parts({check_name(name): checked(name, x, units) for name, x in value.items()})


class Node(Table):
    """A stock point in a network: a place in a chain, or an item in a catalogue.

    Parameters
    ----------
    supplier
        The name of the node that supplies it. By default, the outside supplier.
    parts
        In place of `supplier`: the nodes that it is assembled from, and the units of each.
    lead_time
        Periods from shipment to arrival, or a distribution. By default, the scenario's.
    order_delay
        The periods that an order takes to reach the supplier.
    initial_inventory
        Net inventory at the start.
    initial_pipeline
        The shipments that arrive in periods 1, 2, and so on.
    initial_orders
        The orders that reach the supplier in periods 1, 2, and so on. Each waits for a shipping
        day. If the supplier is a node, the last is rounded up so that they total whole packs.
    yield_rate
        The chance that a unit arrives good.
    costs, orders
        As in a scenario, whose own are the defaults, key by key.
    demand
        Customers' demand. A node has it exactly if it supplies no other node.
    capacity
        The most that can be shipped to it in a period: a number or a distribution. It is not
        announced.
    backup
        A second supplier, outside or another node. Its policy may then return a pair.
    storage
        The units that its own space holds. Each further one costs `costs.overflow`.
    shelf_life, issuing
        As in a scenario, for a node with customers.
    recovery_time
        The periods that it would take to restart after a shutdown. Only `survive` reads it.

    Examples
    --------
    >>> Node(supplier="depot", demand={"distribution": "poisson", "mean": 3}).supplier
    'depot'
    """

    supplier: Annotated[str | None, PlainValidator(optional(check_name))] = None
    parts: Annotated[Mapping[str, int] | None, PlainValidator(optional(_parts))] = None
    lead_time: fields.NodeLeadTime = None
    order_delay: Annotated[int, PlainValidator(number(0, limits.LEAD_TIME, whole=True))] = 0
    initial_inventory: fields.Inventory = 0
    initial_pipeline: fields.Shipments = ()
    initial_orders: fields.Shipments = ()
    yield_rate: fields.Share = 1
    costs: Annotated[NodeCosts, _own(NodeCosts)] = NodeCosts()
    orders: Annotated[NodeOrders, _own(NodeOrders)] = NodeOrders()
    demand: Annotated[fields.Demand, WrapValidator(_untabulated)] = None
    capacity: fields.NodeCapacity = None
    backup: Backup | None = None
    storage: fields.Storage = None
    shelf_life: fields.ShelfLife = None
    issuing: fields.Issuing = "oldest"
    recovery_time: fields.RecoveryTime = None


class Nodes(Mapping[str, Node]):
    """Nodes by name. Their order counts, since it breaks ties and addresses the random streams."""

    def __init__(self, nodes: Mapping[str, Node]) -> None:
        self._nodes = dict(nodes)

    def __getitem__(self, name: str) -> Node:
        return self._nodes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._nodes)

    def __len__(self) -> int:
        return len(self._nodes)

    def __eq__(self, other: object) -> bool:
        if other is self:
            return True
        if not isinstance(other, Mapping) or len(other) != len(self):
            return False
        return list(self.items()) == list(other.items())

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return repr(self._nodes)

    def __reduce__(self) -> tuple[Any, ...]:
        return Nodes, (self._nodes,)  # Without the hash, which differs between processes.

    @cached_property
    def _hash(self) -> int:
        return hash(tuple(self._nodes.items()))

    def find(self, name: str) -> str:
        """The node that `name` means: as it is spelt or, if that is clear, in any letter case."""
        if name in self._nodes:
            return name
        alike = [each for each in self._nodes if each.lower() == name.strip().lower()]
        if len(alike) != 1:
            hint = suggest(name, self._nodes) if self._nodes else "This scenario has no nodes."
            raise InputError(f"no node is called {brief(name)}. {hint}")
        return alike[0]


def check_nodes(value: Any) -> Nodes:
    if isinstance(value, Nodes):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"must give each node a table, as in [nodes.depot], not {brief(value)}.")
    if len(value) > limits.NODES:
        raise InputError(f"there are {len(value):,} nodes, and the limit is {limits.NODES:,}.")
    nodes = {}
    for name, node in value.items():
        if checked("", name, check_name) == EVERY_NODE:
            raise InputError(f"{EVERY_NODE!r} stands for every node, so it cannot name one.")
        if not isinstance(node, Node | Mapping):
            raise BadKeyError(name, f"must be a table of keys, not {brief(node)}.")
        try:
            nodes[name] = node if isinstance(node, Node) else Node(**node)
        except BadKeyError as error:
            raise error.within(name) from None
    return Nodes(nodes)
