"""A network's nodes as they are written, before defaults are filled in and suppliers looked up."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, PlainValidator

from scenarios import fields, limits
from scenarios.backup import Backup
from scenarios.costs import NodeCosts
from scenarios.errors import InputError, brief, suggest
from scenarios.orders import NodeOrders
from scenarios.table import Table, checked, number, optional

EVERY_NODE = "*"
T = TypeVar("T")


class ByName(Mapping[str, T]):
    """A value for each node, frozen. The order counts: it breaks ties, and addresses the draws."""

    def __init__(self, values: Mapping[str, T]) -> None:
        self._values = dict(values)

    def __getitem__(self, name: str) -> T:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping) or len(other) != len(self):
            return False
        return other is self or list(self.items()) == list(other.items())

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return repr(self._values)

    def __reduce__(self) -> tuple[Any, ...]:
        return ByName, (self._values,)  # Without the hash, which differs between processes.

    @cached_property
    def _hash(self) -> int:
        return hash(tuple(self._values.items()))

    def find(self, name: str) -> str:
        """The node that `name` means: as it is spelt or, if that is clear, in any letter case."""
        if name in self._values:
            return name
        alike = [each for each in self if each.lower() == name.strip().lower()]
        if len(alike) != 1:
            hint = suggest(name, self) if self else "This scenario has no nodes."
            raise InputError(f"no node is called {brief(name)}. {hint}")
        return alike[0]


def _given_keys(table: Any) -> Any:
    """Of a `Costs` or an `Orders`, only the keys that were given overrule the network's."""
    if isinstance(table, Table):
        return {key: getattr(table, key) for key in table.model_fields_set}
    return table


def _parts(value: Any) -> ByName[int]:
    if not isinstance(value, Mapping) or not value:
        example = "{ frame = 1, wheel = 2 }"
        raise InputError(f"must give each part's units, as in {example}, not {brief(value)}.")
    units = number(1, limits.UNITS_OF_A_PART, whole=True)
    return ByName({fields.check_name(name): checked(name, x, units) for name, x in value.items()})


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

    supplier: fields.OptionalName = None
    parts: Annotated[Mapping[str, int] | None, PlainValidator(optional(_parts))] = None
    lead_time: fields.NodeLeadTime = None
    order_delay: fields.Delay = 0
    initial_inventory: fields.Inventory = 0
    initial_pipeline: fields.Shipments = ()
    initial_orders: fields.Shipments = ()
    yield_rate: fields.Share = 1
    costs: Annotated[NodeCosts, BeforeValidator(_given_keys)] = NodeCosts()
    orders: Annotated[NodeOrders, BeforeValidator(_given_keys)] = NodeOrders()
    demand: fields.NodeDemand = None
    capacity: fields.NodeCapacity = None
    backup: Backup | None = None
    storage: fields.Limit = None
    shelf_life: fields.ShelfLife = None
    issuing: fields.Issuing = "oldest"
    recovery_time: fields.RecoveryTime = None


def check_nodes(value: Any) -> ByName[Node]:
    """Validated nodes, from `Node`s or from their keys. Those of a scenario pass at once."""
    if isinstance(value, ByName):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"must give each node a table, as in [nodes.depot], not {brief(value)}.")
    if len(value) > limits.NODES:
        raise InputError(f"there are {len(value):,} nodes, and the limit is {limits.NODES:,}.")
    if EVERY_NODE in map(fields.check_name, value):
        raise InputError(f"{EVERY_NODE!r} stands for every node, so it cannot name one.")
    return ByName({name: checked(name, node, _as_node) for name, node in value.items()})


def _as_node(value: Any) -> Node:
    if not isinstance(value, Node | Mapping):
        raise InputError(f"must be a table of keys, not {brief(value)}.")
    return value if isinstance(value, Node) else Node(**value)
