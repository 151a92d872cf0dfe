"""The policies and actors of a sweep, with the values that `policy.KEY` and `actor.KEY` give."""

from policies.rule import Rule
from scenarios import InputError, Scenario
from scenarios.errors import brief, suggest
from simulator import engine_choice
from simulator.experiments.builtins import BUILTINS
from simulator.experiments.lineup import as_policies, default_policies, free_name
from simulator.experiments.specs import parameter_names, with_parameters
from simulator.sweeps.attributes import with_attributes
from simulator.sweeps.factors import ACTOR, POLICY, Cell, check_values, under
from simulator.sweeps.packing import Team, pack
from simulator.sweeps.study import Study

# For each policy, those that it runs with, or why the cell's values do not go together.
Teams = dict[str, Team | InputError]


class Variants:
    """A policy that lacks a varied parameter is the same for all its values."""

    def __init__(self, study: Study) -> None:
        """It refuses a key or a value that fits no cell, and code that cannot be packed."""
        self.policies = _named(study)
        self.packed: dict[str, Team] = {}  # By fingerprint.
        self._study = study
        self._teams: dict[str, Teams] = {}
        for key in study.varied:
            if key.startswith(POLICY):
                self._check_key(key)
        check_values(study.cells(), self._try)
        self.teams(study.scenario, next(study.cells()))

    def names(self, plan: Scenario) -> list[str]:
        return default_policies(plan) if self._study.policies is None else list(self.policies)

    def teams(self, plan: Scenario, cell: Cell) -> Teams:
        """Simulated policies share a job, so that they are paired. An exact one has its own."""
        names = self.names(plan)
        key = repr((names, under(POLICY, cell), under(ACTOR, cell)))
        if key not in self._teams:
            self._teams[key] = self._packed(names, cell)
        return self._teams[key]

    def _packed(self, names: list[str], cell: Cell) -> Teams:
        study, policies, teams = self._study, {}, Teams()
        for name in names:
            try:
                actors = with_attributes(study.actors, under(ACTOR, cell))
                policies[name] = with_parameters(self.policies[name], under(POLICY, cell))
            except InputError as error:
                teams[name] = error
        groups = [{name: policies[name]} for name in policies] if study.exact else [policies]
        for group in filter(None, groups):
            team = pack(group, actors, are_defaults=study.policies is None and not study.exact)
            teams |= dict.fromkeys(group, self.packed.setdefault(team.fingerprint, team))
        return {name: teams[name] for name in names}

    def _try(self, cell: Cell) -> None:
        self._study.worlds(cell)
        with_attributes(self._study.actors, under(ACTOR, cell))
        for policy in self.policies.values():
            with_parameters(policy, under(POLICY, cell))

    def _check_key(self, key: str) -> None:
        if self._study.policies is None:
            raise InputError(f"To vary {brief(key)}, name the policy that has it.")
        names = (name for policy in self.policies.values() for name in parameter_names(policy))
        if key.lower() not in (known := sorted({POLICY + name.lower() for name in names})):
            hint = "A policy's parameters are its arguments that have numbers as defaults."
            raise InputError(
                f"No policy here has {brief(key)}. {suggest(key, known) if known else hint}"
            )


def _named(study: Study) -> dict[str, Rule]:
    """Every policy that a cell may use, under a name of its own."""
    policies: dict[str, Rule] = {}
    for policy in as_policies(BUILTINS if study.policies is None else study.policies):
        engine_choice.resolve(study.settings.engine, policy, study.actors)
        policies[free_name(policy.name, policies)] = policy
    return policies
