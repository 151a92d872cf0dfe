"""A study written into its store as rows, each with the fingerprints that identify its result."""

import hashlib
import json
from typing import Any

import simulator
from scenarios import InputError, Scenario
from scenarios.runtime import progress
from scenarios.table import plain
from simulator.experiments.lineup import default_policies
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
    with (
        store.laying_out(_description(study)),
        progress.task("Laying out cells", factors.size(study.grids)) as advance,
    ):
        for cell in study.cells():
            advance(1)
            fault: RowResult | None = None
            try:
                worlds = study.worlds(cell)
            except InputError as error:
                plan, fault, identity = study.scenario, failure(str(error)), _digest(cell, build)
                values: Cell = {key: cell.get(key) for key in keys}
            else:
                plan, settings = worlds.plan, study.settings_for(worlds.plan)
                identity = _digest(_relevant(plan), _relevant(worlds.actual), settings, build)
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
                    store.add_row(encode(values), name, Key(identity, packed.fingerprint), fault)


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
