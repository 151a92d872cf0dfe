"""Race acisim against its peers: `python benchmarks/run.py [JOB ...]`, on a quiet Unix machine.

The peers are installed in an environment of their own. Answers must agree, or the run stops.
"""

import argparse
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from subprocess import DEVNULL, PIPE
from typing import NamedTuple

from contender import NETWORKS, WITH_BACKUP, Timing, race

HERE = Path(__file__).resolve().parent
PEERS = HERE / ".peers"
ACISIM = str(Path(sys.executable).with_name("acisim"))
LENGTH = 2_500_000
RELEASE = "a747cd4"  # The commit of release 1.2.

Figures = Iterator[tuple[str, float]]


class Process(NamedTuple):
    seconds: float
    megabytes: float
    printed: str
    cpu_seconds: float


def ours(*job: object) -> list[str]:
    return [sys.executable, "ours.py", *map(str, job)]


def peer(*job: object) -> list[str]:
    python, installed = PEERS / "bin" / "python", PEERS / "installed.txt"
    wanted = (HERE / "peers.txt").read_text()
    if not installed.exists() or installed.read_text() != wanted:
        print("Installing the peers.", file=sys.stderr)
        venv.create(PEERS, with_pip=True, clear=True)
        subprocess.run([python, "-m", "pip", "install", "-qr", HERE / "peers.txt"], check=True)
        installed.write_text(wanted)
    return [str(python), "peers.py", *map(str, job)]


def peer_on_numpy_1(*job: object) -> list[str]:
    command, folder = peer(*job), PEERS / "numpy-1"
    if not folder.exists():
        subprocess.run([command[0], "-m", "pip", "install", "-qt", folder, "numpy<2"], check=True)
    return ["env", f"PYTHONPATH={folder}", *command]


def released(command: list[str]) -> list[str]:
    """The same command, with release 1.2 in place of this checkout."""
    if not (folder := PEERS.with_name(".release")).exists():
        subprocess.run(["git", "clone", "-q", HERE.parent, folder], check=True)
        subprocess.run(["git", "-C", folder, "checkout", "-q", RELEASE], check=True)
    return ["env", f"PYTHONPATH={folder}", *command]


def agreeing(timings: dict[str, Timing], *names: str) -> None:
    first = timings[names[0]]
    for name in names[1:]:
        other = timings[name]
        allowed = 4 * math.hypot(first.error, other.error) + 1e-5 * first.answer
        if abs(first.answer - other.answer) > allowed:
            sys.exit(f"{names[0]} gives {first.answer:.6g}, but {name} gives {other.answer:.6g}.")


def speed(timing: Timing) -> float:
    return timing.periods / timing.seconds


def launched(command: list[str], **environment: str) -> Process:
    start = time.perf_counter()
    pipes = {"stdin": DEVNULL, "stdout": PIPE, "text": True}
    with subprocess.Popen(command, cwd=HERE, env=os.environ | environment, **pipes) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed.")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Process(time.perf_counter() - start, megabytes, printed, usage.ru_utime + usage.ru_stime)


def speeds(timings: dict[str, Timing]) -> Figures:
    for name, each in timings.items():
        yield f"{name}, periods/s", speed(each)


def lead(timings: dict[str, Timing], name: str, rival: str) -> tuple[str, float]:
    return f"{name} against {rival}", speed(timings[name]) / speed(timings[rival])


def duel(ours: list[str], rival: str, theirs: list[str], rounds: int) -> Figures:
    """One solver against another."""
    timings = race({"acisim": ours, rival: theirs}, rounds)
    agreeing(timings, *timings)
    for name, each in timings.items():
        yield f"{name}, ms", 1000 * each.seconds
    yield lead(timings, "acisim", rival)


def compiled() -> Figures:
    for length, cores in ((LENGTH // 10, 1), (LENGTH, 1), (LENGTH, 2)):
        size = f"{40 * length:.0e} on {cores}"
        timings = race(
            {
                f"base-stock, {size}": ours("lost_sales", length, cores),
                f"a rule, {size}": ours("lost_sales_rule", length, cores),
                f"DynaPlex, {size}": peer("dynaplex", length, cores),
            },
            5,
        )
        agreeing(timings, *timings)
        yield from speeds(timings)
        *names, rival = timings
        yield from (lead(timings, name, rival) for name in names)


def policies() -> Figures:
    for contenders in (
        {"optimal": ours("optimal_table", LENGTH // 5), "a loop": ours("plain_loop", LENGTH // 5)},
        {"compiled": ours("compiled_rule", LENGTH // 5), "plain": ours("plain_rule", 1_250)},
    ):
        timings = race(contenders, 3)
        agreeing(timings, *timings)
        yield from speeds(timings)
        yield lead(timings, *timings)


def mix() -> Figures:
    teams = {"compiled rules": 4, "a mix": 2, "an OrderUpTo": 0}
    timings = race(
        {x: ours("warehouse_team", rules, LENGTH // 50) for x, rules in teams.items()}, 3
    )
    agreeing(timings, *timings)
    yield from speeds(timings)
    yield from (lead(timings, name, "compiled rules") for name in list(teams)[1:])


def simpy() -> Figures:
    timings = race(
        {
            "acisim": ours("simpy_engine", 50_000),
            "stockpyl": peer("stockpyl", 4_000),
            "SupplyNetPy": peer("supplynetpy", 8_000),
            "bare SimPy": peer("bare_simpy", 100_000),
        },
        3,
    )
    agreeing(timings, *timings)
    yield from speeds(timings)
    yield from (lead(timings, "acisim", rival) for rival in list(timings)[1:])


def environment() -> Figures:
    timings = race(
        {
            "one": ours("chain_env", 15_000, 1),
            "1,024 copies": ours("chain_env", 600, 1024),
            "gym-invmgmt": peer("serial_env", 6_000),
        },
        3,
    )
    yield from speeds(timings)
    yield from (lead(timings, name, "gym-invmgmt") for name in list(timings)[:2])


def chain() -> Figures:
    timings = race(
        {
            "SimPy engine": ours("chain_simpy", 30_000),
            "compiled": ours("chain_compiled", LENGTH // 25),
            "stockpyl": peer("stockpyl_chain", 1_500),
        },
        1,
    )
    agreeing(timings, *timings)
    yield from speeds(timings)
    yield lead(timings, "SimPy engine", "stockpyl")
    yield lead(timings, "compiled", "stockpyl")


def backup() -> Figures:
    """Each policy's speed with a backup, as a share of its own or its rival's without one."""
    for number, (alone, both) in enumerate(WITH_BACKUP):
        jobs = {f"{both} with a backup": (number, 1), f"{alone} without": (number, 0)}
        timings = race({k: ours("two_suppliers", *x, LENGTH // 10) for k, x in jobs.items()}, 9)
        yield from speeds(timings)
        yield lead(timings, *timings)


def table() -> Figures:
    yield from duel(ours("table"), "QuantEcon", peer("quantecon"), 3)


def lost_sales() -> Figures:
    yield from duel(ours("optimum", 4), "DynaPlex", peer("exact_solver", 4), 1)
    changes = ["--set", "lead_time=6", "--set", "costs.lost_sale=39"]
    large = launched([ACISIM, "solve", "lost-sales", "--policy=optimal", *changes])
    yield "a lead time of 6, s", large.seconds
    yield "a lead time of 6, MB", large.megabytes


def chain_solver() -> Figures:
    yield from duel(ours("chain_optimum"), "stockpyl", peer_on_numpy_1("ssm_serial"), 1)


def commands() -> Figures:
    names = launched([sys.executable, "-c", "import scenarios; print(*scenarios.names())"])
    everything = {
        "--help": [ACISIM, "--help"],
        **{f"run {name}": [ACISIM, "run", name] for name in names.printed.split()},
        "the paper's 74 cells": [sys.executable, str(HERE / "paper_cells.py")],
    }
    for name, command in everything.items():
        # The first of the two may have to compile.
        seconds, megabytes, printed, _ = min(launched(command) for _ in range(2))
        yield f"{name}, s", seconds
        yield f"{name}, MB", megabytes
    if round(float(printed), 3) != 0.020:
        sys.exit("The heuristic should cost 2.0% more than optimal on the paper's cells.")


def first_run() -> Figures:
    """CPU time with nothing compiled. Both share one core at once, so a slow spell hits both."""

    def from_nothing(command: list[str]) -> float:
        with tempfile.TemporaryDirectory() as empty:
            return launched([*on_one_core, *command], NUMBA_CACHE_DIR=empty).cpu_seconds

    on_one_core = ["taskset", "--cpu-list", "0"] if shutil.which("taskset") else []
    for name in ("peak-season", "lost-sales", "chain", "warehouse", "catalogue", "beer-game"):
        command = [ACISIM, "run", name]
        with ThreadPoolExecutor(2) as pool:
            now, then = pool.map(from_nothing, [command, released(command)])
        yield f"run {name}, s", now
        yield f"run {name}, as a share of 1.2's", now / then


def release() -> Figures:
    """Side by side with release 1.2. Above 1 is faster."""
    jobs = {
        "one link": ("lost_sales", LENGTH // 10, 1),
        "one link, a compiled rule": ("compiled_rule", LENGTH),
        "one link on SimPy": ("simpy_engine", 20_000),
        "a plain rule on SimPy": ("plain_rule", 500),
        "a chain on SimPy": ("chain_simpy", 5_000),
        "a chain of local rules": ("chain_compiled", 50_000),
    }
    for number, (name, policy) in enumerate(NETWORKS):
        jobs[f"{name} with {policy}"] = "network", number, 50_000
    for number, (_, policy) in enumerate(WITH_BACKUP):
        jobs[f"backup with {policy.partition(':')[0]}"] = "two_suppliers", number, 1, 100_000
    for label, job in jobs.items():
        timings = race({"now": ours(*job), "1.2": released(ours(*job))}, 5)
        agreeing(timings, *timings)
        yield label, lead(timings, *timings)[1]
    for name in ("peak-season", "warehouse"):
        commands = [ACISIM, "run", name], released([ACISIM, "run", name])
        rounds = [[launched(each).seconds for each in commands] for _ in range(6)]  # One compiles.
        yield f"run {name}", median(then / now for now, then in rounds[1:])


def scaling() -> Figures:
    sizes = {"base": (60, 20_000), "periods": (600, 20_000), "replications": (60, 200_000)}
    timings = race({name: ours("finite", *size) for name, size in sizes.items()}, 3)
    for name in ("periods", "replications"):
        yield f"time for ten times the {name}", timings[name].seconds / timings["base"].seconds

    timings = race({str(shops): ours("shops", shops) for shops in (100, 1000)}, 1)
    yield "1,000 shops, s", timings["1000"].seconds
    yield "time from 100 to 1,000 shops", timings["1000"].seconds / timings["100"].seconds
    few, many = (launched(ours("shops", shops)).megabytes for shops in (100, 1000))
    yield "memory from 100 to 1,000 shops", many / few

    long_run = [ACISIM, "run", "tight-capacity", "--policy", "heuristic", "--replications", "1"]
    start_up = median(launched([*long_run, "--length", "1000"]).seconds for _ in range(3))
    short, long = (launched([*long_run, "--length", str(10**power)]) for power in (8, 9))
    yield "time from 1e8 to 1e9 periods", (long.seconds - start_up) / (short.seconds - start_up)
    yield "memory from 1e8 to 1e9 periods", long.megabytes / short.megabytes


def shown(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def main() -> None:
    races = compiled, policies, mix, simpy, chain, backup, table, lost_sales, chain_solver
    jobs = {
        job.__name__: job for job in (*races, environment, commands, first_run, release, scaling)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"any of {', '.join(jobs)}")
    parser.add_argument("--runs", type=int, default=3, help="each figure is a range over so many")
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(jobs):
        parser.error(f"There is no job {unknown.pop()!r}. Choose from: {', '.join(jobs)}.")
    for name in options.jobs or jobs:
        print(name, flush=True)
        runs = [dict(jobs[name]()) for _ in range(max(1, options.runs))]
        for label in runs[0]:
            values = [run[label] for run in runs]
            print(f"  {label:<48}{shown(min(values)):>12} to {shown(max(values))}", flush=True)


if __name__ == "__main__":
    main()
