"""The distributions that a scenario can give to demand, capacity and lead time."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from scenarios import families, limits
from scenarios.distribution_base import Distribution
from scenarios.errors import InputError, brief
from scenarios.pmf import Pmf
from scenarios.table import Check, is_list, list_of, number, optional

# Probabilities may miss 1 by this much, as 0.33 three times does.
ROUNDING = 0.01 + 1e-12

_amount = number(0, limits.QUANTITY)
whole_units = number(0, limits.QUANTITY, whole=True)
_probability = number(0, 1)


def chances(value: Any) -> tuple[float, ...]:
    entries: tuple[float, ...] = list_of(_probability)(value)
    if abs(sum(entries) - 1) > ROUNDING:
        raise InputError(f"{brief(entries)} sums to {sum(entries):.6g}. Make it sum to 1.")
    return entries


def _per_period(check: Check) -> Check:
    """A check for one value, or for a list with one entry a period."""

    def check_either(value: Any) -> Any:
        if isinstance(value, str) and "," in value:
            raise InputError(f"{brief(value)} is text. A list has brackets, as in [5, 15].")
        return list_of(check)(value) if is_list(value) else check(value)

    return check_either


Amounts = Annotated[float | Sequence[float], PlainValidator(_per_period(_amount))]
Units = Annotated[int | Sequence[int], PlainValidator(_per_period(whole_units))]
Probabilities = Annotated[float | Sequence[float], PlainValidator(_per_period(_probability))]
Spreads = Annotated[float | Sequence[float] | None, PlainValidator(optional(_per_period(_amount)))]


class _MeanAndSpread(Distribution):
    mean: Amounts = Field(kw_only=False)
    cv: Spreads = None
    sd: Spreads = Field(default=None, kw_only=False)

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if (self.cv is None) == (self.sd is None):
            raise InputError("give either cv or sd, and not both.")
        return self

    def superseded(self, key: str, value: object) -> set[str]:
        return {"cv", "sd"} if key in ("cv", "sd") else set()


class Normal(_MeanAndSpread):
    """A normal, rounded to whole units and cut at zero, which raises its mean.

    Parameters
    ----------
    mean
        One number, or a list with one entry a period, which repeats.
    sd, cv
        The spread, as a standard deviation or as a share of the mean. Give one. It may be a list.

    Examples
    --------
    >>> round(Normal([10, 30], cv=0.1).average)
    20
    """

    distribution: Literal["normal"] = "normal"

    def build(self, *arguments: Any) -> Pmf:
        mean, cv, sd = arguments
        return families.normal(mean, mean * cv if sd is None else sd)


class NegativeBinomial(_MeanAndSpread):
    """Counts whose variance is above their mean.

    Parameters
    ----------
    mean
        One number, or a list with one entry a period, which repeats.
    sd, cv
        The spread, as a standard deviation or as a share of the mean. Give one. It may be a list.

    Examples
    --------
    >>> round(NegativeBinomial(2, 3).pmfs()[0].variance)
    9
    """

    distribution: Literal["negative_binomial"] = "negative_binomial"

    def build(self, *arguments: Any) -> Pmf:
        mean, cv, sd = arguments
        return families.negative_binomial(mean, mean * cv if sd is None else sd)


class Poisson(Distribution):
    """Counts whose variance equals their mean.

    Parameters
    ----------
    mean
        One number, or a list with one entry a period, which repeats.

    Examples
    --------
    >>> round(Poisson([4, 4, 10]).average)
    6
    """

    distribution: Literal["poisson"] = "poisson"
    mean: Amounts = Field(kw_only=False)

    def build(self, *arguments: Any) -> Pmf:
        return families.poisson(*arguments)


class Uniform(Distribution):
    """Every whole number from `low` to `high`, both included, with equal chance.

    Parameters
    ----------
    low, high
        Each a number, or a list with one entry a period, which repeats.

    Examples
    --------
    >>> Uniform(1, 4).average
    2.5
    """

    distribution: Literal["uniform"] = "uniform"
    low: Units = Field(kw_only=False)
    high: Units = Field(kw_only=False)

    def build(self, *arguments: Any) -> Pmf:
        return families.uniform(*arguments)


class Constant(Distribution):
    """No randomness.

    Parameters
    ----------
    value
        The quantity, or a list with one entry a period, which repeats.

    Examples
    --------
    >>> Constant([4, 8]).average
    6.0
    """

    distribution: Literal["constant"] = "constant"
    value: Units = Field(kw_only=False)

    def build(self, *arguments: Any) -> Pmf:
        return Pmf.certain(*arguments)


class TwoPoint(Distribution):
    """All or nothing.

    Parameters
    ----------
    value
        The quantity unless it is 0, or a list with one entry a period, which repeats.
    availability
        The chance of `value`, or a list of them.

    Examples
    --------
    >>> TwoPoint(10, 0.8).average
    8.0
    """

    distribution: Literal["two_point"] = "two_point"
    value: Units = Field(kw_only=False)
    availability: Probabilities = Field(kw_only=False)

    def build(self, *arguments: Any) -> Pmf:
        value, availability = arguments
        return Pmf.of([0, value], [1 - availability, availability])


class Discrete(Distribution):
    """Any quantities, each with its chance.

    Parameters
    ----------
    values
        Whole numbers, in any order. Repeated ones add up.
    probabilities
        One for each value.

    Examples
    --------
    >>> Discrete([0, 8], [0.25, 0.75]).average
    6.0
    """

    distribution: Literal["discrete"] = "discrete"
    values: Annotated[Sequence[int], PlainValidator(list_of(whole_units))] = Field(kw_only=False)
    probabilities: Annotated[Sequence[float], PlainValidator(chances)] = Field(kw_only=False)

    @model_validator(mode="after")
    def _one_probability_each(self) -> Self:
        if len(self.values) != len(self.probabilities):
            counts = f"{len(self.values)} values and {len(self.probabilities)} probabilities"
            raise InputError(f"there are {counts}. Give one probability for each value.")
        return self

    def parameters(self) -> tuple[Any, ...]:
        return ()

    def build(self, *arguments: Any) -> Pmf:
        return Pmf.of(self.values, self.probabilities)
