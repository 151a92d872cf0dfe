"""A worker's unit of work: one policy in one cell."""

import json
import sys
from functools import cache
from typing import Any, NamedTuple

from policies import NoPlanError, Policy
from policies.evaluation.exact_cost import evaluate
from scenarios import DivergenceError, InputError, Scenario, properties
from simulator.engines.world import World
from simulator.experiments.lineup import line_up
from simulator.output.records import flat, record
from simulator.statistics import slow_rules
from simulator.studies.comparing.compare import compare, world_notes
from simulator.sweeps import fingerprint, packing
from simulator.sweeps.conduct import conduct

RowResult = dict[str, Any]  # A `status`, with the figures or with the `reason` for none.
PLAIN_SECONDS = "plain_seconds"  # Spent on a plain function. The sweep takes it out of the result.
# A digest of how users' code acted in a trial, where it could have fetched anything as it ran.
CONDUCT = "conduct"
UNCHANGED: RowResult = {"status": "unchanged"}  # The stored row still holds.


class Inputs(NamedTuple):
    """All that decides a cell's results but the policy. The first three are JSON."""

    scenario: str
    actual: str
    settings: str
    acisim: str


class Job(NamedTuple):
    inputs: Inputs
    policy: bytes
    engine: str
    threads: int
    python: tuple[int, int]
    conduct: str | None = None  # That of the stored row, if there is one.


def compute(job: Job) -> RowResult:
    """The job's figures, or why it has none. It never raises."""
    try:
        check_install(job)
        plan = Scenario(**json.loads(job.inputs.scenario))
        actual, settings = json.loads(job.inputs.actual) or None, json.loads(job.inputs.settings)
        now = conduct(job.policy, plan, actual, job.threads)
        if now is not None and now == job.conduct:
            return UNCHANGED
        policy, actors = packing.unpack(job.policy)
        if settings.pop("exact"):
            row = _solved(World(plan, actual), policy, job.threads)
        else:
            options = {"actors": actors, "engine": job.engine, "workers": job.threads, **settings}
            with slow_rules.only_counting() as seconds:
                row = _simulated(plan, policy, actual, **options)
            row |= {PLAIN_SECONDS: sum(seconds)} if seconds else {}
        return row if now is None else row | {CONDUCT: now}
    except DivergenceError as error:
        return {"status": "diverges", "reason": str(error)}
    except NoPlanError as error:
        return {"status": "left_out", "reason": str(error)}
    except InputError as error:
        return failure(str(error))
    except (Exception, SystemExit) as error:
        return failure(f"{type(error).__name__}: {error}")


def failure(reason: str) -> RowResult:
    return {"status": "failed", "reason": reason}


def _simulated(plan: Scenario, policy: Policy, actual: Any, **options: Any) -> RowResult:
    comparison = compare(plan, [policy], actual=actual, exact_costs=False, **options)
    (outcome,) = comparison.outcomes
    if outcome.diverges:
        return {"status": "diverges", "reason": " ".join(comparison.notes)}
    facts = comparison.to_dict()
    return {
        "status": "ok",
        **flat(record(outcome.measures)),
        **{name: facts[name] for name in ("replications", "length", "warmup")},
        "parameters": _as_text(outcome.parameters),
        "notes": _texts(comparison.notes),
        **({"by_node": [record(node) for node in outcome.nodes]} if outcome.nodes else {}),
    }


def _solved(world: World, policy: Policy, threads: int) -> RowResult:
    properties.check_stable(world.actual)
    lineup = line_up(world.plan, [policy], threads)
    (prepared,) = lineup.policies
    exact, estimate, reason = evaluate(prepared, world.plan, world.actual)
    if exact is None and estimate is None:
        return failure(f"No exact cost for {policy.name}: {reason}. Simulate it instead.")
    notes = lineup.notes + world_notes(world, lineup)
    if exact is None:
        notes.append(f"The cost of {policy.name} is an estimate: {reason}.")
    return {
        "status": "ok",
        "cost": estimate if exact is None else exact,
        "is_estimate": exact is None,
        "parameters": _as_text(getattr(prepared, "parameters", None)),
        "notes": _texts(notes),
    }


def _texts(notes: list[str]) -> list[str]:
    """A store keeps only the words of a `Note`, whose fields might not survive pickling."""
    return [str(note) for note in notes]


def _as_text(parameters: object) -> str | None:
    pairs = parameters.items() if isinstance(parameters, dict) else ()
    return ",".join(f"{key}={value}" for key, value in pairs) or None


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
