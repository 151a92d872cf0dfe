"""A Markov chain with a `start` differs from period to period, so it must know the run's length."""

from collections.abc import Mapping
from typing import Any

from scenarios.errors import brief
from scenarios.markov import Markov
from scenarios.table import BadKeyError, Table, checked


def timed_chains(table: Table, horizon: int | None, path: str = "") -> dict[str, Any]:
    """The table's chains that have a `start`, by key, each told how long it runs."""
    chains = {key: x.over(horizon) for key, x in table if isinstance(x, Markov) and x.start}
    for key, chain in chains.items():
        checked(path + key, chain, Markov.pmfs)
    return chains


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
