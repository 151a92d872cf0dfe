"""The policies of a sweep, packed once for each set of values that `policy.KEY` gives them."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from policies import Policy
from scenarios import InputError
from scenarios.errors import brief, suggest
from simulator import engine_choice
from simulator.experiments.builtins import BUILTINS
from simulator.experiments.specs import as_policy, parameter_names, with_parameters
from simulator.sweeps import factors
from simulator.sweeps.factors import POLICY, Cell
from simulator.sweeps.packing import PackedPolicy, pack
from simulator.sweeps.study import Study


class Variants:
    """A policy that lacks a varied parameter is the same for all its values."""

    def __init__(self, study: Study) -> None:
        self.policies, self._actors = _named(study), study.actors
        self._keys = {
            name: {POLICY + key.lower() for key in parameter_names(policy)}
            for name, policy in self.policies.items()
        }
        self._packed: dict[tuple[str, str], PackedPolicy | InputError] = {}
        for key in factors.keys(study.grids):
            if key.startswith(POLICY):
                self._check_key(key, are_named=study.policies is not None)
        for name in self.policies:
            self._check_values(name, study.grids)

    def packed(self, name: str, cell: Cell) -> PackedPolicy | InputError:
        """The policy as `cell` has it, or why those values do not go together."""
        own = self._own(name, cell)
        if (key := (name, repr(own))) not in self._packed:
            values = {key.removeprefix(POLICY): value for key, value in own.items()}
            try:
                policy = with_parameters(self.policies[name], values)
            except InputError as error:
                self._packed[key] = error
            else:
                self._packed[key] = pack(policy, self._actors)
        return self._packed[key]

    def contents(self) -> dict[str, bytes]:
        """The bytes of each packed policy, by its fingerprint."""
        return dict(each for each in self._packed.values() if isinstance(each, PackedPolicy))

    def _own(self, name: str, values: dict[str, Any]) -> dict[str, Any]:
        return {key: x for key, x in values.items() if key.lower() in self._keys[name]}

    def _check_key(self, key: str, *, are_named: bool) -> None:
        if not are_named:
            raise InputError(f"To vary {brief(key)}, name the policy that has it.")
        if key.lower() not in (known := sorted(set().union(*self._keys.values()))):
            hint = "Only built-in policies and compiled rules have parameters."
            raise InputError(
                f"No policy here has {brief(key)}. {suggest(key, known) if known else hint}"
            )

    def _check_values(self, name: str, grids: list[factors.Factors]) -> None:
        """Refuse a value that fits none of its cells."""
        fitted: set[tuple[str, str]] = set()
        faults: dict[tuple[str, str], str] = {}
        for cell in (each for grid in grids for each in factors.cells(self._own(name, grid))):
            values, packed = [(key, repr(x)) for key, x in cell.items()], self.packed(name, cell)
            if isinstance(packed, PackedPolicy):
                fitted.update(values)
            else:
                faults = dict.fromkeys(values, f"With {factors.describe(cell)}: {packed}") | faults
        for value, fault in faults.items():
            if value not in fitted:
                raise InputError(fault)


def _named(study: Study) -> dict[str, Policy]:
    """Every policy that a cell may use, under a name of its own."""
    given = BUILTINS if study.policies is None else study.policies
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    policies, uses = dict[str, Policy](), Counter[str]()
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
