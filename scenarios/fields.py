"""The kinds of value that a scenario and its nodes have in common, each with its check."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from scenarios import distributions, limits
from scenarios.distribution_base import Distribution
from scenarios.errors import InputError, brief, suggest
from scenarios.markov import Markov
from scenarios.recorded import History
from scenarios.table import BadKeyError, is_list, is_word, list_of, number, optional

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
    if isinstance(demand, Markov) and "unlimited" in demand.values:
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


def _node_capacity(value: Any) -> Distribution | None:
    if isinstance(value, Mapping | Distribution | str | None):
        return _capacity(value)
    return _distribution({"distribution": "constant", "value": value})


def _shipments(value: Any) -> tuple[int, ...]:
    if is_list(value) and len(value) == 0:
        return ()
    return tuple(list_of(number(0, limits.QUANTITY, whole=True), limits.LEAD_TIME)(value))


def one_of(*words: str) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        for word in words:
            if is_word(value, word):
                return word
        choices = " or ".join(f'"{word}"' for word in words)
        raise InputError(f"must be {choices}, not {brief(value)}.")

    return check


Demand = Annotated[Distribution | None, PlainValidator(optional(_demand))]
Capacity = Annotated[Distribution | None, PlainValidator(_capacity)]
NodeCapacity = Annotated[Distribution | None, PlainValidator(_node_capacity)]
LeadTime = Annotated[int | Distribution, PlainValidator(_lead_time)]
NodeLeadTime = Annotated[int | Distribution | None, PlainValidator(optional(_lead_time))]
Inventory = Annotated[int, PlainValidator(number(-limits.QUANTITY, limits.QUANTITY, whole=True))]
Shipments = Annotated[Sequence[int], PlainValidator(_shipments)]
Share = Annotated[float, PlainValidator(number(0, 1, above=True))]
Storage = Annotated[int | None, PlainValidator(optional(number(0, limits.QUANTITY, whole=True)))]
RecoveryTime = Annotated[
    int | None, PlainValidator(optional(number(0, limits.PERIODS, whole=True)))
]
ShelfLife = Annotated[int | None, PlainValidator(optional(number(1, limits.LEAD_TIME, whole=True)))]
Ordering = Annotated[Literal["in_turn", "together"], PlainValidator(one_of("in_turn", "together"))]
Issuing = Annotated[Literal["oldest", "newest"], PlainValidator(one_of("oldest", "newest"))]
