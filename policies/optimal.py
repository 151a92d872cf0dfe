"""The policy with the least expected cost, from whichever solver covers the scenario."""

import threading
from collections.abc import Callable, Sequence

from policies import notes
from policies.contract import NoPlanError, Policy, prepare_checked
from policies.decision import Decision, Outlook, Reads, Targets
from policies.lookahead import Lookahead
from policies.order_up_to import OrderUpTo
from policies.ordering import Ordering
from policies.solvers.levels import program
from policies.solvers.levels.optimal_levels import OptimalLevels
from policies.solvers.planning_model import planning_model
from policies.solvers.states import state_program
from policies.solvers.states.optimal_orders import fits, optimal_orders
from policies.solvers.states.order_table import OrderTable
from policies.state import State
from scenarios import Scenario, limits, properties
from scenarios.features import beyond
from scenarios.pmf import Floats, Ints
from scenarios.table import checked, number, optional

_FALLING_BACK = threading.Lock()


def _untuned_lookahead(plan: Scenario) -> Lookahead:
    lookahead = Lookahead()
    prepare_checked(lookahead, plan)
    return lookahead


class SolvedPolicy(OrderUpTo):
    """Orders by a table of levels, or else a table of orders, or else as `lookahead` does."""

    _plans_on_announcements = True
    step: int | None = None
    _convex: OptimalLevels | None = None
    _table: OrderTable | None = None
    _why_inexact = ""  # If it falls back on lookahead.
    # The simulator puts one here that tunes it too.
    _make_lookahead: Callable[[Scenario], Lookahead] = staticmethod(_untuned_lookahead)

    def prepare(self, plan: Scenario) -> None:
        self.plan, self.expected_yield = plan, plan.retailer.yield_rate
        self._convex = self._table = None
        self._lookahead: Lookahead | None = None
        self._why_inexact, self.notes, model = "", (), planning_model(plan)
        if not beyond(plan, program.SUPPORTS):
            model.require_solution(self.name)
            self._convex = OptimalLevels(model, self.step)
            self.notes = notes.of_levels(self.name, self._convex)
            return
        properties.check_stable(plan)
        if uncovered := beyond(plan, state_program.SUPPORTS):
            self._why_inexact = f"no exact solver covers {' or '.join(uncovered)}"
        else:
            try:
                self._table = optimal_orders(model)
            except NoPlanError as error:
                self._why_inexact = str(error)
        if self._why_inexact:
            self._fallback()
            self.notes = (
                f"{self.name} is not optimal here, and orders as lookahead does: "
                f"{self._why_inexact}.",
            )

    def levels(self, periods: Ints, announced: Floats) -> Ints:
        if not self.reads_announcements:
            announced = announced[:, :0]
        if self._convex:
            return self._convex(periods, announced)
        if self._table is None:
            return self._fallback().levels(periods, announced)
        levels = self._table.from_no_stock(periods, announced)
        if (unplanned := levels < 0).any():
            levels[unplanned] = self._fallback().levels(periods[unplanned], announced[unplanned])
        return levels

    def _fallback(self) -> Lookahead:
        with _FALLING_BACK:
            if self._lookahead is None:
                self._lookahead = self._make_lookahead(self.plan)
            return self._lookahead

    @property
    def _has_own_levels(self) -> bool:
        return type(self).levels is SolvedPolicy.levels

    def _is_by_level(self) -> bool:
        return self._table is None or not self._has_own_levels

    def _delegate(self) -> Lookahead | None:
        return self._fallback() if self._why_inexact and self._has_own_levels else None

    def _reads(self) -> Reads:
        if self._table is not None and self._has_own_levels:
            return self._table.reads._replace(announced=self.reads_announcements)
        if lookahead := self._delegate():
            return lookahead._reads()._replace(announced=self.reads_announcements)
        return super()._reads()

    def _targets(self, outlook: Outlook) -> Targets:
        if not self.reads_announcements:
            outlook = outlook._replace(announced=outlook.announced[:, :0])
        lookahead = self._delegate()
        return lookahead._targets(outlook) if lookahead else super()._targets(outlook)

    def _ordering(self) -> Ordering:
        lookahead = self._delegate()
        return lookahead._ordering() if lookahead else super()._ordering()

    def _order(self, state: State) -> int:
        if self._is_by_level():
            return super()._order(state)
        decision = self._decision([self])
        assert decision is not None
        return int(decision.call([state], state.capacity, decision.memory)[0])

    def _decision(self, copies: Sequence[Policy]) -> Decision | None:
        if self._table is None or self._is_by_level():
            return super()._decision(copies)

        def unplanned(outlook: Outlook) -> Targets:
            return self._fallback()._targets(outlook)

        return self._table.decision(unplanned, self._rules)._replace(reads=self._reads())


class Optimal(SolvedPolicy):
    """The policy with the least expected cost, among all that see what a retailer sees.

    With lost sales, order costs, packs or Markov chains its order depends on more than the
    position, and `level` is what it orders up to from no stock. Where no exact solver applies it
    orders as `Lookahead` does, and its `notes` say so.

    Parameters
    ----------
    step
        Within the paper's model, large quantities are planned on a coarser grid. This sets its
        unit, and 1 insists on none.

    Examples
    --------
    >>> from simulator import prepare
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
