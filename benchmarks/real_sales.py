"""`acisim order` beside plain smoothing, over the last third of published sales files.

    python benchmarks/real_sales.py FOLDER [costs] [ratios] [sevens] [service] [singles]
        [speed] [memory]

The files are not part of acisim. docs/background/validation.md says where each was published.
"""

import itertools
import multiprocessing
import resource
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from acisim import Records, backtest_orders, order, read_history

# The file, and a shortage's cost over that of holding. VN2's is the contest's.
CATALOGUES = {
    "VN2": ("vn2/sales.csv", 5),
    "Car parts": ("carparts.csv", 9),
    "Pharmacy": ("salesweekly.csv", 9),
    "Seven car parts": ("car_parts_monthly_sales.csv", 9),
}
SINGLES = {
    "Cars": ("monthly-car-sales.csv", None),
    "Champagne": ("perrin-freres-monthly-champagne-.csv", None),
    "Beer": ("consumo_cerveja.csv", "Consumo_de_cerveja_lt"),
}
SETTINGS = list(itertools.product(("backorder", "lost_sale"), (1, 3)))
TARGET = 0.95
WHOLESALE = Path(__file__).parents[1] / "tests/simulator/studies/order_files"
OTHER_RATIOS = (1, 4, 19, 49)


def catalogues(folder: Path) -> dict[str, tuple[Records, float]]:
    found = {}
    for name, (file, ratio) in CATALOGUES.items():
        in_stock = folder / "vn2/in_stock.csv" if name == "VN2" else None
        found[name] = read_history(folder / file, each_item=True, in_stock=in_stock), ratio
    return found


def replay(histories: dict[str, tuple[Records, float]], fill_rate: float | None) -> None:
    print("", *(f"{kind}, L = {lead_time}" for kind, lead_time in SETTINGS), sep=" | ")
    ratios = []
    for name, (records, ratio) in histories.items():
        cells = []
        for kind, lead_time in SETTINGS:
            changes = {"lead_time": lead_time, "costs.holding": 1, f"costs.{kind}": ratio}
            table = backtest_orders(records, changes=changes, fill_rate=fill_rate).summary()
            ours = table.loc["order"]
            ratios.append(ours["cost"] / table["cost"]["smoothing"])
            served = f"{ours['fill_rate']:.1%} ({ours['fill_rate_with_launches']:.1%})"
            cells.append(served if fill_rate else f"{ratios[-1] - 1:+.1%}")
        print(name, *cells, sep=" | ", flush=True)
    if not fill_rate:
        print(f"Geometric mean {statistics.geometric_mean(ratios) - 1:+.1%}")


def sevens(folder: Path, count: int = 24) -> None:
    """How much of the margin is chance in a catalogue of seven, here the best-selling car parts."""
    parts = read_history(folder / "carparts.csv", each_item=True)
    whole = [name for name, part in parts.items.items() if len(part) == len(parts)]
    names = sorted(whole, key=lambda name: -parts.items[name].total)
    sets = [
        read_history(folder / "carparts.csv", each_item=True, item=names[start : start + 7])
        for start in range(0, 7 * count, 7)
    ]
    for ratio in (4, 9, 19, 49):
        changes = {"lead_time": 0, "costs.holding": 1, "costs.backorder": ratio}
        table = pd.DataFrame([backtest_orders(x, changes=changes).summary()["cost"] for x in sets])
        margins = table["order"] / table["smoothing"] - 1
        pooled = table["order"].sum() / table["smoothing"].sum() - 1
        print(f"{count} sets of seven parts, at a ratio of {ratio}: {pooled:+.1%}")
        print(f"Standard deviation {margins.std():.1%}; {(margins > 0.02).sum()} lose by over 2%")


def measure(*arguments: object) -> tuple[float, float]:
    """A command's CPU seconds, and the most megabytes that any command so far has taken."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "acisim", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, after.ru_maxrss / 1024


def speed(folder: Path) -> None:
    """Each command runs twice, since the first run may compile."""
    unit = min(measure("run", "peak-season")[0] for _ in range(2))
    print(f"run peak-season: {unit:.1f} s")
    for copies in (1, 10):
        with tempfile.TemporaryDirectory() as scratch:
            paths = [
                Path(scratch, f"{name}.csv") for name in ("sales", "in_stock", "initial_state")
            ]
            for path in paths:
                table = pd.read_csv(folder / "vn2" / path.name)
                stores = [table.assign(Store=table["Store"] + 1000 * k) for k in range(copies)]
                pd.concat(stores).to_csv(path, index=False)
            command = ["order", paths[0], "--in-stock", paths[1], "--facts", paths[2]]
            for change in ("lead_time=2", "costs.holding=0.2", "costs.lost_sale=1"):
                command += ["--set", change]
            seconds, memory = min(measure(*command, "--out", f"{scratch}/o.csv") for _ in range(2))
        print(f"order, VN2 × {copies}: {seconds:.1f} s, {seconds / unit:.1f}×, {memory:.0f} MB")


def peaks(calls: int) -> list[float]:
    """This process's peak megabytes after each call of `order` on a wholesaler's invented sales."""
    found = []
    for call in range(calls):
        # Each call has other figures, so that a cache would grow.
        order(WHOLESALE / "wholesale.csv", WHOLESALE / "wholesale-facts.csv", last=100 - call)
        found.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    return found


def memory() -> None:
    for _attempt in range(2):  # The first process may compile.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            first, *_, last = fresh.submit(peaks, 40).result()
    print(f"order, 40 best sellers: {first:.0f} MB after one call, {last:.0f} MB after 40")


def main(folder: Path, parts: list[str]) -> None:
    if "speed" in parts:
        speed(folder)
    if "memory" in parts:
        memory()
    if "costs" in parts:
        print("Cost against plain smoothing's")
        replay(catalogues(folder), None)
    for ratio in OTHER_RATIOS if "ratios" in parts else ():
        print(f"The same, if a shortage costs {ratio} times as much as holding")
        replay({name: (records, ratio) for name, (records, _) in catalogues(folder).items()}, None)
    if "sevens" in parts:
        sevens(folder)
    if "service" in parts:
        print(f"Fill rate for a target of {TARGET:.0%} (with new items' first sales)")
        replay(catalogues(folder), TARGET)
    if "singles" in parts:
        print("One item's cost against plain smoothing's")
        histories = {k: read_history(folder / x, column=y) for k, (x, y) in SINGLES.items()}
        replay({name: (records, 9) for name, records in histories.items()}, None)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(
        Path(sys.argv[1]),
        sys.argv[2:] or ["costs", "ratios", "sevens", "service", "singles", "speed", "memory"],
    )
