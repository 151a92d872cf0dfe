"""Changes to a link and to a network that between them read every random stream."""

import scenarios

PLAN = scenarios.load("outages").with_changes({"aci_horizon": 2, "capacity.value": 11})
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
    "a backup": {"backup": {"unit": 3, "lead_time": 1, "fixed_order": 2, "capacity": 4}},
}
_POISSON = {"distribution": "poisson", "mean": 4}
NETWORK = scenarios.Scenario(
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
