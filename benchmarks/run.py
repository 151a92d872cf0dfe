"""Race acisim against its peers: `python benchmarks/run.py [JOB ...]`, on a quiet Unix machine.

The peers are installed in an environment of their own. Answers must agree, or the run stops.
"""

import math
import os
import subprocess
import sys
import time
import venv
from pathlib import Path
from statistics import median
from subprocess import DEVNULL, PIPE

from contender import Timing, race

HERE = Path(__file__).resolve().parent
PEERS = HERE / ".peers"
ACISIM = str(Path(sys.executable).with_name("acisim"))
YARDSTICK = [sys.executable, "-c", "import pandas, scipy.stats, numba"]
ROUNDS = 7
LENGTH = 2_500_000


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


def agreeing(timings: dict[str, Timing], *names: str) -> None:
    first = timings[names[0]]
    for name in names[1:]:
        other = timings[name]
        allowed = 4 * math.hypot(first.error, other.error) + 1e-5 * first.answer
        if abs(first.answer - other.answer) > allowed:
            sys.exit(f"{names[0]} gives {first.answer:.6g}, but {name} gives {other.answer:.6g}.")


def speed(timing: Timing) -> float:
    return timing.periods / timing.seconds


def show(timings: dict[str, Timing]) -> None:
    for name, each in timings.items():
        pace = f"{speed(each):,.0f} periods/s" if each.periods > 1 else f"{each.seconds:.4f} s"
        print(f"    {name:<28}{pace:>24}   cost {each.answer:.4f}")


def ratio(label: str, value: float, *, least: float = 0, most: float = math.inf) -> None:
    target = f"at least {least:g}" if least else f"at most {most:g}"
    verdict = f"({target}: {'met' if least <= value <= most else 'MISSED'})"
    print(f"  {label:<46}{value:8.2f}× {verdict * bool(least or most < math.inf)}", flush=True)


def compiled() -> None:
    timings = race(
        {
            "acisim, 1 core": ours("lost_sales", LENGTH, 1),
            "DynaPlex, 1 core": peer("dynaplex", LENGTH, 1),
            "acisim, 2 cores": ours("lost_sales", LENGTH, 2),
            "DynaPlex, 2 cores": peer("dynaplex", LENGTH, 2),
            "acisim, optimal table": ours("optimal_table", LENGTH),
            "plain numba loop": ours("plain_loop", LENGTH),
        },
        ROUNDS,
    )
    names = list(timings)
    agreeing(timings, *names[:4])
    agreeing(timings, *names[4:])
    show(timings)
    one, their_one, two, their_two, table, plain = map(speed, timings.values())
    ratio("Speed against DynaPlex, 1 core", one / their_one, least=2)
    ratio("Speed against DynaPlex, 2 cores", two / their_two, least=2)
    ratio("Optimal table against our base-stock", table / one, least=0.5)
    ratio("Optimal table against a plain loop", table / plain)


def simpy() -> None:
    timings = race(
        {
            "acisim": ours("simpy_engine", 200_000),
            "stockpyl": peer("stockpyl", 10_000),
            "SupplyNetPy": peer("supplynetpy", 10_000),
            "bare SimPy": peer("bare_simpy", 200_000),
        },
        5,
    )
    agreeing(timings, *timings)
    show(timings)
    for name in list(timings)[1:]:
        lead = speed(timings["acisim"]) / speed(timings[name])
        ratio(f"SimPy engine against {name}", lead, least=10 * (name == "stockpyl"))


def rule() -> None:
    timings = race(
        {"compiled": ours("compiled_rule", LENGTH // 5), "plain Python": ours("plain_rule", 2_500)},
        5,
    )
    agreeing(timings, *timings)
    show(timings)
    fast, plain = map(speed, timings.values())
    ratio("A compiled rule against the plain one, 1 core", fast / plain, least=300)


def table() -> None:
    timings = race({"acisim": ours("table"), "QuantEcon": peer("quantecon")}, 5)
    agreeing(timings, *timings)
    show(timings)
    ratio(
        "Solver against QuantEcon",
        timings["QuantEcon"].seconds / timings["acisim"].seconds,
        least=500,
    )


def lost_sales() -> None:
    timings = race({"acisim": ours("optimum", 4), "DynaPlex": peer("exact_solver", 4)}, 1)
    agreeing(timings, *timings)
    show(timings)
    lead = timings["DynaPlex"].seconds / timings["acisim"].seconds
    ratio("Lost-sales optimum against DynaPlex", lead, least=30)
    changes = ["--set", "lead_time=6", "--set", "costs.lost_sale=39"]
    seconds, megabytes, _ = launched([ACISIM, "solve", "lost-sales", "--policy=optimal", *changes])
    print(f"    A lead time of 6            {seconds:8.2f} s {megabytes:8.0f} MB")
    ratio("Its memory, against 2 GB", megabytes / 2000, most=1)


def chain() -> None:
    timings = race(
        {
            "acisim, SimPy": ours("chain_simpy", 50_000),
            "stockpyl": peer("stockpyl_chain", 1_500),
            "acisim, compiled": ours("chain_compiled", LENGTH // 25),
            "acisim, one link": ours("lost_sales", LENGTH // 2, 1),
        },
        1,
    )
    agreeing(timings, *list(timings)[:3])
    show(timings)
    events, theirs, fast, one_link = map(speed, timings.values())
    ratio("SimPy engine against stockpyl", events / theirs, least=10)
    ratio("A compiled node against one link", 4 * fast / one_link, least=0.2)


def chain_solver() -> None:
    timings = race({"acisim": ours("chain_optimum"), "stockpyl": peer_on_numpy_1("ssm_serial")}, 1)
    agreeing(timings, *timings)
    show(timings)
    lead = timings["stockpyl"].seconds / timings["acisim"].seconds
    ratio("Chain solver against stockpyl", lead, least=500)


def nodes() -> None:
    sizes = 10, 100, 1000
    seconds = [t.seconds for t in race({str(n): ours("shops", n) for n in sizes}, 3).values()]
    megabytes = [launched(ours("shops", n))[1] for n in sizes]
    for n, taken, peak in zip(sizes, seconds, megabytes, strict=True):
        print(f"    {n:>5} shops                 {taken:8.2f} s {peak:8.0f} MB")
    ratio("Time from 100 to 1,000 shops", seconds[2] / seconds[1], most=12)
    ratio("Memory from 100 to 1,000 shops", megabytes[2] / megabytes[1], most=10)


def builtins() -> None:
    names = launched([sys.executable, "-c", "import scenarios; print(*scenarios.names())"])
    runs = {name: [ACISIM, "run", name] for name in names[2].split()}
    rounds = [{name: launched(c)[0] for name, c in runs.items()} for _ in range(2)]
    seconds = {name: min(each[name] for each in rounds) for name in runs}  # The first may compile.
    for name in runs:
        ratio(f"{name} against peak-season", seconds[name] / seconds["peak-season"], most=3)


def launched(command: list[str]) -> tuple[float, float, str]:
    """A whole process: its seconds, its peak memory in MB, and what it printed."""
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=HERE, stdin=DEVNULL, stdout=PIPE, text=True) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed.")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, megabytes, printed


def commands() -> None:
    targets = {
        "acisim --help": ([ACISIM, "--help"], 0.3),
        "acisim run peak-season": ([ACISIM, "run", "peak-season"], 1.5),
        "The paper's 74 cells": ([sys.executable, str(HERE / "paper_cells.py")], 3),
        "acisim run weekly-retail": ([ACISIM, "run", "weekly-retail"], math.inf),
    }
    everything = {"Yardstick": YARDSTICK} | {name: each[0] for name, each in targets.items()}
    rounds = [{name: launched(c) for name, c in everything.items()} for _ in range(ROUNDS + 1)][1:]
    if round(float(rounds[0]["The paper's 74 cells"][2]), 3) != 0.020:
        sys.exit("The heuristic should cost 2.0% more than optimal on the paper's cells.")
    seconds = {name: median(each[name][0] for each in rounds) for name in everything}
    for name in everything:
        print(f"    {name:<28}{seconds[name]:8.2f} s {max(r[name][1] for r in rounds):8.0f} MB")
    for name, (_, most) in targets.items():
        ratio(f"{name}, in yardsticks", seconds[name] / seconds["Yardstick"], most=most)


def scaling() -> None:
    sizes = {"base": (60, 50_000), "periods": (600, 50_000), "replications": (60, 500_000)}
    timings = race({name: ours("finite", *size) for name, size in sizes.items()}, 5)
    for name in ("periods", "replications"):
        ratio(
            f"Time for ten times the {name}",
            timings[name].seconds / timings["base"].seconds,
            most=12,
        )
    long_run = [ACISIM, "run", "tight-capacity", "--policy", "heuristic", "--replications", "1"]
    launched(long_run)
    runs = {power: launched([*long_run, "--length", str(10**power)]) for power in (6, 8, 9)}
    for power, (seconds, megabytes, _) in runs.items():
        print(f"    One run of 1e{power} periods      {seconds:8.2f} s {megabytes:8.0f} MB")
    ratio(
        "Time from 1e8 to 1e9 periods, less start-up",
        (runs[9][0] - runs[6][0]) / (runs[8][0] - runs[6][0]),
        most=12,
    )
    ratio("Memory from 1e6 to 1e9 periods", runs[9][1] / runs[6][1], most=1.1)


RACES = compiled, simpy, rule, table, lost_sales, chain, chain_solver
JOBS = {job.__name__: job for job in (*RACES, commands, builtins, scaling, nodes)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(JOBS):
        sys.exit(f"There is no job {unknown.pop()!r}. Choose from: {', '.join(JOBS)}.")
    for name in sys.argv[1:] or JOBS:
        print(name, flush=True)
        JOBS[name]()
