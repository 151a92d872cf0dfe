"""The policies and actors of a sweep, with the values that `policy.KEY` and `actor.KEY` give."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from policies.rule import Rule
from scenarios import InputError
from scenarios.errors import brief, suggest
from simulator import engine_choice
from simulator.engines.actors import Actors
from simulator.experiments.builtins import BUILTINS
from simulator.experiments.specs import as_policy, parameter_names, with_parameters
from simulator.sweeps import factors
from simulator.sweeps.attributes import with_attributes
from simulator.sweeps.factors import ACTOR, POLICY, Cell
from simulator.sweeps.packing import Packed, pack
from simulator.sweeps.study import Study

# The policies of one job, packed, or why their values do not go together.
Team = tuple[Sequence[str], Packed | InputError]


class Variants:
    """A policy that lacks a varied parameter is the same for all its values."""

    def __init__(self, study: Study) -> None:
        self.policies = _named(study)
        self.packed: dict[str, Packed] = {}  # By fingerprint.
        self._study = study
        self._keys = {
            name: {POLICY + key.lower() for key in parameter_names(policy)}
            for name, policy in self.policies.items()
        }
        self._teams: dict[str, list[Team]] = {}
        for key in factors.keys(study.grids):
            if key.startswith(POLICY):
                self._check_key(key)
        factors.check_values([factors.under(ACTOR, grid) for grid in study.grids], self._actors)
        for name in self.policies:
            grids = [self._parameters(name, grid) for grid in study.grids]
            factors.check_values(grids, partial(self._policy, name))
        if study.policies is not None or study.actors:  # Refuse now what cannot be packed.
            self.teams(list(self.policies), next(study.cells()))

    def teams(self, names: Sequence[str], cell: Cell) -> list[Team]:
        """How `cell` has these policies. Simulated ones share a job, so that they are paired."""
        key = repr((names, factors.of_code(cell)))
        if key not in self._teams:
            self._teams[key] = list(self._made(names, cell))
        return self._teams[key]

    def _made(self, names: Sequence[str], cell: Cell) -> Iterator[Team]:
        policies = {}
        for name in names:
            try:
                actors = self._actors(cell)
                policies[name] = self._policy(name, cell)
            except InputError as error:
                yield [name], error
        if not policies:
            return
        is_exact = self._study.exact
        are_defaults = self._study.policies is None and not is_exact
        for team in [{name: policies[name]} for name in policies] if is_exact else [policies]:
            packed = pack(team, actors, are_defaults=are_defaults)
            yield packed.names, self.packed.setdefault(packed.fingerprint, packed)

    def _policy(self, name: str, cell: Cell) -> Rule:
        values = {key.removeprefix(POLICY): x for key, x in self._parameters(name, cell).items()}
        return with_parameters(self.policies[name], values)

    def _actors(self, cell: Cell) -> Actors:
        values = {key.removeprefix(ACTOR): x for key, x in factors.under(ACTOR, cell).items()}
        return with_attributes(self._study.actors, values)

    def _parameters(self, name: str, values: Cell) -> Cell:
        return {key: x for key, x in values.items() if key.lower() in self._keys[name]}

    def _check_key(self, key: str) -> None:
        if self._study.policies is None:
            raise InputError(f"To vary {brief(key)}, name the policy that has it.")
        if key.lower() not in (known := sorted(set().union(*self._keys.values()))):
            hint = "A policy's parameters are its arguments that have numbers as defaults."
            raise InputError(
                f"No policy here has {brief(key)}. {suggest(key, known) if known else hint}"
            )


def _named(study: Study) -> dict[str, Rule]:
    """Every policy that a cell may use, under a name of its own."""
    given = BUILTINS if study.policies is None else study.policies
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    policies, uses = dict[str, Rule](), Counter[str]()
    for policy in map(as_policy, given):
        engine_choice.resolve(study.settings.engine, policy, study.actors)
        name = policy.name
        while name in policies:
            uses[policy.name] += 1
            name = f"{policy.name} ({uses[policy.name] + 1})"
        policies[name] = policy
    if not policies:
        raise InputError("There is no policy to run. Give at least one.")
    return policies
