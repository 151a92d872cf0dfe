"""The public interface as plain data: names, arguments, flags and JSON keys."""

import inspect
import json
from pathlib import Path

import gymnasium
import pydantic
from typer.main import get_command

import policies
import scenarios
import simulator
from simulator.cli.app import app

_SALES = "month,sold\n" + "".join(f"2023-{m:02},{5 + m % 4}\n" for m in range(1, 13))
_ITEMS = "month,a,b\n" + "".join(f"2023-{m:02},{m % 3},{5 + m % 4}\n" for m in range(1, 13))
# What the upgrade notes ask of an order without facts.
_GIVEN = " --each-item --set lead_time=0 --set nodes.*.initial_inventory=4"
_STOCKED = {"lead_time": 0, "nodes.*.initial_inventory": 4}
_FEW = "--replications 3"
_FOLLOW_THE_INPUT = "scenario", "scenarios", "actual", "world", "drivers", "failure_region"
JSON_COMMANDS = [
    f"run peak-season {_FEW}",
    f"run peak-season --set periods=12 --set aci_horizon=9 {_FEW}",
    "solve peak-season --period 3 --position 4 --announced 6,12",
    f"stress peak-season --policy myopic --policy heuristic {_FEW}",
    f"stress peak-season --breaking-point demand.scale=2 {_FEW}",
    f"sweep peak-season --vary aci_horizon=0 --policy myopic --workers 1 --out a.db {_FEW}",
    "sweep peak-season --vary aci_horizon=0 --policy myopic --workers 1 --out b.db --exact",
    "check myopic",
    "fit sales.csv",
    "backtest sales.csv",
    "scenarios",
    f"run chain --policy myopic --policy optimal --length 100 {_FEW}",
    "solve chain --policy optimal",
    "solve chain --orders orders.csv",
    f"run peak-season --policy myopic --fill-rate 90% {_FEW}",
    "solve peak-season --orders orders.csv --policy myopic --fill-rate 90%",
    f"sweep chain --vary aci_horizon=0 --policy myopic --workers 1 --length 100 --out d.db {_FEW}",
    "fit items.csv --each-item",
    f"backtest items.csv --each-item --policy myopic {_FEW}",
    "fit items.csv --column a --capacity-column b",
    "solve warehouse --policy myopic --set periods=4",
    f"run chain --policy myopic --set periods=4 --fill-rate 90% {_FEW}",
    f"stress chain --policy myopic --set periods=12 --actual capacity.scale=0.9 {_FEW}",
    "check faulty.py:negative",
    "order items.csv --fill-rate 90%",
    "backtest items.csv --refit --fill-rate 90%",
    f"run backup --set periods=2 --policy optimal {_FEW}",
    "solve backup --set periods=2 --policy optimal --period 1 --position 5 --pipeline 0,4 "
    "--capacity 6 --announced 0",
    "solve backup --set periods=2 --policy optimal --orders orders.csv",
    f"run perishable --policy myopic --length 100 {_FEW}",
    f"explore peak-season --policy myopic --policy heuristic --worlds 64 {_FEW}",
    f"survive chain --policy myopic {_FEW}",
]


def arguments(thing):
    """Each argument as `name`, or `name=default`. Those after `*` are keywords."""
    if hasattr(thing, "model_fields"):
        return ["*", *(f"{key}=" for key in thing.model_fields)]
    spelt = []
    for each in inspect.signature(thing).parameters.values():
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) or each.name.startswith("_"):
            continue
        if each.kind is each.KEYWORD_ONLY and "*" not in spelt:
            spelt.append("*")
        spelt.append(each.name if each.default is each.empty else f"{each.name}={each.default!r}")
    return spelt


def public_calls():
    found = {"simulator.InventoryEnv": simulator.InventoryEnv}
    for package in (scenarios, policies, simulator):
        found |= {f"{package.__name__}.{name}": getattr(package, name) for name in package.__all__}
    return {
        name: arguments(thing) if _is_made_by_users(thing) else [] for name, thing in found.items()
    }


def _is_made_by_users(thing):
    """Errors and the results of studies are not."""
    if not isinstance(thing, type):
        return True
    is_result = thing.__module__.startswith(
        ("simulator.findings", "simulator.studies", "simulator.sweeps")
    )
    return not (is_result or issubclass(thing, Exception))


def results():
    """One of each thing that users are handed."""
    peak = scenarios.load("peak-season")
    comparison = simulator.compare(peak, "myopic", replications=2)
    fit = scenarios.fit([4, 0, 7, 5, 3, 6])
    solution = simulator.solve(peak, "myopic")
    breaking_points = simulator.breaking_point(
        peak, "myopic", key="demand.scale", limit=2, fill_rate=0.5, replications=2
    )
    chain = scenarios.load("chain").with_changes({"periods": 4})
    environment = simulator.InventoryEnv()
    environment.reset(seed=0)
    Path("sales.csv").write_text(_SALES)
    backup = scenarios.load("backup")
    return {
        "comparison": comparison,
        "outcome": comparison["myopic"],
        "measures": comparison["myopic"].measures,
        "estimate": comparison["myopic"].cost,
        "solution": solution,
        "stress test": simulator.stress(peak, "myopic", replications=2),
        "breaking points": breaking_points,
        "sweep": simulator.sweep(peak, {"lead_time": [0]}, out="c.db", policies="myopic"),
        "check": simulator.check_policy("myopic"),
        "backtest": simulator.backtest([4, 0, 7, 5, 3, 6], "myopic"),
        "episode": simulator.Episode(peak),
        "fit": fit,
        "order list": simulator.recommend_orders(peak, "myopic"),
        "node measures": simulator.compare("beer-game", "anchoring")["anchoring"].nodes[0],
        "advice": solution.advise(3, 4, [6, 12]),
        "crossing": breaking_points.crossings[0],
        "problem": simulator.check_policy(lambda state: -1).problems[0],
        "service comparison": simulator.compare(peak, "myopic", fill_rate=0.9, replications=2),
        "network solution": simulator.solve(chain, "myopic"),
        "records": scenarios.read_history("sales.csv"),
        "scenario": peak,
        "distribution": peak.demand,
        "state": environment.state,
        "node state": simulator.Episode(chain).states[next(iter(chain.nodes))],
        "environment": environment,
        "order-up-to policy": simulator.prepare("myopic", peak),
        "compiled rule": policies.compiled(lambda state, level=5: level),
        "order sheet": simulator.order("sales.csv", fill_rate=0.9, changes=_STOCKED),
        "orders backtest": simulator.backtest_orders("sales.csv", holdout=1),
        "backup": backup.backup,
        "exploration": simulator.explore(peak, "myopic", worlds=64, replications=2),
        "survival": simulator.survive("chain", "myopic", replications=2),
        "perishable state": simulator.Episode(scenarios.load("perishable")).state,
        "backup state": simulator.Episode(backup).state,
        # Their members work only within a run. `stored/actors.py` uses them in one.
        "supplier": simulator.Supplier,
        "pipeline": simulator.Pipeline,
        "customers": simulator.Customers,
    }


def members(thing):
    """Those of Pydantic's and Gymnasium's base classes are not ours to keep."""
    inherited = {*dir(pydantic.BaseModel), *dir(gymnasium.Env)} - {"reset", "step"}
    is_derived = isinstance(thing, pydantic.BaseModel | gymnasium.Env)
    names = set(dir(thing)) - inherited if is_derived else dir(thing)
    found = {name: getattr(thing, name) for name in sorted(names) if not name.startswith("_")}
    return {name: arguments(x) if inspect.ismethod(x) else [] for name, x in found.items()}


def flags():
    return {
        name: [flag for each in command.params for flag in each.opts + each.secondary_opts]
        for name, command in get_command(app).commands.items()
    }


def json_keys(acisim, command):
    command += _GIVEN if command.startswith("order ") else ""
    Path("sales.csv").write_text(_SALES)
    Path("items.csv").write_text(_ITEMS)
    Path("faulty.py").write_text("def negative(state):\n    return -1\n")
    return sorted(set(_paths(json.loads(acisim(*command.split(), "--json").out), "")))


def _paths(value, prefix):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            if key not in _FOLLOW_THE_INPUT:
                yield from _paths(item, f"{prefix}{key}.")
