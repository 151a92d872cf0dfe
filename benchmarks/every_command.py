"""Each command and its Python call, small and ten times as large, on inputs drawn from a seed.

python benchmarks/every_command.py [SEED [COMMAND …]]

Times are CPU seconds as multiples of `acisim run peak-season`. The calls leave out the imports.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from run import ACISIM, launched

import acisim
from acisim import Poisson, Scenario, TwoPoint, to_toml


def link(rng: np.random.Generator, size: int) -> Scenario:
    """It has 12 periods for each unit of size."""
    means = rng.uniform(3, 9, 12).round(1).tolist()
    costs = {"holding": 1, "backorder": int(rng.integers(5, 30))}
    supply = {"capacity": TwoPoint(14, 0.8), "aci_horizon": 3}
    return Scenario(periods=12 * size, lead_time=1, costs=costs, demand=Poisson(means), **supply)


def network(rng: np.random.Generator, size: int) -> Scenario:
    """A depot, with four shops for each unit of size."""
    nodes = {"depot": {"lead_time": 3, "costs": {"holding": 0.4}, "recovery_time": 4}}
    for k in range(4 * size):
        demand, lead_time = Poisson(round(rng.uniform(1, 30), 1)), int(rng.integers(3))
        nodes[f"shop {k}"] = {"supplier": "depot", "lead_time": lead_time, "demand": demand}
    return Scenario(periods="infinite", costs={"holding": 1, "backorder": 19}, nodes=nodes)


def write_inputs(rng: np.random.Generator, size: int) -> None:
    for make in (link, network):
        Path(f"{make.__name__}.toml").write_text(to_toml(make(rng, size)), encoding="utf-8")
    items = [f"item {k}" for k in range(100 * size)]
    weeks = pd.date_range("2024-01-01", periods=104, freq="7D").date
    sales = rng.poisson(rng.lognormal(1.5, 1, (len(items), 1)), (len(items), len(weeks)))
    pd.DataFrame(sales, pd.Index(items, name="Item"), weeks).to_csv("sales.csv")
    facts = {"Item": items, "Holding": 1, "Backorder": 9, "Lead time": 2, "Stock": sales[:, -1]}
    pd.DataFrame(facts).to_csv("facts.csv", index=False)


def jobs(size: int) -> dict[str, Callable[[], object]]:
    """Each command, with the call that does the same."""
    costs = list(range(5, 5 + 4 * size))
    varied = f"--vary costs.backorder={','.join(map(str, costs))} --exact --workers 1 --out a.db"

    def sales() -> acisim.Records:
        return acisim.read_history("sales.csv", each_item=True)

    return {
        "run link.toml": lambda: acisim.compare("link.toml"),
        "run network.toml": lambda: acisim.compare("network.toml"),
        "solve link.toml": lambda: acisim.solve("link.toml").to_dict(),
        "solve network.toml": lambda: acisim.solve("network.toml").to_dict(),
        "stress link.toml": lambda: acisim.stress("link.toml"),
        "stress network.toml": lambda: acisim.stress("network.toml"),
        "explore link.toml": lambda: acisim.explore("link.toml"),
        "survive network.toml": lambda: acisim.survive("network.toml"),
        "check heuristic link.toml": lambda: acisim.check_policy("heuristic", "link.toml"),
        f"sweep peak-season {varied}": lambda: acisim.sweep(
            "peak-season", {"costs.backorder": costs}, exact=True, workers=1, out="b.db"
        ),
        "fit sales.csv --each-item": lambda: acisim.fit(sales()),
        "order sales.csv --facts facts.csv": lambda: acisim.order(sales(), "facts.csv"),
        "backtest sales.csv --facts facts.csv --refit": lambda: acisim.backtest_orders(
            sales(), "facts.csv"
        ),
    }


def timed(seed: int, size: int, chosen: list[str]) -> dict[str, tuple[float, float]]:
    seconds = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        write_inputs(np.random.default_rng([seed, size]), size)
        for line, call in jobs(size).items():
            if not chosen or line.split()[0] in chosen:
                command = launched(["env", "-C", folder, ACISIM, *line.split()])
                start = time.process_time()
                call()
                seconds[line.partition(" --")[0]] = command.cpu_seconds, time.process_time() - start
    return seconds


def main(seed: int, chosen: list[str]) -> None:
    yardstick = min(launched([ACISIM, "run", "peak-season"]).cpu_seconds for _ in range(3))
    timed(seed + 1, 1, chosen)  # This compiles.
    small, large = (timed(seed, size, chosen) for size in (1, 10))
    print(f"{'':28}{'command':>8}{'large':>8}{'call':>8}{'large':>8}")
    for name in small:
        figures = np.array([small[name], large[name]]).T.ravel() / yardstick
        print(f"{name:28}" + "".join(f"{each:8.1f}" for each in figures))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 0, sys.argv[2:])
