"""What a sweep is asked to do, and the worlds of its cells."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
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
from simulator.sweeps.factors import ACTOR, ACTUAL, POLICY, Cell, Grid, under

# The settings that can change a simulated result. Each is an argument of `sweep` and a key of a
# study file, is part of a cell's fingerprint, and goes to `compare` under its name.
SETTINGS = ("replications", "length", "warmup", "precision", "max_periods", "seed", "confidence")
_OF_LONG_RUN = ("length", "warmup")
_MOST_CELLS = 10**6


class Worlds(NamedTuple):
    """A cell's plan and actual world, and the changes that make one of the other."""

    plan: Scenario
    actual: Scenario
    changes: dict[str, Any]  # They name no file that is still to be read.

    def value(self, key: str) -> Any:
        """What the cell has for a key that only other grids vary."""
        scenario = self.actual if key.startswith(ACTUAL) else self.plan
        return plain(value_at(scenario, key.removeprefix(ACTUAL)))


class Study(NamedTuple):
    scenario: Scenario
    grids: list[Grid]
    policies: Policies = None
    actual: Actual = None
    exact: bool = False
    settings: Settings = Settings()
    actors: Actors = NO_ACTORS

    @property
    def varied(self) -> list[str]:
        return list(dict.fromkeys(key for grid in self.grids for key in grid))

    @property
    def size(self) -> int:
        return sum(math.prod(map(len, grid.values())) for grid in self.grids)

    def cells(self) -> Iterator[Cell]:
        """Every combination in each grid, with the last key changing fastest."""
        for grid in self.grids:
            yield from (dict(zip(grid, values, strict=True)) for values in product(*grid.values()))

    def with_changes(self, changes: Mapping[str, Any], grid: Grid) -> "Study":
        """A change may need a key that `grid` is to vary, as `storage` needs its price."""
        try:
            return self._replace(scenario=self.scenario.with_changes(changes))
        except InputError:
            first = _of_the_plan({key: values[0] for key, values in grid.items()})
            return self._replace(scenario=self.scenario.with_changes({**first, **changes}))

    def worlds(self, cell: Cell) -> Worlds:
        plan = self.scenario.with_changes(_of_the_plan(cell))
        for part in _distributions(plan).values():
            # A worker rebuilds the scenario from plain data, which would lose a subclass's code.
            if type(part) not in DISTRIBUTIONS.values():
                raise InputError(
                    f"a sweep cannot store the distribution {type(part).__name__}. Give its values "
                    "and probabilities as a Discrete."
                )
        stress = self.actual
        if not isinstance(stress, Stress):
            stress = Stress(name="actual", actual=dict(stress or {}))
        changes = flatten(stress.actual) | under(ACTUAL, cell)
        if not (changes or stress.shocks):
            return Worlds(plan, plan, {})
        actual = plan.under(Stress(name=stress.name, actual=changes, shocks=stress.shocks))
        if stress.shocks:
            changes["shocks"] = plain(actual.shocks)
        return Worlds(plan, actual, _with_records(changes, plan, actual))

    def settings_for(self, plan: Scenario) -> dict[str, Any]:
        """The settings that bear on a cell with this plan."""
        unused = SETTINGS if self.exact else _OF_LONG_RUN if plan.horizon else ()
        given = {name: getattr(self.settings, name) for name in SETTINGS if name not in unused}
        return {"exact": self.exact, **given}

    def check(self) -> None:
        if not (self.grids and all(self.grids)):
            raise InputError(
                "There is nothing to vary. Give a key and values, as in aci_horizon=0,1."
            )
        if self.size > _MOST_CELLS:
            raise InputError(
                f"That is {self.size:,} cells, and the limit is {_MOST_CELLS:,}. Vary less."
            )
        periods = (x for grid in self.grids for x in grid.get("periods", [self.scenario.periods]))
        if self.exact:
            self.actors.refuse_exact()
        elif all(isinstance(each, int | float) for each in periods):
            for name in _OF_LONG_RUN:
                if getattr(self.settings, name) is not None:
                    raise InputError(
                        f"{name} applies to the long run, and every cell is finite. Drop it, or "
                        'set periods to "infinite".'
                    )


def _of_the_plan(cell: Cell) -> Cell:
    return {key: x for key, x in cell.items() if not key.startswith((ACTUAL, POLICY, ACTOR))}


def _with_records(changes: dict[str, Any], plan: Scenario, actual: Scenario) -> dict[str, Any]:
    """`changes` with the records of each history that they read, since a worker has no files."""
    planned = _distributions(plan)
    read = {
        key: part.to_dict()
        for key, part in _distributions(actual).items()
        if isinstance(part, History) and part != planned.get(key)
    }
    # A `*` or another spelling can name a node too, so its distributions are all spelt out.
    for key in {key.rpartition(".")[2] for key in read if key.startswith("nodes.")}:
        changes = {k: v for k, v in changes.items() if key_at_node(plan, k).split(".")[0] != key}
        read |= {
            f"nodes.{name}.{key}": plain(getattr(node, key))
            for name, node in actual.nodes.items()
            if getattr(node, key) != getattr(plan.nodes[name], key)
        }
    return {k: v for k, v in changes.items() if k.split(".")[0] not in read} | read


def _distributions(scenario: Scenario) -> dict[str, Distribution]:
    """By dotted key, those of the nodes too."""
    parts = dict(iter(scenario))
    parts |= {f"nodes.{name}.{key}": x for name, node in scenario.nodes.items() for key, x in node}
    return {key: part for key, part in parts.items() if isinstance(part, Distribution)}
