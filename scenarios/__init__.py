"""The problem: distributions, scenarios, their files, and histories to fit them from."""

import importlib
from typing import TYPE_CHECKING, Any

from scenarios.costs import Costs
from scenarios.disruptions import Announcements, Shock, Stress
from scenarios.distributions import (
    Constant,
    Discrete,
    Markov,
    NegativeBinomial,
    Normal,
    Poisson,
    TwoPoint,
    Uniform,
)
from scenarios.errors import InputError
from scenarios.files import load, names, to_toml
from scenarios.nodes import Node
from scenarios.orders import Orders
from scenarios.properties import DivergenceError
from scenarios.recorded import History
from scenarios.scenario import Scenario
from scenarios.shadowing import check_not_hidden

if TYPE_CHECKING:
    from scenarios.fitting.fit import Fit, fit
    from scenarios.reading.reader import read_history
    from scenarios.reading.records import Records

check_not_hidden("policies", "simulator")

__all__ = [
    "Announcements",
    "Constant",
    "Costs",
    "Discrete",
    "DivergenceError",
    "Fit",
    "History",
    "InputError",
    "Markov",
    "NegativeBinomial",
    "Node",
    "Normal",
    "Orders",
    "Poisson",
    "Records",
    "Scenario",
    "Shock",
    "Stress",
    "TwoPoint",
    "Uniform",
    "fit",
    "load",
    "names",
    "read_history",
    "to_toml",
]

# Reading and fitting are most of this package, and most runs need neither.
_ON_FIRST_USE = {
    "Fit": "fitting.fit",
    "Records": "reading.records",
    "fit": "fitting.fit",
    "read_history": "reading.reader",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'scenarios' has no attribute {name!r}")
        return getattr(importlib.import_module(f"scenarios.{_ON_FIRST_USE[name]}"), name)


def __dir__() -> list[str]:
    return __all__
