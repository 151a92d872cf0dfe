"""Ways in which the actual world can depart from the plan."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, PlainValidator, StrictBool, model_validator

from scenarios import fields, limits
from scenarios.errors import InputError
from scenarios.table import Table, number, plain

Period = Annotated[int, PlainValidator(number(1, 10**9, whole=True))]
Factor = Annotated[float, PlainValidator(number(0, 1000))]


class Announcements(Table):
    """How announcements go wrong. The current period's capacity is always known truly.

    Parameters
    ----------
    noise, bias
        The standard deviation and the mean of the error in each announcement, as shares of the
        plan's mean capacity.
    delay
        How many periods late each announcement comes.
    missing
        The chance that it never comes.

    Examples
    --------
    >>> Announcements(noise=0.3).to_dict()
    {'noise': 0.3}
    """

    noise: Annotated[float, PlainValidator(number(0, 100))] = 0
    bias: Annotated[float, PlainValidator(number(-100, 100))] = 0
    delay: Annotated[int, PlainValidator(number(0, limits.ACI_HORIZON, whole=True))] = 0
    missing: Annotated[float, PlainValidator(number(0, 1))] = 0


class Shock(Table):
    """Demand or capacity multiplied over a range of periods.

    Parameters
    ----------
    first, last
        The periods that it hits, both included.
    demand, capacity
        The factors.
    announced
        If false, the supplier announces the capacity that it would have had.
    node
        In a network, it then hits only the demand at or below this node, and the capacity of
        the links into and out of it. Otherwise it hits all demand, and the outside supplier.

    Examples
    --------
    >>> Shock(first=8, last=10, capacity=0).announced
    True
    """

    first: Period
    last: Period
    demand: Factor = 1
    capacity: Factor = 1
    announced: StrictBool = True
    node: fields.OptionalName = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first > self.last:
            raise InputError(f"first ({self.first}) is after last ({self.last}). Swap them.")
        return self


class Stress(Table):
    """A world to test policies in, while they stay prepared for the plan.

    Parameters
    ----------
    name
        Shown in results.
    actual
        The keys that differ from the plan, as in `Scenario.with_changes`.
    shocks
        Each `Shock` that comes on top.

    Examples
    --------
    >>> Stress(name="Boom", actual={"demand.scale": 1.5}).name
    'Boom'
    """

    name: fields.Name
    actual: Annotated[dict[str, Any], AfterValidator(plain)] = {}  # noqa: RUF012
    shocks: tuple[Shock, ...] = ()

    def __hash__(self) -> int:
        return hash((self.name, self.shocks))
