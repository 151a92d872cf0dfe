"""What a sweep is asked to do, and the worlds of its cells."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from scenarios import History, InputError, Scenario, Stress
from scenarios.changes import flatten
from scenarios.distribution_base import Distribution
from scenarios.fields import DISTRIBUTIONS
from scenarios.table import plain
from simulator.engines.actors import NO_ACTORS, Actors
from simulator.engines.world import Actual
from simulator.experiments.experiment import Settings
from simulator.experiments.lineup import Policies
from simulator.studies.keys import key_at_node, value_at
from simulator.sweeps import factors
from simulator.sweeps.factors import ACTOR, POLICY, Cell, Factors

# The settings that can change a simulated result. Each is an argument of `sweep` and a key of a
# study file, is part of a cell's fingerprint, and goes to `compare` under its name.
SETTINGS = ("replications", "length", "warmup", "precision", "max_periods", "seed", "confidence")
_ACTUAL = "actual."


class Worlds(NamedTuple):
    """A cell's plan and actual world, and the changes that make one of the other."""

    plan: Scenario
    actual: Scenario
    changes: dict[str, Any]  # They name no file that is still to be read.


class Study(NamedTuple):
    scenario: Scenario
    grids: list[Factors]
    policies: Policies = None
    actual: Actual = None
    exact: bool = False
    settings: Settings = Settings()
    actors: Actors = NO_ACTORS

    def cells(self) -> Iterator[Cell]:
        for each in self.grids:
            yield from factors.cells(each)

    def worlds(self, cell: Cell) -> Worlds:
        cell = {key: value for key, value in cell.items() if not key.startswith((POLICY, ACTOR))}
        planned = {key: value for key, value in cell.items() if not key.startswith(_ACTUAL)}
        plan = self.scenario.with_changes(planned)
        stress = self.actual
        if not isinstance(stress, Stress):
            stress = Stress(name="actual", actual=dict(stress or {}))
        changes = flatten(stress.actual)
        changes |= {key.removeprefix(_ACTUAL): cell[key] for key in cell if key not in planned}
        actual = plan
        if changes or stress.shocks:
            actual = plan.under(Stress(name=stress.name, actual=changes, shocks=stress.shocks))
        if stress.shocks:
            changes["shocks"] = plain(actual.shocks)
        planned_parts = _distributions(plan)
        for part in planned_parts.values():
            _check_storable(part)
        read = {
            key: part.to_dict()
            for key, part in _distributions(actual).items()
            if isinstance(part, History) and part != planned_parts.get(key)
        }
        # A `*` or another spelling can name a node too, so its distributions are all spelt out.
        for key in {key.rpartition(".")[2] for key in read if key.startswith("nodes.")}:
            changes = {
                k: v for k, v in changes.items() if key_at_node(plan, k).partition(".")[0] != key
            }
            read |= {
                f"nodes.{name}.{key}": plain(getattr(node, key))
                for name, node in actual.nodes.items()
                if getattr(node, key) != getattr(plan.nodes[name], key)
            }
        changes = {k: v for k, v in changes.items() if k.partition(".")[0] not in read} | read
        return Worlds(plan, actual, changes)

    def settings_for(self, plan: Scenario) -> dict[str, Any]:
        """The settings that bear on a cell with this plan."""
        unused = SETTINGS if self.exact else ("length", "warmup") if plan.horizon else ()
        given = {name: getattr(self.settings, name) for name in SETTINGS if name not in unused}
        return {"exact": self.exact, **given}

    def check(self) -> None:
        factors.check_size(self.grids)
        if self.exact:
            self.actors.refuse_exact()
        horizons: list[int | None] = []
        for grid in self.grids:
            factors.check_values([grid], lambda x: horizons.append(self.worlds(x).plan.horizon))
        for name in ("length", "warmup"):
            if all(horizons) and not self.exact and getattr(self.settings, name) is not None:
                raise InputError(
                    f"{name} applies to the long run, and every cell is finite. Drop it, or set "
                    'periods to "infinite".'
                )


def value_in(worlds: Worlds, key: str) -> Any:
    """What a cell has for a key that only other grids vary."""
    scenario = worlds.actual if key.startswith(_ACTUAL) else worlds.plan
    return plain(value_at(scenario, key.removeprefix(_ACTUAL)))


def _distributions(scenario: Scenario) -> dict[str, Distribution]:
    """By dotted key, those of the nodes too."""
    parts = dict(iter(scenario))
    parts |= {f"nodes.{name}.{key}": x for name, node in scenario.nodes.items() for key, x in node}
    return {key: part for key, part in parts.items() if isinstance(part, Distribution)}


def _check_storable(part: object) -> None:
    """A worker rebuilds the scenario from plain data, which would lose a subclass's code."""
    if isinstance(part, Distribution) and type(part) not in DISTRIBUTIONS.values():
        raise InputError(
            f"a sweep cannot store the distribution {type(part).__name__}. Give its values and "
            "probabilities as a Discrete."
        )
