"""Willems' 38 real supply chains: `python benchmarks/willems.py FOLDER [CHAIN …]`.

FOLDER holds `stages.csv` and `arcs.csv`, the sheets of the workbook of Willems (2008), "Real-World
Multiechelon Supply Chains Used for Inventory Optimization", M&SOM 10(1), with a column `chain`.
"""

import graphlib
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios import Scenario, to_toml

_HOLDING_A_DAY = 0.25 / 365


def chain(folder: Path, number: int) -> Scenario:
    """A long-run scenario in days. A stage needs one unit of each stage with an arc into it."""
    stages, arcs = (
        pd.read_csv(folder / name).query(f"chain == {number}")
        for name in ("stages.csv", "arcs.csv")
    )
    by_name = {stage["Stage Name"]: stage.dropna() for _, stage in stages.iterrows()}
    parts = dict.fromkeys(by_name, ()) | arcs.groupby("destination")["source"].agg(list).to_dict()
    values: dict[str, float] = {}
    for name in graphlib.TopologicalSorter(parts).static_order():
        values[name] = by_name[name]["stageCost"] + sum(values[part] for part in parts[name])
    nodes = {name: _node(stage, parts[name], values[name]) for name, stage in by_name.items()}
    return Scenario(name=f"willems-{number}", periods="infinite", nodes=nodes)


def _node(stage: pd.Series, parts: list[str], value: float) -> dict[str, Any]:
    holding = _HOLDING_A_DAY * value
    node = {"lead_time": _lead_time(stage), "costs": {"holding": holding}}
    if parts:
        node["parts"] = dict.fromkeys(parts, 1)
    if "avgDemand" in stage:
        mean, deviation, service = stage[["avgDemand", "stdDevDemand", "serviceLevel"]]
        node["costs"]["backorder"] = holding * service / (1 - service)
        node["demand"] = {"distribution": "poisson", "mean": mean}
        if deviation**2 > mean > 0:
            node["demand"] |= {"distribution": "negative_binomial", "sd": deviation}
    return node


def _lead_time(stage: pd.Series) -> int | dict[str, Any]:
    shares: dict[int, float] = {}
    for k in range(1, 7):
        if share := stage.get(f"stageTime_%_{k}"):
            days = math.ceil(stage[f"stageTime_{k}"])
            shares[days] = shares.get(days, 0) + share
    if not shares:
        return math.ceil(stage["stageTime"])
    chances = [share / sum(shares.values()) for share in shares.values()]
    return {"distribution": "discrete", "values": list(shares), "probabilities": chances}


def _run(scenario: str) -> tuple[dict[str, float], float, float]:
    """The costs by `acisim run`, with its seconds and its megabytes."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "acisim", "run", scenario, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        policies = json.load(process.stdout)["policies"]
        usage = os.wait4(process.pid, 0)[2]
    costs = {each["name"]: each["cost"]["mean"] for each in policies}
    return costs, time.perf_counter() - start, usage.ru_maxrss / 1024


def main(folder: Path, numbers: list[int]) -> None:
    _run("assembly")  # This compiles.
    yardstick = min(_run("peak-season")[1] for _ in range(3))
    print("chain stages  arcs  lookahead / base-stock  time / peak-season     MB")
    for number in numbers or range(1, 39):
        plan = chain(folder, number)
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch) / "chain.toml"
            path.write_text(to_toml(plan), encoding="utf-8")
            costs, seconds, memory = _run(str(path))
        arcs = sum(len(node.parts or ()) for node in plan.nodes.values())
        print(
            f"{number:5} {len(plan.nodes):6} {arcs:5} "
            f"{costs['lookahead'] / costs['base-stock']:23.3f} {seconds / yardstick:19.1f} "
            f"{memory:6.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), [int(each) for each in sys.argv[2:]])
