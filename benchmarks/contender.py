"""Jobs that run in a process of their own and are timed on request.

A job is a function that sets itself up and returns its work. The work returns its answer, the
answer's standard error, and how many periods it simulated (1 if that does not apply).
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

Work = Callable[[], tuple[float, float, int]]


# A policy for the scenario `backup` without its backup, and one with it.
WITH_BACKUP = [
    ("base-stock:level=16", "base-stock:level=16"),
    ("base-stock:level=16", "dual-index:level=14,backup_level=5,cap=4"),
    ("optimal", "optimal"),
]
# Networks and policies whose speed is compared between releases.
NETWORKS = [
    ("chain", "optimal"),
    ("chain", "heuristic"),
    ("warehouse", "lookahead"),
    ("warehouse", "heuristic"),
]


class Timing(NamedTuple):
    seconds: float
    answer: float
    error: float
    periods: int


def serve(jobs: Mapping[str, Callable[..., Work]]) -> None:
    """Set up the job on the command line, run it once to compile it, then once a request."""
    name, *arguments = sys.argv[1:]
    answers = sys.stdout
    with redirect_stdout(sys.stderr):
        work = jobs[name](*map(int, arguments))
        work()
        for _ in sys.stdin:
            start = time.perf_counter()
            result = work()
            print(json.dumps([time.perf_counter() - start, *result]), file=answers, flush=True)


def stepping(env: Any, action: Any, steps: int) -> Work:
    """Play a Gymnasium environment, or a vector of them, which resets itself."""
    copies = getattr(env, "num_envs", None)

    def work() -> tuple[float, float, int]:
        env.reset(seed=0)
        for _ in range(steps):
            _, _, terminated, truncated, _ = env.step(action)
            if not copies and (terminated or truncated):
                env.reset()
        return 0, 0, steps * (copies or 1)

    return work


def race(contenders: Mapping[str, list[str]], rounds: int) -> dict[str, Timing]:
    """Each command's median round. They take turns, so that a slow spell hits them all."""
    processes, timings = {}, {name: [] for name in contenders}
    try:
        for turn in range(rounds + 1):
            for name, command in contenders.items():
                if name not in processes:
                    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
                    processes[name] = subprocess.Popen(command, cwd=Path(__file__).parent, **pipes)
                print(file=processes[name].stdin, flush=True)
                if not (line := processes[name].stdout.readline()):
                    sys.exit(f"{name} failed.")
                if turn:
                    timings[name].append(Timing(*json.loads(line)))
    finally:
        for process in processes.values():
            process.kill()
            process.wait()
    return {name: sorted(each)[len(each) // 2] for name, each in timings.items()}
