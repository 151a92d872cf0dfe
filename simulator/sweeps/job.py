"""A worker's unit of work: a cell's policies compared, or one of them solved."""

import json
import sys
from collections.abc import Callable
from typing import NamedTuple

from policies import NoPlanError
from scenarios import DivergenceError, InputError, Scenario
from simulator.sweeps import fingerprint, measuring
from simulator.sweeps.conduct import conduct
from simulator.sweeps.measuring import POLICIES, JobResult
from simulator.sweeps.packing import Team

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
    team: Team
    conduct: str | None  # That of the stored result, if there is one.
    engine: str
    threads: int
    install: str  # That of the sweep.


def compute(job: Job) -> JobResult:
    """The job's figures, or why it has none. It never raises."""
    try:
        check_install(job)
        plan = Scenario(**json.loads(job.inputs.scenario))
        actual, settings = json.loads(job.inputs.actual) or None, json.loads(job.inputs.settings)
        trial = conduct(job.team, plan, actual, job.threads)
        if trial and trial == job.conduct:
            return UNCHANGED
        policies, actors = job.team.unpack()
        if settings.pop("exact"):
            result = measuring.solved(plan, actual, *policies.values(), workers=job.threads)
        else:
            options = {"actors": actors, "engine": job.engine, "workers": job.threads, **settings}
            named = None if job.team.are_defaults else policies
            result = measuring.compared(plan, actual, named, options)
        return result | {CONDUCT: trial} if trial else result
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

    def only(*names: str) -> JobResult:
        team = job.team._replace(names=names, are_defaults=False)
        return attempt(job._replace(team=team, conduct=None))

    result = attempt(job)
    if len(job.team.names) == 1 or POLICIES in result or result == UNCHANGED:
        return result
    alone = {name: only(name) for name in job.team.names}
    faults = {name: each for name, each in alone.items() if POLICIES not in each}
    sound = [name for name in alone if name not in faults]
    if faults and sound:
        result = only(*sound) if len(sound) > 1 else alone[sound[0]]
    rows = measuring.rows_in(result, sound) | faults
    has_failed = any(row["status"] == "failed" for row in rows.values())
    return result | {"status": "failed" if has_failed else "ok", POLICIES: rows}


def failure(reason: str) -> JobResult:
    return {"status": "failed", "reason": reason}


def install() -> str:
    return f"acisim {fingerprint.build()} on Python {sys.version_info[0]}.{sys.version_info[1]}"


def check_install(job: Job, worker: str = "The worker") -> None:
    """Other code would give other numbers, and another Python cannot run the policy's bytecode."""
    if job.install != install():
        raise InputError(
            f"{worker} has {install()}, but the sweep was started with {job.install}. Install the "
            "same on both, and restart the worker. Then run the sweep again to resume."
        )
