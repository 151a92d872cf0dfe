"""A study written into its store as rows, each with the fingerprints that identify its result."""

import json
from typing import Any

import simulator
from scenarios import InputError, Scenario
from scenarios.runtime import progress
from scenarios.table import plain
from simulator.output.notes import note
from simulator.sweeps import fingerprint
from simulator.sweeps.job import Inputs, failure
from simulator.sweeps.measuring import POLICIES, Row, digest, rows_in
from simulator.sweeps.store import Key, Store, encode
from simulator.sweeps.study import Study, Worlds
from simulator.sweeps.variants import Teams, Variants

_LABELS = ("name", "description", "stresses")


def lay_out(store: Store, study: Study, variants: Variants) -> None:
    """Replace the store's layout: all of it or, on an error, none."""
    description, varied = _description(study), study.varied
    earlier = _earlier_rows(store, description)
    added: set[str] = set()  # Grids may overlap.
    with store.transaction(), progress.task("Laying out cells", study.size) as advance:
        store.begin_layout(description)
        for cell in study.cells():
            advance(1)
            try:
                worlds = study.worlds(cell)
            except InputError as error:
                text = encode({key: cell.get(key) for key in varied})
                teams: Teams = dict.fromkeys(variants.names(study.scenario), error)
            else:
                text = encode({x: cell[x] if x in cell else worlds.value(x) for x in varied})
                teams = variants.teams(worlds.plan, cell)
                identity = _add_inputs(store, study, worlds)
            if text in added:
                continue
            added.add(text)
            for name, team in teams.items():
                if isinstance(team, InputError):
                    key = Key(digest(text.encode()), name)  # With no inputs, it is never sent.
                    store.save({key: failure(str(team))})
                else:
                    key = Key(identity, team.fingerprint)
                    if shown := {x: earlier[text, x] for x in team.names if (text, x) in earlier}:
                        store.stand_in(key, {"status": "ok", POLICIES: shown})
                store.add_row(text, name, key)


def _add_inputs(store: Store, study: Study, worlds: Worlds) -> str:
    """Store what a cell is computed from, and return its fingerprint."""
    settings, build = study.settings_for(worlds.plan), fingerprint.build()
    parts = _relevant(worlds.plan), _relevant(worlds.actual), settings, build
    identity = digest(json.dumps(parts, sort_keys=True, default=str).encode())
    texts = encode(worlds.plan.to_dict()), encode(worlds.changes), encode(settings)
    store.add_inputs(identity, Inputs(*texts, build))
    return identity


def _earlier_rows(store: Store, description: dict[str, Any]) -> dict[tuple[str, str], Row]:
    """The rows that another acisim finished of this study, by cell and policy."""
    if store.build() in (None, fingerprint.build()):
        return {}
    earlier, rows = store.read(), {}
    if _subject(earlier.description) != _subject(description):
        return {}
    version = earlier.description["acisim"]
    for cell, policy, result in earlier.rows:
        row = rows_in(json.loads(result), [policy])[policy] if result else None
        if row and row["status"] not in ("failed", "pending"):
            notes = [*row.get("notes", ()), note("earlier_row", version=version)]
            marked = row | {"computed_by": version, "notes": notes}
            rows[cell, policy] = row if "computed_by" in row else marked
    return rows


def _description(study: Study) -> dict[str, Any]:
    return {
        "acisim": simulator.__version__,
        "scenario": study.scenario.to_dict(),
        "actual": plain(study.actual) or None,
        "actors": study.actors.names,
        "varied": study.varied,
        "exact": study.exact,
        "seed": None if study.exact else study.settings.seed,
        "confidence": None if study.exact else study.settings.confidence,
        "default_policies": study.policies is None,
    }


def _subject(description: dict[str, Any]) -> list[Any]:
    """What a study is of, in a form that every release shares despite a new default `ordering`."""
    scenario = _relevant(Scenario(**description["scenario"])) | {"ordering": None}
    keys = "actual", "actors", "exact", "seed", "confidence"
    return [scenario, *(description.get(key) or None for key in keys)]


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
