"""Policies that order from a backup supplier as well as from the main one."""

import copy
from typing import NamedTuple, Self

from policies.contract import NoPlanError, Pair
from policies.decision import Decision
from policies.lookahead import Lookahead
from policies.rule import Rule, Traits
from policies.solvers.dual_rule import DualNumbers, DualRule
from policies.solvers.states.any_state import WideningTables
from policies.solvers.states.backup_table import BackupTable
from policies.state import State
from scenarios import Scenario


class DualSourcing(Rule):
    """Its compiled decision places both orders."""

    _decided: Decision

    def prepare(self, plan: Scenario) -> None:
        if plan.backup is None:
            raise NoPlanError(
                f"{self.name} orders from two suppliers, and {plan.name} needs a [backup] for it. "
                'In a network, give it to some nodes, as in "by-node:shop=dual-index;*=base-stock".'
            )

    def __call__(self, state: State) -> Pair:
        return _pair(self._decided, state)

    @property
    def traits(self) -> Traits:
        return Traits(compiled=True, memoryless=True, evaluable=True)

    def decision(self) -> Decision:
        return self._decided


class DualPlan(NamedTuple):
    """The dual rule with its numbers. With `alone`, the main orders start from that policy's."""

    form: DualRule
    numbers: DualNumbers
    alone: Lookahead | None = None

    @property
    def decision(self) -> Decision:
        if self.alone is None:
            return self.form.decision(self.numbers)
        return self.form.decision(self.numbers, self.alone.decision())

    def at(self, **numbers: int) -> "DualPlan":
        return self._replace(numbers=self.numbers._replace(**numbers))

    def moved(self, **moves: int) -> "DualPlan":
        return self.at(**{key: getattr(self.numbers, key) + x for key, x in moves.items()})


class BackupPlan(DualSourcing):
    """The rule that `optimal`, `lookahead` and `no-aci` pick where there is a backup."""

    plans_on_announcements = True

    def __init__(self, method: BackupTable | DualPlan) -> None:
        self.method, self._decided = method, method.decision
        self._any_state = None
        if isinstance(method, BackupTable):
            self._any_state = WideningTables(method, _look_up)

    def fresh(self) -> Self:
        """In a run it keeps to its table, as compiled code must. That spans all its own states."""
        playing = copy.copy(self)
        playing._any_state = None
        return playing

    def __call__(self, state: State) -> Pair:
        orders: Pair = self._any_state.order(state) if self._any_state else super().__call__(state)
        return orders

    def raised(self, units: int) -> Self:
        new, method = self.fresh(), self.method
        if isinstance(method, DualPlan):
            new.method = method.moved(level=units, backup_level=units)
            new._decided = new.method.decision
        else:
            new._decided = method.decision._replace(
                tables=method.decision.tables._replace(shift=units)
            )
        return new


def _look_up(table: BackupTable, state: State) -> Pair:
    return _pair(table.decision, state)


def _pair(decision: Decision, state: State) -> Pair:
    main, backup = decision.orders_in(state)
    return main, backup


def table_of(policy: Rule | None) -> BackupTable | None:
    """The table that `policy` orders from two suppliers by, if it has one."""
    method = policy.method if isinstance(policy, BackupPlan) else None
    return method if isinstance(method, BackupTable) else None
