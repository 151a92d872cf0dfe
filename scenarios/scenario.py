"""The scenario: one supplier, one pipeline and one retailer, described completely."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import PlainValidator, StrictStr, model_validator

from scenarios import distributions, limits
from scenarios.changes import apply_changes, flatten
from scenarios.disruptions import Announcements, Shock, Stress, check_name
from scenarios.distributions import Distribution
from scenarios.errors import InputError, brief, suggest
from scenarios.pmf import UNLIMITED, Pmf, round_half_up
from scenarios.recorded import History
from scenarios.table import UNKNOWN_KEY, BadKeyError, Table, is_word, number, optional

VERSION = 1

DISTRIBUTIONS: dict[str, type[Distribution]] = {
    "normal": distributions.Normal,
    "poisson": distributions.Poisson,
    "negative_binomial": distributions.NegativeBinomial,
    "uniform": distributions.Uniform,
    "constant": distributions.Constant,
    "two_point": distributions.TwoPoint,
    "discrete": distributions.Discrete,
    "history": History,
    "markov": distributions.Markov,
}
# These say what is being measured, so an actual world cannot change them.
_FIXED_BY_PLAN = ("periods", "discount", "aci_horizon")
_NO_LIMIT = (Pmf.certain(UNLIMITED),)


def _distribution(value: Any) -> Distribution:
    if isinstance(value, Mapping):
        name = str(value.get("distribution", "")).strip().lower()
        if name not in DISTRIBUTIONS:
            problem = f"{brief(name)} is unknown" if name else "this key is missing"
            raise BadKeyError("distribution", f"{problem}. {suggest(name, DISTRIBUTIONS)}")
        value = DISTRIBUTIONS[name](**{**value, "distribution": name})
    if not isinstance(value, Distribution):
        example = '{distribution = "constant", value = 10}'
        raise InputError(f"must be a table such as {example}, not {brief(value)}.")
    value.pmfs()  # Any fault in the parameters shows now, under this key.
    return value


def _demand(value: Any) -> Distribution:
    demand = _distribution(value)
    if isinstance(demand, distributions.Markov) and "unlimited" in demand.values:
        raise InputError('only capacity can be "unlimited".')
    return demand


def _capacity(value: Any) -> Distribution | None:
    return None if value is None or is_word(value, "unlimited") else _distribution(value)


def _lead_time(value: Any) -> int | Distribution:
    check = number(0, limits.LEAD_TIME, whole=True)
    if not isinstance(value, Mapping | Distribution):
        return int(check(value))
    lead_time = _demand(value)
    check(max(int(pmf.values[-1]) for pmf in lead_time.pmfs()))
    return lead_time


def _periods(value: Any) -> Any:
    if is_word(value, "infinite"):
        return "infinite"
    try:
        return number(1, limits.PERIODS, whole=True)(value)
    except InputError as error:
        raise InputError(f'{error} For the long run, write "infinite".') from None


def _version(value: Any) -> int:
    if number(1, 10**6, whole=True)(value) != VERSION:
        raise InputError(
            f"this acisim reads scenario files of version {VERSION}, not {brief(value)}. "
            "Upgrade acisim to read a newer one."
        )
    return VERSION


# Without a cost on each side there is no best level, so these must be above zero.
_rate = number(0, limits.COST, above=True)
_Shortage = Annotated[float | None, PlainValidator(optional(_rate))]
_OrderCost = Annotated[float, PlainValidator(number(0, limits.COST))]
_Share = Annotated[float, PlainValidator(number(0, 1, above=True))]


class Costs(Table):
    """Costs a unit and a period. Unmet demand is either backordered or lost."""

    holding: Annotated[float, PlainValidator(_rate)]
    backorder: _Shortage = None
    lost_sale: _Shortage = None
    fixed_order: _OrderCost = 0
    unit: _OrderCost = 0

    @model_validator(mode="after")
    def _one_shortage_cost(self) -> Self:
        if (self.backorder is None) == (self.lost_sale is None):
            raise InputError("give either backorder or lost_sale, and not both.")
        return self

    @property
    def shortage(self) -> float:
        """The cost of a unit short, whichever kind it is."""
        return self.backorder or self.lost_sale or 0.0

    def superseded(self, key: str, value: object) -> set[str]:
        return {"backorder", "lost_sale"} if key in ("backorder", "lost_sale") else set()


class Scenario(Table):
    """A validated, immutable inventory problem. Its fields are a scenario file's keys."""

    version: Annotated[int, PlainValidator(_version)] = VERSION
    name: Annotated[str, PlainValidator(check_name)] = "scenario"
    description: StrictStr = ""
    periods: Annotated[int | Literal["infinite"], PlainValidator(_periods)]
    lead_time: Annotated[int | Distribution, PlainValidator(_lead_time)] = 0
    aci_horizon: Annotated[int, PlainValidator(number(0, limits.ACI_HORIZON, whole=True))] = 0
    discount: _Share = 1
    initial_inventory: Annotated[
        int, PlainValidator(number(-limits.QUANTITY, limits.QUANTITY, whole=True))
    ] = 0
    yield_rate: _Share = 1
    costs: Costs
    demand: Annotated[Distribution, PlainValidator(_demand)]
    capacity: Annotated[Distribution | None, PlainValidator(_capacity)] = None
    announcements: Announcements = Announcements()
    shocks: tuple[Shock, ...] = ()
    stresses: tuple[Stress, ...] = ()

    if not TYPE_CHECKING:  # Type checkers should go on seeing the fields as the arguments.

        def __init__(self, /, **entries: Any) -> None:
            try:
                super().__init__(**entries)
            except BadKeyError as error:
                raise _if_misplaced(error) from None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.lost_sales and self.initial_inventory < 0:
            problem = f"{self.initial_inventory} is a backlog, which lost sales rule out."
            raise BadKeyError("initial_inventory", f"{problem} Start at 0 or above.")
        if self.horizon is None and self.cycle > limits.PERIODS:
            raise InputError(
                f"the seasons repeat together only every {self.cycle:,} periods, and the limit "
                f"is {limits.PERIODS:,}. Give the lists the same length."
            )
        names = [stress.name for stress in self.stresses]
        if twice := [name for name in names if names.count(name) > 1]:
            raise BadKeyError("stresses", f"two are named {brief(twice[0])}. Rename one.")
        return self

    def with_changes(self, changes: Mapping[str, Any]) -> Self:
        """A copy with keys changed, as in `with_changes({"capacity.cv": 0.7})`."""
        changes = flatten(changes)
        if self.capacity is None and not {"capacity", "capacity.distribution"} & set(changes):
            for key in changes:
                if key.startswith("capacity."):
                    mend = "Set capacity.distribution too."
                    raise BadKeyError(key, f"capacity is unlimited in this scenario. {mend}")
        return type(self)(**apply_changes(self, changes, DISTRIBUTIONS))

    def under(self, stress: Stress) -> Self:
        """The actual world that `stress` makes of this plan."""
        actual = self.with_changes(stress.actual)
        for key in _FIXED_BY_PLAN:
            if getattr(actual, key) != getattr(self, key):
                late = " For late announcements, set announcements.delay." * (key == "aci_horizon")
                raise BadKeyError(key, f"the actual world cannot differ from the plan here.{late}")
        return actual.with_changes({"shocks": actual.shocks + stress.shocks})

    def to_dict(self) -> dict[str, Any]:
        return {"version": self.version, **super().to_dict()}

    @property
    def horizon(self) -> int | None:
        """The number of ordering periods, or None in the long run."""
        return None if self.periods == "infinite" else self.periods

    @property
    def lost_sales(self) -> bool:
        return self.costs.lost_sale is not None

    @property
    def mean_lead_time(self) -> int:
        """The L that policies plan with, and that sets the costed periods."""
        if isinstance(self.lead_time, int):
            return self.lead_time
        return round_half_up(self.lead_time.average)

    @property
    def cycle(self) -> int:
        """The number of periods after which every season repeats."""
        parts = (self.demand, self.capacity, self.lead_time)
        return math.lcm(*(len(part.pmfs()) for part in parts if isinstance(part, Distribution)))

    def capacity_pmfs(self) -> tuple[Pmf, ...]:
        return _NO_LIMIT if self.capacity is None else self.capacity.pmfs()


def _if_misplaced(error: BadKeyError) -> BadKeyError:
    """Point a key that is unknown where it stands to the table that it belongs in."""
    table, _, key = error.key.rpartition(".")
    homes: dict[str, type[Table]] = {
        "costs": Costs,
        "announcements": Announcements,
        "demand": distributions.Normal,
    }
    if error.problem.startswith(UNKNOWN_KEY):
        if table and key in Scenario.model_fields:
            return BadKeyError(error.key, f"{UNKNOWN_KEY} Put {key} above the first [table].")
        for home, kind in homes.items():
            if not table and key in kind.model_fields:
                return BadKeyError(key, f"{UNKNOWN_KEY} Did you mean '{home}.{key}'?")
    return error
