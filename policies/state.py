"""What a policy sees when it orders."""

import inspect
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self, cast


class State(NamedTuple):
    """What the retailer knows when it orders.

    Parameters
    ----------
    period
        Counted from 1.
    net_inventory
        Stock less backlog, before this period's arrival and demand.
    inventory_position
        Net inventory plus all that is on order.
    capacity
        The most that can be shipped now. Unlimited is `math.inf`.
    announced
        The capacities of the next periods. It shrinks at the end of a finite run.
    pipeline
        The shipments on their way, oldest first, zeros included.
    last_demand
        The previous period's, or None in period 1.

    Examples
    --------
    >>> State(1, net_inventory=4, inventory_position=9, capacity=10, announced=(0, 10)).pipeline
    ()
    """

    period: int
    net_inventory: int
    inventory_position: int
    capacity: float
    announced: tuple[float, ...]
    pipeline: tuple[int, ...] = ()
    last_demand: int | None = None

    @property
    def stock_by_age(self) -> tuple[int, ...]:
        """Empty, since these goods keep. See `PerishableState`."""
        return ()


class _WiderState(State):
    """A `State` with further attributes. It still unpacks into the same seven fields."""

    stock_by_age: tuple[int, ...] = ()

    def _with_ages(self, stock_by_age: Sequence[int]) -> Self:
        if stock_by_age:
            self.stock_by_age = tuple(stock_by_age)
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self), *vars(self).values()

    def __repr__(self) -> str:
        more = ", ".join(f"{field}={value!r}" for field, value in vars(self).items())
        return f"{type(self).__name__}({State(*self)}, {more})"

    def _replace(self, **changes: Any) -> Self:
        more = [changes.pop(field, value) for field, value in vars(self).items()]
        return type(self)(State(*self)._replace(**changes), *more)  # type: ignore[arg-type]


class PerishableState(_WiderState):
    """What a retailer knows whose goods expire: a `State`, and the age of its stock.

    Every other state has `stock_by_age` too. It is empty where goods keep.

    Parameters
    ----------
    state
        The fields of a `State`, in order.
    stock_by_age
        The stock, oldest first, with an entry for each period of the shelf life. The first
        expires at this period's close. The last is 0, but for the opening stock in period 1.

    Examples
    --------
    >>> PerishableState(State(2, 4, 9, 10, ()), stock_by_age=(1, 3, 0)).stock_by_age[0]
    1
    """

    def __new__(cls, state: Sequence[Any], stock_by_age: Sequence[int] = ()) -> Self:
        return tuple.__new__(cls, state)._with_ages(stock_by_age)


class NodeState(_WiderState):
    """What a node of a network knows: a `State`, and a little more.

    Its `net_inventory` is stock less what it owes. Its `inventory_position` adds the shipments on
    their way, its orders on their way up, and what its supplier owes it. Its `last_demand` is the
    orders that reached it last period.

    Parameters
    ----------
    state
        The fields of a `State`, in order.
    node
        The node's name.
    orders_on_way
        The units that it has ordered and that its supplier has not yet heard of.
    outside_capacity
        What the outside supplier can ship now, to all the top nodes together.
    stock_by_age
        As in a `PerishableState`.

    Examples
    --------
    >>> NodeState(State(1, 4, 9, 10, ()), node="depot").node
    'depot'
    """

    node: str
    orders_on_way: int
    outside_capacity: float

    def __new__(
        cls,
        state: Sequence[Any],
        node: str,
        orders_on_way: int = 0,
        outside_capacity: float = math.inf,
        stock_by_age: Sequence[int] = (),
    ) -> Self:
        new = tuple.__new__(cls, state)
        new.node, new.orders_on_way, new.outside_capacity = node, orders_on_way, outside_capacity
        return new._with_ages(stock_by_age)


NODE_FIELDS = tuple(inspect.get_annotations(NodeState))  # Those beyond the fields of a `State`.


class BackupState(_WiderState):
    """What a retailer with a backup supplier knows: a `State`, and a little more.

    Its `inventory_position` counts both pipelines. `capacity`, `announced` and `pipeline` are the
    main supplier's.

    Parameters
    ----------
    state
        The fields of a `State`, in order.
    backup_pipeline
        The backup's shipments on their way, oldest first, zeros included.
    backup_capacity
        The most that the backup can ship now. Unlimited is `math.inf`.
    stock_by_age
        As in a `PerishableState`.

    Examples
    --------
    >>> BackupState(State(1, 4, 9, 10, ()), backup_pipeline=(5,)).backup_capacity
    inf
    """

    backup_pipeline: tuple[int, ...]
    backup_capacity: float

    def __new__(
        cls,
        state: Sequence[Any],
        backup_pipeline: tuple[int, ...] = (),
        backup_capacity: float = math.inf,
        stock_by_age: Sequence[int] = (),
    ) -> Self:
        new = tuple.__new__(cls, state)
        new.backup_pipeline, new.backup_capacity = backup_pipeline, backup_capacity
        return new._with_ages(stock_by_age)


BACKUP_FIELDS = tuple(inspect.get_annotations(BackupState))


class NodeBackupState(NodeState, BackupState):  # type: ignore[misc]
    """What a node with a backup knows: the fields of both."""

    def __new__(
        cls,
        state: Sequence[Any],
        node: str,
        orders_on_way: int,
        outside_capacity: float,
        backup_pipeline: tuple[int, ...],
        backup_capacity: float,
        stock_by_age: Sequence[int] = (),
    ) -> Self:
        new = NodeState.__new__(cls, state, node, orders_on_way, outside_capacity)
        new.backup_pipeline, new.backup_capacity = backup_pipeline, backup_capacity
        return new._with_ages(stock_by_age)


def state_class(is_node: bool, has_backup: bool, has_shelf_life: bool) -> type[State]:
    if is_node:
        return NodeBackupState if has_backup else NodeState
    return BackupState if has_backup else PerishableState if has_shelf_life else State


def widened(
    state: State, of_node: Sequence[Any], of_backup: Sequence[Any], stock_by_age: Sequence[int]
) -> State:
    """`state` with whichever of these further fields are not empty."""
    if not (of_node or of_backup or stock_by_age):
        return state
    kind: Any = state_class(bool(of_node), bool(of_backup), bool(stock_by_age))
    return cast(State, kind(state, *of_node, *of_backup, stock_by_age))
