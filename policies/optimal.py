"""The policy with the least expected cost, from whichever solver covers the scenario."""

import copy
import threading
from collections.abc import Callable, Sequence
from typing import Self, cast

import numpy as np

from policies import notes
from policies.contract import Delegating, NoPlanError, Policy
from policies.decision import Decision, Outlook, Reads, Targets
from policies.lookahead import Lookahead
from policies.order_up_to import OrderUpTo
from policies.ordering import Ordering
from policies.solvers.levels import program
from policies.solvers.levels.optimal_levels import OptimalLevels
from policies.solvers.planning_model import PlanningModel, planning_model
from policies.solvers.signals import without_delay
from policies.solvers.states import state_program
from policies.solvers.states.any_state import WideningTables
from policies.solvers.states.optimal_orders import fits, optimal_orders
from policies.solvers.states.order_table import OrderTable
from policies.state import State
from scenarios import Scenario, limits, properties
from scenarios.features import beyond
from scenarios.pmf import Floats, Ints
from scenarios.table import checked, number, optional

_FALLING_BACK = threading.Lock()


class _ByLevels(OrderUpTo):
    """In the paper's model, the optimum is a level for each period and window."""

    _follows_costs = True

    def __init__(self, solved: OptimalLevels) -> None:
        self._solved_levels = self._levels = solved

    def levels(self, periods: Ints, announced: Floats) -> Ints:
        return self._levels(periods, announced)


class _ByStates(OrderUpTo):
    """Beyond it, the optimum is an order for each state that the plan allows."""

    _follows_costs = True

    def __init__(self, table: OrderTable, make_fallback: Callable[[], OrderUpTo]) -> None:
        self._order_table = self._table = table
        self._make_fallback = make_fallback
        self._made: OrderUpTo | None = None
        self.any_state = WideningTables(table, self._look_up)

    def levels(self, periods: Ints, announced: Floats) -> Ints:
        levels = self._table.from_no_stock(periods, announced)
        if (unplanned := levels < 0).any():
            levels[unplanned] = self._fallback().levels(periods[unplanned], announced[unplanned])
        return levels

    def _fallback(self) -> OrderUpTo:
        """For the states that the plan rules out. Most runs meet none, and tuning it is slow."""
        with _FALLING_BACK:
            self._made = self._made or self._make_fallback()
            return self._made

    def _reads(self) -> Reads:
        return self._table.reads

    def _decision(self, copies: Sequence[Policy]) -> Decision:
        return self._decision_by(self._table)

    def _decision_by(self, table: OrderTable) -> Decision:
        return table.decision(lambda outlook: self._fallback()._targets(outlook), self._rules)

    def _look_up(self, table: OrderTable, state: State) -> int:
        decision = self._decision_by(table)
        return int(decision.call([state], state.capacity, decision.memory)[0])


class SolvedPolicy(OrderUpTo, Delegating):
    """Chooses the most exact method that covers the plan, and leaves its orders to that."""

    _plans_on_announcements = True
    _follows_costs = True
    _keeps_to_table = False
    step: int | None = None

    def prepare(self, plan: Scenario) -> None:
        self.plan, self.expected_yield = plan, plan.retailer.yield_rate
        self._why_inexact, self.notes = "", ()
        self._method = method = self._choose(plan)
        method.name, self._is_tuned = self.name, method._is_tuned
        method._learn(plan)
        self._solved_levels, self._order_table = method._solved_levels, method._order_table

    def _choose(self, plan: Scenario) -> OrderUpTo:
        model = planning_model(plan)
        if not beyond(plan, program.SUPPORTS):
            return self._by_levels(model)
        properties.check_stable(plan)
        try:
            if not beyond(heard := without_delay(plan), program.SUPPORTS):
                return self._by_levels(planning_model(heard))
            if uncovered := beyond(plan, state_program.SUPPORTS):
                raise NoPlanError(f"no exact solver covers {' or '.join(uncovered)}")
            return _ByStates(optimal_orders(model), self._lookahead)
        except NoPlanError as error:
            self._why_inexact = str(error)
        self.notes = (notes.not_optimal(self.name, self._why_inexact),)
        return self._lookahead()

    def _by_levels(self, model: PlanningModel) -> OrderUpTo:
        model.require_solution(self.name)
        solved = OptimalLevels(model, self.step)
        self.notes = notes.of_levels(self.name, solved)
        return _ByLevels(solved)

    def _lookahead(self) -> OrderUpTo:
        return cast(OrderUpTo, self._ready(Lookahead(), self.plan))

    def levels(self, periods: Ints, announced: Floats) -> Ints:
        heeded = announced if self.reads_announcements else announced[:, :0]
        return np.asarray(self._method.levels(periods, heeded))

    def fresh(self) -> Self:
        """In a run it keeps to its table, as compiled code must. That spans all its own states."""
        playing = copy.copy(super().fresh())
        playing._keeps_to_table = True
        return playing

    def _order(self, state: State) -> int:
        if not (self._order_table and isinstance(self._method, _ByStates)):
            return super()._order(state)
        if not self.reads_announcements:
            state = state._replace(announced=())
        if self._keeps_to_table:
            return self._method._look_up(self._order_table, state)
        return int(self._method.any_state.order(state))

    def _raised(self, units: int) -> Self | None:
        method = self._method._raised(units)
        return self._with(method) if method else None

    def _planned_again(self, plan: Scenario) -> Self:
        """Only a policy that has fallen back on `lookahead` has any tuning to keep."""
        heeded = plan.with_changes({"aci_horizon": self.plan.aci_horizon})
        return self._with(self._method._planned_again(heeded))

    def _with(self, method: OrderUpTo) -> Self:
        new = copy.copy(self)
        new._method = method
        return new

    def _reads(self) -> Reads:
        return self._method._reads()._replace(announced=self.reads_announcements)

    def _targets(self, outlook: Outlook) -> Targets:
        if not self.reads_announcements:
            outlook = outlook._replace(announced=outlook.announced[:, :0])
        return self._method._targets(outlook)

    def _ordering(self) -> Ordering:
        return self._method._ordering() if self._why_inexact else super()._ordering()

    def _decision(self, copies: Sequence[Policy]) -> Decision | None:
        if self._order_table and (decision := self._method._decision(copies)):
            return decision._replace(reads=self._reads())
        return super()._decision(copies)


class Optimal(SolvedPolicy):
    """The policy with the least expected cost, among all that see what a retailer sees.

    With lost sales, order costs, packs, Markov chains or wrong announcements its table holds
    orders, and `level` is what it orders up to from no stock. Where no exact solver applies it
    orders as `Lookahead` does, and its `notes` say so.

    Parameters
    ----------
    step
        Within the paper's model, large quantities are planned on a coarser grid. This sets its
        unit, and 1 insists on none.

    Examples
    --------
    >>> from acisim import prepare
    >>> prepare(Optimal(), "order-costs").level(1)
    40
    """

    name = "optimal"

    def __init__(self, step: int | None = None) -> None:
        self.step = checked(
            "optimal's step", step, optional(number(1, limits.QUANTITY, whole=True))
        )
        if step is not None:
            self.name = f"optimal:step={self.step}"


def may_be_exact(plan: Scenario) -> bool:
    """Whether a solver covers one link, as far as can be told without solving."""
    if not beyond(plan, program.SUPPORTS):
        return True
    return not beyond(plan, state_program.SUPPORTS) and fits(planning_model(plan))
