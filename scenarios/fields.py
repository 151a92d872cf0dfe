"""The kinds of value that a scenario and its nodes have in common, each with its check."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from scenarios import distributions, limits
from scenarios.distribution_base import Distribution
from scenarios.distributions import whole_units
from scenarios.errors import InputError, brief, suggest
from scenarios.markov import Markov
from scenarios.moments import written_moments
from scenarios.recorded import History
from scenarios.table import BadKeyError, Check, is_list, is_word, list_of, number, optional

DISTRIBUTIONS: dict[str, type[Distribution]] = {
    "normal": distributions.Normal,
    "poisson": distributions.Poisson,
    "negative_binomial": distributions.NegativeBinomial,
    "uniform": distributions.Uniform,
    "constant": distributions.Constant,
    "two_point": distributions.TwoPoint,
    "discrete": distributions.Discrete,
    "history": History,
    "markov": Markov,
}
_delay = number(0, limits.LEAD_TIME, whole=True)
_duration = number(0, limits.PERIODS, whole=True)


def check_name(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or len(value) > 200:
        raise InputError(f"must be text of 1 to 200 characters, not {brief(value)}.")
    return value


def _untabulated(value: Any) -> Distribution:
    if isinstance(value, Mapping):
        name = str(value.get("distribution", "")).strip().lower()
        if name not in DISTRIBUTIONS:
            problem = f"{brief(name)} is unknown" if name else "this key is missing"
            raise BadKeyError("distribution", f"{problem}. {suggest(name, DISTRIBUTIONS)}")
        return DISTRIBUTIONS[name](**{**value, "distribution": name})
    if not isinstance(value, Distribution):
        example = '{distribution = "constant", value = 10}'
        raise InputError(f"must be a table such as {example}, not {brief(value)}.")
    return value


def _distribution(value: Any) -> Distribution:
    distribution = _untabulated(value)
    distribution.pmfs()  # Any fault in the parameters shows now, under this key.
    return distribution


def _demand(value: Any) -> Distribution:
    demand = _distribution(value)
    if isinstance(demand, Markov) and "unlimited" in demand.values:
        raise InputError('only capacity can be "unlimited".')
    return demand


def _node_demand(value: Any) -> Distribution:
    """One whose moments show it to be valid is tabulated only once something needs that."""
    demand = _untabulated(value)
    return _demand(demand) if written_moments(demand) is None else demand


def _node_capacity(value: Any) -> Distribution:
    is_table = isinstance(value, Mapping | Distribution | str)
    return _distribution(value if is_table else {"distribution": "constant", "value": value})


def _lead_time(value: Any) -> int | Distribution:
    if not isinstance(value, Mapping | Distribution):
        return int(_delay(value))
    lead_time = _demand(value)
    _delay(max(int(pmf.values[-1]) for pmf in lead_time.pmfs()))
    return lead_time


def _or_unlimited(check: Check) -> Check:
    return optional(lambda value: None if is_word(value, "unlimited") else check(value))


def _shipments(value: Any) -> tuple[int, ...]:
    if is_list(value) and len(value) == 0:
        return ()
    return tuple(list_of(whole_units, limits.LEAD_TIME)(value))


def one_of(*words: str) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        for word in words:
            if is_word(value, word):
                return word
        choices = " or ".join(f'"{word}"' for word in words)
        raise InputError(f"must be {choices}, not {brief(value)}.")

    return check


Name = Annotated[str, PlainValidator(check_name)]
OptionalName = Annotated[str | None, PlainValidator(optional(check_name))]
Demand = Annotated[Distribution | None, PlainValidator(optional(_demand))]
NodeDemand = Annotated[Distribution | None, PlainValidator(optional(_node_demand))]
Capacity = Annotated[Distribution | None, PlainValidator(_or_unlimited(_distribution))]
NodeCapacity = Annotated[Distribution | None, PlainValidator(_or_unlimited(_node_capacity))]
Limit = Annotated[int | None, PlainValidator(_or_unlimited(whole_units))]
Delay = Annotated[int, PlainValidator(_delay)]
LeadTime = Annotated[int | Distribution, PlainValidator(_lead_time)]
NodeLeadTime = Annotated[int | Distribution | None, PlainValidator(optional(_lead_time))]
Inventory = Annotated[int, PlainValidator(number(-limits.QUANTITY, limits.QUANTITY, whole=True))]
Shipments = Annotated[Sequence[int], PlainValidator(_shipments)]
Share = Annotated[float, PlainValidator(number(0, 1, above=True))]
RecoveryTime = Annotated[int | None, PlainValidator(optional(_duration))]
ShelfLife = Annotated[
    int | None, PlainValidator(_or_unlimited(number(1, limits.LEAD_TIME, whole=True)))
]
Ordering = Annotated[Literal["in_turn", "together"], PlainValidator(one_of("in_turn", "together"))]
Issuing = Annotated[Literal["oldest", "newest"], PlainValidator(one_of("oldest", "newest"))]
