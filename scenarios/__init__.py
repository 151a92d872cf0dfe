"""The problem: distributions, scenarios, their files, and histories to fit them from."""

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
from scenarios.fitting.fit import Fit, fit
from scenarios.properties import DivergenceError
from scenarios.reading.reader import read_history
from scenarios.reading.records import Records
from scenarios.recorded import History
from scenarios.scenario import Costs, Scenario
from scenarios.shadowing import check_not_hidden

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
    "Normal",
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
