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
from simulator.studies.comparing.outcome import Outcome

Row = dict[str, Any]  # A `status`, with the figures or with the `reason` for none.
JobResult = dict[str, Any]  # It has `POLICIES`, or else it is the row of each of its policies.

POLICIES = "policies"  # The rows by name.
SAMPLES = "samples"  # The replications' costs, under the digest that is a row's `sample`.
SAMPLE_TYPE = "<f8"
PENDING: Row = {"status": "pending", "reason": "Not computed yet. Run the sweep again to resume."}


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
    for outcome in comparison.outcomes:
        notes = [x for x in comparison.notes if not is_only_about(x, everyone - {outcome.name})]
        rows[names[outcome.name]] = _simulated(outcome, facts, notes)
    samples = {}
    if running := [outcome.name for outcome in comparison.outcomes if not outcome.diverges]:
        costs = comparison.replications("cost")["cost"].to_numpy(SAMPLE_TYPE)
        for name, sample in zip(running, costs.reshape(len(running), -1), strict=True):
            contents = sample.tobytes()
            digest = hashlib.sha256(contents).hexdigest()[:32]
            rows[names[name]]["sample"] = digest
            samples[digest] = contents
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
    return {
        "status": "ok",
        "cost": estimate if exact is None else exact,
        "is_estimate": exact is None,
        "parameters": _as_text(prepared.parameters),
        **_noted(notes),
    }


def _simulated(outcome: Outcome, facts: Mapping[str, Any], notes: list[str]) -> Row:
    if outcome.diverges:
        return {"status": "diverges", "reason": " ".join(notes)}
    return {
        "status": "ok",
        **flat(record(outcome.measures)),
        **{name: facts[name] for name in ("replications", "length", "warmup")},
        "converged": outcome.converged,
        "parameters": _as_text(outcome.parameters),
        **_noted(notes),
        **({"by_node": [record(node) for node in outcome.nodes]} if outcome.nodes else {}),
    }


def _noted(notes: list[str]) -> Row:
    """A store keeps the words and the kind of a `Note`, whose fields might not survive pickling."""
    return {"notes": [str(note) for note in notes], "note_kinds": [kind_of(x) for x in notes]}


def _as_text(parameters: Mapping[str, float] | None) -> str | None:
    return ",".join(f"{key}={value}" for key, value in (parameters or {}).items()) or None
