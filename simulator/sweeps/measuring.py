"""What a sweep keeps of a comparison or an exact cost: plain data, with a row for each policy."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

from policies.exact import evaluate
from policies.rule import Rule
from scenarios import InputError, Scenario, properties
from scenarios.notes import is_only_about, kind_of
from simulator.engines.world import Actual, World
from simulator.experiments.lineup import line_up
from simulator.experiments.tuning.tuner import Tuner
from simulator.output.records import flat, record
from simulator.studies.comparing.compare import compare, world_notes

Row = dict[str, Any]  # A `status`, with the figures or with the `reason` for none.
JobResult = dict[str, Any]  # It has `POLICIES`, or else it is the row of each of its policies.

POLICIES = "policies"  # The rows by name.
SAMPLES = "samples"  # The replications' costs, under the digest that is a row's `sample`.
SAMPLE_TYPE = "<f8"
PENDING: Row = {"status": "pending", "reason": "Not computed yet. Run the sweep again to resume."}


def digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()[:32]


def rows_in(result: JobResult, names: Iterable[str]) -> dict[str, Row]:
    """Those of `names`, and of any policy that `compare` added to the default ones."""
    if POLICIES not in result:
        return dict.fromkeys(names, result)
    return {**dict.fromkeys(names, PENDING), **result[POLICIES]}


def compared(
    plan: Scenario, actual: Actual, policies: Mapping[str, Rule] | None, options: dict[str, Any]
) -> JobResult:
    """The policies, or the default ones, exactly as `compare` runs them."""
    given = None if policies is None else list(policies.values())
    comparison = compare(plan, given, actual=actual, exact_costs=False, **options)
    facts = comparison.to_dict()
    # A varied parameter shows in the comparison's name for a policy, and not in the sweep's.
    names = dict(zip(comparison, policies or comparison, strict=True))
    rows = {x["name"]: {"status": "left_out", "reason": x["reason"]} for x in facts["left_out"]}
    everyone = {*rows, *names}
    samples = {}
    has_costs = not all(outcome.diverges for outcome in comparison.outcomes)
    costs = comparison.replications("cost")["cost"] if has_costs else None
    for outcome in comparison.outcomes:
        notes = [x for x in comparison.notes if not is_only_about(x, everyone - {outcome.name})]
        if costs is None or outcome.diverges:
            rows[names[outcome.name]] = {"status": "diverges", "reason": " ".join(notes)}
            continue
        sample = costs.loc[outcome.name].to_numpy(SAMPLE_TYPE).tobytes()
        samples[digest(sample)] = sample
        rows[names[outcome.name]] = {
            **_with_cost(outcome.parameters, notes),
            **flat(record(outcome.measures)),
            **{name: facts[name] for name in ("replications", "length", "warmup")},
            "converged": outcome.converged,
            "sample": digest(sample),
            **({"by_node": [record(node) for node in outcome.nodes]} if outcome.nodes else {}),
        }
    differences = [
        [names[pair["policy"]], names[pair["versus"]], *pair["difference"].values()]
        for pair in facts["differences"]
    ]
    return {"status": "ok", POLICIES: rows, "differences": differences, SAMPLES: samples}


def solved(plan: Scenario, actual: Actual, policy: Rule, *, workers: int) -> JobResult:
    world = World(plan, actual)
    properties.check_stable(world.actual)
    lineup = line_up(world.plan, [policy], Tuner(workers))
    (prepared,) = lineup.policies
    exact, estimate, reason = evaluate(prepared, world.plan, world.actual)
    if exact is None and estimate is None:
        raise InputError(f"No exact cost for {policy.name}: {reason}. Simulate it instead.")
    notes = lineup.notes + world_notes(world, lineup)
    if exact is None:
        notes.append(f"The cost of {policy.name} is an estimate: {reason}.")
    cost = estimate if exact is None else exact
    return _with_cost(prepared.parameters, notes) | {"cost": cost, "is_estimate": exact is None}


def _with_cost(parameters: Mapping[str, float] | None, notes: list[str]) -> Row:
    """What any row with a cost has. A `Note`'s fields might not survive pickling, so they go."""
    return {
        "status": "ok",
        "parameters": ",".join(f"{key}={x}" for key, x in (parameters or {}).items()) or None,
        "notes": [str(note) for note in notes],
        "note_kinds": [kind_of(note) for note in notes],
    }
