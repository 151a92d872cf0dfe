"""The numbers that steer a simulation, and their limits."""

from typing import Any

from scenarios.fields import one_of
from scenarios.table import checked, number

LARGEST_SEED = 10**18
MOST_REPLICATIONS = 10**7
MOST_PERIODS = 10**12

# Replications from these on are kept for trial runs, so that no reported figure shares their draws.
PILOT_REPLICATIONS = 2**40
TUNING_REPLICATIONS = 2**41
SERVICE_REPLICATIONS = 2**42

_CHECKS = {
    "seed": number(0, LARGEST_SEED, whole=True),
    "replication": number(1, PILOT_REPLICATIONS - 1, whole=True),
    "replications": number(1, MOST_REPLICATIONS, whole=True),
    "length": number(1, MOST_PERIODS, whole=True),
    "warmup": number(0, MOST_PERIODS, whole=True),
    "max_periods": number(1, MOST_PERIODS, whole=True),
    "workers": number(1, 1024, whole=True),
    "confidence": number(0.5, 0.9999),
    "fill_rate": number(0, 1, above=True),
    "in_stock_rate": number(0, 1, above=True),
    "objective": one_of("mean", "cvar"),
    "tail": number(0.001, 0.999),
    "precision": number(0, 0.999, above=True),
}


def check(name: str, value: Any) -> Any:
    """`value`, if it suits the setting called `name`."""
    return checked(name, value, _CHECKS[name])
