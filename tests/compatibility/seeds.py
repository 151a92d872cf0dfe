"""Seeded runs that between them read every random stream."""

import scenarios
import simulator
from policies import BaseStock, DualIndex, compiled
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
    "a backup": {"backup": {"unit": 3, "lead_time": 1, "fixed_order": 2, "capacity": 4}},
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
BUILTINS += ["beer-game", "beer-game-outages", "backup"]


@compiled(memory={"forecast": 5.0}, tune={"cover": (1, 6)})
def _smoothing(state, memory, cover=3.0):
    if state.last_demand is not None:
        memory.forecast += 0.2 * (state.last_demand - memory.forecast)
    return max(0, round(cover * memory.forecast) - state.inventory_position)


class _Detours(simulator.Pipeline):
    def carry(self, units):
        yield self.env.timeout(2 * self.rng.random())
        return units


_FEW = {"seed": 7, "replications": 12}
_SALES = [4, 0, 7, 5, 3, 6, 9, 2, 5, 5, 8, 1]
_SHORT = _PLAN.with_changes({"periods": 12, "costs.fixed_order": 20})
_UNRELIABLE = _PLAN.with_changes({"periods": 6, "announcements": {"noise": 0.4, "missing": 0.2}})
_STOCKED = {"lead_time": 1, "nodes.*.initial_inventory": 4}
_PAIR = ["myopic", "heuristic"]
STUDIES = {
    "a service target": lambda: compare(
        "peak-season", ["optimal", "myopic", "base-stock"], fill_rate=0.9, **_FEW
    ).summary(),
    "a network's service target": lambda: compare(
        "chain", "myopic", fill_rate=0.9, length=200, **_FEW
    ).by_node(),
    "a stress test": lambda: simulator.stress("peak-season", _PAIR, **_FEW).summary(),
    "a shock in the long run": lambda: simulator.stress(
        _PLAN, _PAIR, stresses="3-period outage, announced", length=200, **_FEW
    ).summary(),
    "a breaking point": lambda: simulator.breaking_point(
        "peak-season", _PAIR, key="demand.scale", limit=2, fill_rate=0.7, **_FEW
    ).summary(),
    "a tuned compiled rule": lambda: compare("peak-season", _smoothing, **_FEW).summary(),
    "a tuned min-max": lambda: compare(_SHORT, "min-max", **_FEW).summary(),
    "a precision": lambda: compare("peak-season", _PAIR, precision=0.05, seed=7).differences(),
    "a backtest": lambda: simulator.backtest(_SALES, _PAIR, capacity_ratio=1.3, **_FEW).summary(),
    "exact costs": lambda: simulator.solve("peak-season").summary(),
    "a network's levels": lambda: simulator.solve("chain", "optimal").levels(),
    "orders for a service target": lambda: simulator.recommend_orders(
        "outages", "heuristic", capacity=30, announced=[10, 0, 0, 10], fill_rate=0.9
    ).summary(),
    "the worth of a backup": lambda: simulator.solve(
        scenarios.load("backup").with_changes({"periods": 8}), "optimal"
    ).remedies(),
    "unreliable announcements": lambda: compare(
        _UNRELIABLE, ["optimal", "lookahead"], **_FEW
    ).summary(),
    "an actor at every node": lambda: compare(
        _NETWORK, BaseStock(14), actors=_Detours, **_FEW
    ).by_node(),
    "orders from sales": lambda: simulator.order(
        _SALES * 3, changes=_STOCKED, fill_rate=0.9
    ).summary(),
    "a replay of orders": lambda: simulator.backtest_orders(_SALES * 3, changes=_STOCKED).summary(),
}


def golden_trace(source, engine):
    """Each column as one line of text."""
    options = {"seed": 7, "replication": 3, "engine": engine}
    if source in SOURCES:
        plan = _PLAN.with_changes(SOURCES[source])
        policy = DualIndex(17, backup_level=11) if plan.backup else BaseStock(17)
        table = trace(plan, policy, length=24, **options)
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


def golden_study(name):
    """The numbers of a study's table, by column. An undefined one is None."""
    table = STUDIES[name]().select_dtypes("number").astype(float)
    return {key: [x if x == x else None for x in column] for key, column in table.items()}
