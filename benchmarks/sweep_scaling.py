"""Show that a sweep's time per cell and its memory stay level from 1,000 to 10,000 small cells.

Run it as `python benchmarks/sweep_scaling.py`, on Linux or macOS. Level means ratios of about 1.
The cells are as quick as any can be, so the analysis is at its slowest beside them.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import simulator

SIZES = (1_000, 10_000)
POLICIES = ("myopic", "base-stock:level=15")
MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10  # In the unit of ru_maxrss.


def run(cells: int, out: Path, computed: int) -> float:
    """The seconds that a sweep takes."""
    vary = {"costs.backorder": range(1, cells // 10 + 1), "initial_inventory": range(10)}
    start = time.perf_counter()
    result = simulator.sweep("peak-season", vary, out=out, policies=POLICIES, replications=30)
    seconds = time.perf_counter() - start
    assert (result.counts["ok"], result.computed) == (2 * cells, 2 * computed)
    return seconds


def analyse(out: Path) -> float:
    """The processor seconds that reading a store and all that it answers take."""
    start = time.process_time()
    result = simulator.read_sweep(out)
    tables = result.differences(), result.ranking(), result.effects(), result.replications()
    assert all(map(len, tables)) and result.verdict and result.notes
    return time.process_time() - start


def processor_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def measure(cells: int) -> dict[str, float]:
    """A sweep of ten cells goes first, to take the start of the workers out of the times."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(10, folder / "imports.db", 10)
        before = processor_seconds()
        start_up = run(10, folder / "start.db", 10)
        between = processor_seconds()
        seconds = run(cells, folder / "study.db", cells) - start_up
        processor = processor_seconds() - between - (between - before)
        return {
            "Time a cell, ms": 1000 * seconds / cells,
            "Processor time a cell, ms": 1000 * processor / cells,
            "Resuming, a cell, ms": 1000 * run(cells, folder / "study.db", 0) / cells,
            "Peak memory of the sweep, MB": peak_memory(resource.RUSAGE_SELF),
            "Peak memory of a worker, MB": peak_memory(resource.RUSAGE_CHILDREN),
            "Analysis, a cell, ms": 1000 * analyse(folder / "study.db") / cells,
            "Store, kB a cell": (folder / "study.db").stat().st_size / 1000 / cells,
        }


def peak_memory(who: int) -> float:
    return resource.getrusage(who).ru_maxrss / MEGABYTE


def main() -> None:
    # A process for each size, since peak memory never falls.
    fresh = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool:
        few, many = pool.map(measure, SIZES)
    print(f"{'Cells':<30}{SIZES[0]:>9,}{SIZES[1]:>9,}{'Ratio':>7}")
    for name in few:
        print(f"{name:<30}{few[name]:>9.2f}{many[name]:>9.2f}{many[name] / few[name]:>7.2f}")


if __name__ == "__main__":
    main()
