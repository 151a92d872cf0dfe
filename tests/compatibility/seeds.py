"""Seeded runs that between them read every random stream."""

import scenarios
from policies import BaseStock
from simulator import compare, trace

_PLAN = scenarios.load("outages").with_changes({"aci_horizon": 2, "capacity.value": 11})
_CHAIN = {"distribution": "markov", "transitions": [[0.7, 0.3], [0.4, 0.6]], "scale": 1.3}
_SHOCK = {"first": 3, "last": 20}

SOURCES = {
    "demand and capacity": {},
    "a season": {"demand.mean": [2, 9, 4], "demand.shift": 1},
    "lost sales and order costs": {"costs.lost_sale": 9, "costs.fixed_order": 5, "costs.unit": 1},
    "lead time": {"lead_time": {"distribution": "uniform", "low": 0, "high": 4}},
    "yield": {"yield_rate": 0.8},
    "noise": {"announcements": {"noise": 0.4, "bias": 0.1}},
    "missing and late": {"announcements": {"missing": 0.4, "delay": 1}},
    "demand shock": {"shocks": [{**_SHOCK, "demand": 1.37}]},
    "capacity shock": {"shocks": [{**_SHOCK, "capacity": 0.55, "announced": False}]},
    "persistent demand": {"demand.persistence": 0.5},
    "persistent capacity": {"capacity.persistence": 0.5},
    "persistent lead time": {
        "lead_time": {"distribution": "uniform", "low": 0, "high": 4, "persistence": 0.5}
    },
    "Markov demand": {"demand": {**_CHAIN, "values": [2, 5]}},
    "Markov capacity": {"capacity": {**_CHAIN, "values": [9, 3]}},
    "Markov lead time": {"lead_time": {**_CHAIN, "values": [1, 2]}},
}
_POISSON = {"distribution": "poisson", "mean": 4}
_NETWORK = scenarios.Scenario(
    periods=24,
    aci_horizon=1,
    lead_time=1,
    costs={"holding": 1, "backorder": 9},
    capacity={**_POISSON, "mean": 11},
    nodes={
        "depot": {},
        "north": {"supplier": "depot", "demand": _POISSON},
        "south": {"supplier": "depot", "demand": _POISSON},
    },
)
NETWORK_SOURCES = {
    "every node's demand": {"nodes.south.demand.persistence": 0.5},
    "a node's lead time": {
        "nodes.south.lead_time": {"distribution": "uniform", "low": 0, "high": 3}
    },
    "a node's yield": {"nodes.south.yield_rate": 0.8},
    "a node's capacity": {"nodes.south.capacity": {**_POISSON, "mean": 5}},
    "a node's shock": {
        "nodes.south.capacity": {**_POISSON, "mean": 7},
        "shocks": [{**_SHOCK, "node": "south", "demand": 1.37, "capacity": 0.55}],
    },
}
BUILTINS = ["peak-season", "outages", "tight-capacity", "classroom", "weekly-retail"]
BUILTINS += ["lost-sales", "order-costs", "chain", "warehouse", "catalogue"]


def golden_trace(source, engine):
    """Each column as one line of text."""
    options = {"seed": 7, "replication": 3, "engine": engine}
    if source in SOURCES:
        table = trace(_PLAN.with_changes(SOURCES[source]), BaseStock(17), length=24, **options)
    else:
        table = trace(_NETWORK.with_changes(NETWORK_SOURCES[source]), BaseStock(14), **options)
        table = table[["demand", "shipped", "arrived", "net_inventory", "cost"]]
    return {name: " ".join(f"{cell:g}" for cell in column) for name, column in table.items()}


def golden_figures(name):
    """What the default comparison reports."""
    result = compare(name, seed=7, replications=12)
    return {
        each.name: [*each.cost, each.measures.fill_rate.mean, each.measures.cost_cvar.mean]
        for each in result.outcomes
    }
