"""A Markov chain with a `start` differs from period to period, so it must know the run's length."""

from collections.abc import Mapping
from typing import TypeVar

from scenarios.errors import brief
from scenarios.markov import Markov
from scenarios.table import BadKeyError, Table, checked

T = TypeVar("T", bound=Table)


def started_chains(table: Table) -> dict[str, Markov]:
    return {key: x for key, x in table if isinstance(x, Markov) and x.start is not None}


def time_chains(table: T, horizon: int | None, path: str = "") -> T:
    """Tell each chain with a `start`, in a table that is still being built, how long it runs."""
    for key, chain in started_chains(table).items():
        vars(table)[key] = timed = chain.over(horizon)
        checked(f"{path}.{key}".lstrip("."), timed, Markov.pmfs)
    return table


def check_starts(scenario: Table, nodes: Mapping[str, Table]) -> None:
    """Refuse a finite run whose chain would begin where it is bound to end."""
    tables = {"": scenario} | {f"nodes.{name}.": node for name, node in nodes.items()}
    for path, table in tables.items():
        for key, part in table:
            if isinstance(part, Markov) and part.needs_start:
                example = [1] + [0] * (len(part.values) - 1)
                raise BadKeyError(
                    f"{path}{key}.start",
                    "this chain leaves some states for good, so the result depends on where it "
                    f"starts. Give the chance of each state in period 1, as in {brief(example)}.",
                )
