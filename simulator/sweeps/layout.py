"""A study written into its store as rows, each with the fingerprints that identify its result."""

import hashlib
import json
from typing import Any

import simulator
from scenarios import InputError, Scenario, Stress
from scenarios.runtime import progress
from scenarios.table import plain
from simulator.experiments.lineup import default_policies
from simulator.output.notes import note
from simulator.sweeps import factors, fingerprint
from simulator.sweeps.factors import Cell
from simulator.sweeps.job import Inputs, RowResult, failure
from simulator.sweeps.store import Key, Store, encode
from simulator.sweeps.study import Study, value_in
from simulator.sweeps.variants import Variants

_LABELS = ("name", "description", "stresses")


def lay_out(store: Store, study: Study, variants: Variants) -> None:
    keys, build = factors.keys(study.grids), fingerprint.build()
    added: set[str] = set()  # Grids may overlap.
    earlier = _earlier_results(store, build)
    with (
        store.laying_out(_description(study)),
        progress.task("Laying out cells", factors.size(study.grids)) as advance,
    ):
        for cell in study.cells():
            advance(1)
            fault: RowResult | None = None
            former = ""
            try:
                worlds = study.worlds(cell)
            except InputError as error:
                plan, fault, identity = study.scenario, failure(str(error)), _digest(cell, build)
                values: Cell = {key: cell.get(key) for key in keys}
            else:
                plan, settings = worlds.plan, study.settings_for(worlds.plan)
                identity = _identity(plan, worlds.actual, settings, build)
                former = _former_identity(plan, worlds.actual, settings) if earlier else ""
                values = {key: cell[key] if key in cell else value_in(worlds, key) for key in keys}
                texts = encode(plan.to_dict()), encode(worlds.changes), encode(settings)
                store.add_inputs(identity, Inputs(*texts, build))
            if len(study.grids) > 1:
                if (digest := _digest(values, identity)) in added:
                    continue
                added.add(digest)
            for name in default_policies(plan) if study.policies is None else variants.policies:
                packed = variants.packed(name, cell)
                if isinstance(packed, InputError):
                    key = Key(_digest(cell, build), name)  # With no inputs, it is never sent out.
                    store.add_row(encode(values), name, key, fault or failure(str(packed)))
                else:
                    key = Key(identity, packed.fingerprint)
                    store.add_row(encode(values), name, key, fault)
                    if result := earlier.get((former, name)):
                        store.stand_in(key, result)


def _identity(plan: Scenario, actual: Scenario, settings: dict[str, Any], build: str) -> str:
    return _digest(_relevant(plan), _relevant(actual), settings, build)


def _former_identity(plan: Scenario, actual: Scenario, settings: dict[str, Any]) -> str:
    """One that a cell has in every release, though the default `ordering` has changed."""
    return _digest(*(_relevant(each) | {"ordering": None} for each in (plan, actual)), settings)


def _earlier_results(store: Store, build: str) -> dict[tuple[str, str], RowResult]:
    """Another release's finished rows, by their former identity and policy."""
    results = {}
    for policy, inputs, result in store.of_other_builds(build):
        plan = Scenario(**json.loads(inputs.scenario))
        changes = json.loads(inputs.actual)
        actual = plan.under(Stress(name="actual", actual=changes)) if changes else plan
        if "computed_by" not in result:
            result["computed_by"] = version = inputs.acisim.partition("+")[0]
            result["notes"] = [*result.get("notes", ()), str(note("earlier_row", version=version))]
        results[_former_identity(plan, actual, json.loads(inputs.settings)), policy] = result
    return results


def _description(study: Study) -> dict[str, Any]:
    return {
        "acisim": simulator.__version__,
        "scenario": study.scenario.to_dict(),
        "actual": plain(study.actual) or None,
        "actors": study.actors.names,
        "varied": factors.keys(study.grids),
        "exact": study.exact,
        "seed": None if study.exact else study.settings.seed,
        "confidence": None if study.exact else study.settings.confidence,
        "default_policies": study.policies is None,
    }


def _relevant(scenario: Scenario) -> dict[str, Any]:
    """What of a scenario bears on a result. A history counts by its records, not by its path."""
    entries = {key: value for key, value in scenario.to_dict().items() if key not in _LABELS}
    if scenario.nodes:  # As a list, since their order addresses the random streams.
        entries["nodes"] = [(name, _without_paths(node)) for name, node in entries["nodes"].items()]
    return _without_paths(entries)


def _without_paths(entries: dict[str, Any]) -> dict[str, Any]:
    return {
        key: {k: v for k, v in value.items() if k != "file"} if isinstance(value, dict) else value
        for key, value in entries.items()
    }


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:32]
