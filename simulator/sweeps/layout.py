"""A study written into its store as rows, each with the fingerprints that identify its result."""

import hashlib
import json
from typing import Any

import simulator
from scenarios import InputError, Scenario, Stress
from scenarios.runtime import progress
from scenarios.table import plain
from simulator.experiments.experiment import Settings
from simulator.experiments.lineup import default_policies
from simulator.output.notes import note
from simulator.sweeps import factors, fingerprint
from simulator.sweeps.factors import Cell
from simulator.sweeps.job import Inputs, failure
from simulator.sweeps.measuring import POLICIES, JobResult, Row, rows_in
from simulator.sweeps.store import Key, Store, encode
from simulator.sweeps.study import SETTINGS, Study, value_in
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
            fault: JobResult | None = None
            former = ""
            try:
                worlds = study.worlds(cell)
            except InputError as error:
                plan, fault, identity = study.scenario, failure(str(error)), _digest(cell, build)
                values: Cell = {key: cell.get(key) for key in keys}
            else:
                plan, settings = worlds.plan, study.settings_for(worlds.plan)
                identity = _identity(plan, worlds.actual, settings, build)
                if earlier:
                    former = _former_identity(plan, worlds.actual, settings, cell)
                values = {key: cell[key] if key in cell else value_in(worlds, key) for key in keys}
                texts = encode(plan.to_dict()), encode(worlds.changes), encode(settings)
                store.add_inputs(identity, Inputs(*texts, build))
            if len(study.grids) > 1:
                if (digest := _digest(values, identity)) in added:
                    continue
                added.add(digest)
            names = default_policies(plan) if study.policies is None else list(variants.policies)
            rows: dict[str, tuple[Key, JobResult | None]] = {}
            for team, packed in variants.teams(names, cell):
                if isinstance(packed, InputError):
                    key = Key(_digest(cell, build), team[0])  # With no inputs, it is never sent.
                    rows[team[0]] = key, fault or failure(str(packed))
                    continue
                key = Key(identity, packed.fingerprint)
                rows |= dict.fromkeys(team, (key, fault))
                if shown := {x: earlier[former, x] for x in team if (former, x) in earlier}:
                    store.stand_in(key, {"status": "ok", POLICIES: shown})
            for name in names:
                store.add_row(encode(values), name, *rows[name])


def _identity(plan: Scenario, actual: Scenario, settings: dict[str, Any], build: str) -> str:
    return _digest(_relevant(plan), _relevant(actual), settings, build)


def _former_identity(plan: Scenario, actual: Scenario, settings: dict[str, Any], cell: Cell) -> str:
    """One that a cell has in every release, despite new settings and a new default `ordering`."""
    worlds = (_relevant(each) | {"ordering": None} for each in (plan, actual))
    given = {name: settings.get(name, getattr(Settings, name)) for name in SETTINGS}
    of_code = {key: value for key, value in factors.of_code(cell).items() if value is not None}
    return _digest(*worlds, settings["exact"], given, of_code)


def _earlier_results(store: Store, build: str) -> dict[tuple[str, str], Row]:
    """Another release's finished rows, by their former identity and policy."""
    rows = {}
    for (cell, policy, text), inputs in store.of_other_builds(build):
        row = rows_in(json.loads(str(text)), [policy])[policy]
        if row["status"] in ("failed", "pending"):
            continue
        plan = Scenario(**json.loads(inputs.scenario))
        changes = json.loads(inputs.actual)
        actual = plan.under(Stress(name="actual", actual=changes)) if changes else plan
        if "computed_by" not in row:
            row["computed_by"] = version = inputs.acisim.partition("+")[0]
            row["notes"] = [*row.get("notes", ()), str(note("earlier_row", version=version))]
        identity = _former_identity(plan, actual, json.loads(inputs.settings), json.loads(cell))
        rows[identity, policy] = row
    return rows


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
