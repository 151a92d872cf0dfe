"""The parts of the SimPy model that users may replace: the supplier, pipelines and customers.

The default model is these classes as they stand.
"""

import copy
from collections.abc import Generator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from scenarios import InputError

if TYPE_CHECKING:
    import simpy


class Drawn(dict[int, Any]):
    """The scenario's draws for one block, by period. A process may still read the block before."""

    earlier: "Drawn | None" = None

    def __missing__(self, period: object) -> Any:
        if self.earlier is None or period not in self.earlier:
            raise LookupError(f"the scenario has no draw for period {period!r} now")
        return self.earlier[period]  # type: ignore[index]


class Journey(NamedTuple):
    """What the scenario has drawn for one shipment."""

    lead_time: int
    yield_rate: float
    yield_draw: float


class Actor:
    """What the three kinds share. The underscores keep ours clear of users' attributes."""

    env: "simpy.Environment"
    _address: tuple[int, ...]  # The seed, the replication, the node and the kind of actor.
    _drawn: Drawn

    def start(self) -> None:
        """Called before period 1, to set up resources and to start further processes."""

    @cached_property
    def rng(self) -> np.random.Generator:
        """This actor's own random numbers. They are the same under every policy."""
        return np.random.default_rng(self._address)


class Supplier(Actor):
    """The outside supplier. Subclass it to say what it can ship, and what it announces.

    Attributes
    ----------
    env : simpy.Environment
        The run's own. Its clock reads the period, and may be used between whole periods.
    rng : numpy.random.Generator
        It depends on the seed and the replication, and not on the policy.

    Examples
    --------
    >>> class ClosedOnSundays(Supplier):
    ...     def capacity(self, period):
    ...         return super().capacity(period) if period % 7 else 0
    >>> from acisim import trace
    >>> int(trace("outages", "myopic", actors=[ClosedOnSundays])["capacity"][6])
    0
    """

    _faults: Drawn | None = None  # For each period: the error, and what shows if it is missing.

    def capacity(self, period: int) -> float:
        """The most that can be shipped in `period`: by default, the scenario's draw.

        It is asked once for each period, in order, when that period is first announced. Unlimited
        is `math.inf`. Shocks then act on the answer.
        """
        drawn: float = self._drawn[period]
        return drawn

    def announce(self, period: int, capacity: float) -> float:
        """What buyers are told of `period`: its `capacity`, or the scenario's faulty figure."""
        if self._faults is None:
            return capacity
        error, instead = self._faults[period]
        figure: float = max(0, capacity + error) if instead is None else instead
        return figure


class Pipeline(Actor):
    """The way from its supplier to one node. Subclass it to say how shipments travel.

    Attributes
    ----------
    node : str
        The name of the node that it delivers to. Every node has a pipeline of its own.
    env : simpy.Environment
        The run's own. Its clock reads the period, and may be used between whole periods.
    rng : numpy.random.Generator
        It depends on the seed, the replication and the node, and not on the policy.

    Examples
    --------
    >>> class Customs(Pipeline):
    ...     def carry(self, units):
    ...         yield self.env.timeout(1.5)
    ...         return (yield from super().carry(units))
    >>> from acisim import trace
    >>> trace("peak-season", "base-stock:level=4", actors=[Customs])["arrived"].tolist()[:3]
    [0, 0, 4]
    """

    node: str
    _journeys: "dict[simpy.Process | None, Journey]"  # By process. None has the latest shipment's.
    _own_lead_time: float | None = None

    def carry(self, units: int) -> "Generator[simpy.Event, Any, float]":
        """A SimPy process that carries one shipment of `units`, and returns those that arrive.

        By default it waits `lead_time`. A shipment of period t that takes d arrives in period
        t + ceil(d), and may overtake others. The scenario's yield then acts on what it returns.
        """
        yield self.env.timeout(self.lead_time)
        return units

    @property
    def lead_time(self) -> float:
        """The scenario's, as drawn for the shipment that is being carried. It may be set."""
        return self._journey().lead_time if self._own_lead_time is None else self._own_lead_time

    @lead_time.setter
    def lead_time(self, periods: float) -> None:
        self._own_lead_time = periods

    def _journey(self) -> Journey:
        return self._journeys.get(self.env.active_process) or self._journeys[None]


class Customers(Actor):
    """Those who buy at one node. Subclass it to say what they ask for, and how they react.

    Attributes
    ----------
    node : str
        The name of the node that they buy at. Every node with demand has customers of its own.
    env : simpy.Environment
        The run's own. Its clock reads the period, and may be used between whole periods.
    rng : numpy.random.Generator
        It depends on the seed, the replication and the node, and not on the policy.

    Examples
    --------
    >>> class Growing(Customers):
    ...     def demand(self, period):
    ...         return 2 * period
    >>> from acisim import trace
    >>> trace("peak-season", "myopic", actors=[Growing])["demand"].tolist()
    [2, 4, 6, 8, 10, 12]
    """

    node: str

    def demand(self, period: int) -> int:
        """The units asked for in `period`: by default, the scenario's draw. Shocks then act."""
        drawn: int = self._drawn[period]
        return drawn

    def served(self, demand: int, served: int) -> None:
        """Hear, after each period, how many units of its `demand` were `served` from stock."""


# Their places here address the actors' random numbers, so they never change.
KINDS = (Supplier, Pipeline, Customers)

A = TypeVar("A", Supplier, Pipeline, Customers)


class Actors(NamedTuple):
    """A user's own actor of each kind, or None: a class, or an object to copy."""

    supplier: Any = None
    pipeline: Any = None
    customers: Any = None

    def __bool__(self) -> bool:
        return any(each is not None for each in self)

    @property
    def names(self) -> list[str]:
        return [name_of(each) for each in self if each is not None]

    def new(self, kind: type[A]) -> A:
        """One for a single replication, and a single node."""
        given = self[KINDS.index(kind)]
        source = kind if given is None else given
        try:
            actor: A = source() if isinstance(source, type) else copy.deepcopy(source)
        except Exception as error:
            how = "created without arguments" if isinstance(source, type) else "copied"
            raise InputError(
                f"The actor {name_of(source)!r} cannot be {how} for each replication: "
                f"{type(error).__name__}: {error}. Set it up in start(), where it has env and rng."
            ) from error
        return actor

    def refuse(self, problem: str, advice: str) -> None:
        """Stop if there are any, since they have this `problem` with what was asked for."""
        if self:
            names = ", ".join(map(repr, self.names))
            raise InputError(f"{problem} with actors of your own ({names}). {advice}")

    def refuse_exact(self) -> None:
        self.refuse("There is no exact cost", "Simulate them instead.")

    def check_engine(self, engine: str) -> None:
        if engine == "compiled":
            self.refuse("The compiled engine cannot run", "Leave the engine to auto, or use simpy.")


NO_ACTORS = Actors()


def name_of(actor: object) -> str:
    return (actor if isinstance(actor, type) else type(actor)).__name__
