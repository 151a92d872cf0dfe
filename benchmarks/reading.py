"""Show that the time and memory to read and fit a history grow linearly with its rows.

Run `python benchmarks/reading.py` on Linux or macOS. Linear growth makes each ratio about 10.
"""

import datetime
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import scenarios

SIZES = (100_000, 1_000_000)
Lines = Callable[[int], Iterator[str]]


def series(rows: int) -> Iterator[str]:
    """One quantity a period."""
    yield "period,sold\n"
    for period, sold in enumerate(np.random.default_rng(0).poisson(40, rows), 1):
        yield f"{period},{sold}\n"


def transactions(rows: int) -> Iterator[str]:
    """Three years of till receipts for 50 items, each with its own number and time."""
    yield "receipt id;time;item;sold\n"
    start, step = datetime.datetime(2022, 1, 1), datetime.timedelta(days=1095) / rows
    for row, sold in enumerate(np.random.default_rng(0).poisson(4, rows)):
        yield f"{row};{start + row * step:%d.%m.%Y %H:%M:%S};item {row % 50};{sold},5\n"


def measure(path: Path, item: str | None) -> tuple[float, float]:
    """The processor time in seconds, and how far the process's peak memory rose in MB."""
    # A first fit loads the libraries, and that fixed cost would flatter the ratios.
    scenarios.fit([4, 6, 5, 7] * 10)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.process_time()
    scenarios.fit(scenarios.read_history(path, item=item))
    seconds = time.process_time() - start
    risen = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return seconds, risen / (2**20 if sys.platform == "darwin" else 2**10)


def report(lines: Lines, item: str | None, path: Path) -> None:
    results = []
    for rows in SIZES:
        with path.open("w", encoding="utf-8") as file:
            file.writelines(lines(rows))
        # A process's peak never falls, so each size gets a new one.
        with ProcessPoolExecutor(1) as fresh:
            seconds, megabytes = fresh.submit(measure, path, item).result()
        print(f"{lines.__name__:<13}{rows:>10,} rows {seconds:7.2f} s {megabytes:6.0f} MB")
        results.append((seconds, megabytes))
    slower, larger = np.divide(results[1], results[0])
    print(f"{lines.__name__:<13}{'ratio':>15} {slower:7.1f} × {larger:6.1f} ×")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        report(series, None, Path(folder, "sales.csv"))
        report(transactions, "item 7", Path(folder, "sales.csv"))
