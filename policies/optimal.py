"""The policy with the least expected cost, and the rules that order by the solvers' tables."""

import copy
import threading
from collections.abc import Callable
from typing import Self

from policies import notes
from policies.decision import Decision, Reads
from policies.level_rule import LevelRule
from policies.rule import Rule
from policies.solvers.levels.optimal_levels import OptimalLevels
from policies.solvers.states.any_state import WideningTables
from policies.solvers.states.order_table import OrderTable
from policies.state import State
from scenarios import InputError, Scenario, limits
from scenarios.pmf import Floats, Ints
from scenarios.table import checked, number, optional

_FALLING_BACK = threading.Lock()


class Request(Rule):
    """A built-in that only says what is wanted. The simulator picks the rule that gives it."""

    def prepare(self, plan: Scenario) -> None:
        raise InputError(f"Use acisim.prepare(policy, scenario) to make {self.name} ready.")


class Optimal(Request):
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


class NoAci(Request):
    """The best policy among those that ignore every announcement.

    Examples
    --------
    >>> from acisim import prepare
    >>> policy = prepare(NoAci(), "peak-season")
    >>> policy.level(3, announced=(0, 0)) == policy.level(3, announced=(20, 20))
    True
    """

    name = "no-aci"


class Solved(LevelRule):
    """It heeds as many announcements as the `plan` that was solved has."""

    plans_on_announcements = True

    def __init__(self, plan: Scenario) -> None:
        self.plan = plan
        self.follow_costs(plan)

    @property
    def reads_announcements(self) -> bool:
        return self.plan.aci_horizon > 0


class ByLevels(Solved):
    """In the paper's model, the optimum is a level for each period and window."""

    solved_levels: OptimalLevels

    def __init__(self, plan: Scenario, solved: OptimalLevels) -> None:
        super().__init__(plan)
        self.solved_levels = solved

    def picked_for(self, request: Rule) -> Self:
        self.notes = notes.of_levels(request.name, self.solved_levels)
        return super().picked_for(request)

    def levels(self, periods: Ints, announced: Floats) -> Ints:
        return self.solved_levels(periods, announced[:, : self.plan.aci_horizon])


class ByStates(Solved):
    """Beyond it, the optimum is an order for each state that the plan allows."""

    order_table: OrderTable
    reads_stock = True
    # It gives the rule for announcements that the plan rules out. Most runs meet none.
    make_fallback: Callable[[], LevelRule]

    def __init__(self, plan: Scenario, table: OrderTable) -> None:
        super().__init__(plan)
        self.order_table = table
        self._fallbacks: list[LevelRule] = []  # Its copies share the one that is made.
        self._any_state: WideningTables[OrderTable] | None = WideningTables(table, self._look_up)

    def levels(self, periods: Ints, announced: Floats) -> Ints:
        announced = announced[:, : self.plan.aci_horizon]
        levels = self.order_table.from_no_stock(periods, announced)
        if (unplanned := levels < 0).any():
            levels[unplanned] = self._fallback().levels(periods[unplanned], announced[unplanned])
        return levels

    def fresh(self) -> Self:
        """In a run it keeps to its table, as compiled code must. That spans all its own states."""
        playing = copy.copy(self)
        playing._any_state = None
        return playing

    def __call__(self, state: State) -> float:
        if self._any_state:
            return int(self._any_state.order(state))
        return self._look_up(self.order_table, state)

    def reads(self) -> Reads:
        return self.order_table.reads._replace(announced=self.reads_announcements)

    def decision(self) -> Decision:
        return self._decision_by(self.order_table)

    def _fallback(self) -> LevelRule:
        with _FALLING_BACK:
            if not self._fallbacks:
                self._fallbacks.append(self.make_fallback())
            return self._fallbacks[0]

    def _decision_by(self, table: OrderTable) -> Decision:
        decision = table.decision_or(lambda x: self._fallback().targets(x), self.pack_rounding)
        return decision._replace(reads=self.reads())

    def _look_up(self, table: OrderTable, state: State) -> int:
        return self._decision_by(table).orders_in(state)[0]
