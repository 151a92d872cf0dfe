"""A worker's unit of work: a cell's policies compared, or one of them solved."""

import json
import sys
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from policies import NoPlanError
from scenarios import DivergenceError, InputError, Scenario
from simulator.statistics import slow_rules
from simulator.sweeps import fingerprint, measuring, packing
from simulator.sweeps.conduct import conduct
from simulator.sweeps.measuring import POLICIES, JobResult

PLAIN_SECONDS = "plain_seconds"  # Spent on a plain function. The sweep takes it out of the result.
# A digest of how users' code acted in a trial, where it could have fetched anything as it ran.
CONDUCT = "conduct"
UNCHANGED: JobResult = {"status": "unchanged"}  # The stored result still holds.


class Inputs(NamedTuple):
    """All that decides a cell's results but the policies and actors. The first three are JSON."""

    scenario: str
    actual: str
    settings: str
    acisim: str


class Job(NamedTuple):
    inputs: Inputs
    packed: bytes
    names: tuple[str, ...]  # Those of the packed policies that are to run.
    are_defaults: bool  # Whether `compare` chooses the policies itself.
    engine: str
    threads: int
    python: tuple[int, int]
    conduct: str | None = None  # That of the stored result, if there is one.


def compute(job: Job) -> JobResult:
    """The job's figures, or why it has none. It never raises."""
    try:
        check_install(job)
        plan = Scenario(**json.loads(job.inputs.scenario))
        actual, settings = json.loads(job.inputs.actual) or None, json.loads(job.inputs.settings)
        trial = conduct(job.packed, job.names, plan, actual, job.threads)
        if trial is not None and trial == job.conduct:
            return UNCHANGED
        packed, actors = packing.unpack(job.packed)
        policies = {name: packed[name] for name in job.names}
        if settings.pop("exact"):
            result = measuring.solved(plan, actual, *policies.values(), workers=job.threads)
        else:
            options = {"actors": actors, "engine": job.engine, "workers": job.threads, **settings}
            named = None if job.are_defaults else policies
            with slow_rules.only_counting() as seconds:
                result = measuring.compared(plan, actual, named, options)
            result |= {PLAIN_SECONDS: sum(seconds)} if seconds else {}
        return result if trial is None else result | {CONDUCT: trial}
    except DivergenceError as error:
        return {"status": "diverges", "reason": str(error)}
    except NoPlanError as error:
        return {"status": "left_out", "reason": str(error)}
    except InputError as error:
        return failure(str(error))
    except (Exception, SystemExit) as error:
        return failure(f"{type(error).__name__}: {error}")


def sparing_the_sound(job: Job, attempt: Callable[[Job], JobResult]) -> JobResult:
    """If the job fails, find the policies that fail on their own, and compare the others."""
    result = attempt(job)
    if len(job.names) == 1 or POLICIES in result or result == UNCHANGED:
        return result
    job = job._replace(are_defaults=False, conduct=None)
    alone = {name: attempt(job._replace(names=(name,))) for name in job.names}
    faults = {name: each for name, each in alone.items() if POLICIES not in each}
    sound = tuple(name for name in job.names if name not in faults)
    if faults and sound:
        result = attempt(job._replace(names=sound)) if len(sound) > 1 else alone[sound[0]]
    rows = measuring.rows_in(result, sound) | faults
    has_failed = any(row["status"] == "failed" for row in rows.values())
    return result | {"status": "failed" if has_failed else "ok", POLICIES: rows}


def failure(reason: str) -> JobResult:
    return {"status": "failed", "reason": reason}


_build = cache(fingerprint.build)


def check_install(job: Job, worker: str = "The worker") -> None:
    """Other code would give other numbers, and another Python cannot run the policy's bytecode."""
    wanted = _install(job.inputs.acisim, job.python)
    if (installed := _install(_build(), sys.version_info[:2])) != wanted:
        raise InputError(
            f"{worker} has {installed}, but the sweep was started with {wanted}. Install the "
            "same on both, and restart the worker. Then run the sweep again to resume."
        )


def _install(build: str, python: tuple[int, int]) -> str:
    return f"acisim {build} on Python {python[0]}.{python[1]}"
