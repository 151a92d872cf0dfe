"""The optimal order in any state, though a table spans only those that its own orders lead to."""

from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar

from policies.contract import NoPlanError
from policies.solvers.states.optimal_orders import MOST_WORK
from policies.solvers.states.order_table import OrderTable
from policies.solvers.states.space import Space
from policies.solvers.states.state_program import StateProgram
from policies.state import State

Table = TypeVar("Table", bound=OrderTable)


class WideningTables(Generic[Table]):
    """Two tables, one wider than the other. An order is trusted once both give it."""

    def __init__(self, table: Table, look_up: Callable[[Table, State], Any]) -> None:
        self._first = self._inner = table
        self._look_up = look_up
        self._outer: Table | None = None

    def __deepcopy__(self, memo: object) -> Self:
        return self  # Copies of a policy share the work.

    def order(self, state: State) -> Any:
        """Raises `NoPlanError` if no table that reaches `state` can be solved."""
        space, order = self._first.program.space, self._look_up(self._first, state)
        stock, later = space.slots_of(state)
        if self._follows_from_theory(stock, later, order):
            return order
        try:
            return self._widened_until_steady(state, stock, later)
        except NoPlanError as error:
            if space.holds(stock, later) and stock >= self._first.lowest:
                return order  # Its range was already widened until the cost held.
            raise NoPlanError(
                f"The optimal order at a position of {state.inventory_position:,} is not known: "
                f"that state is far from the usual ones, and {error}. Ask lookahead instead."
            ) from None

    def _follows_from_theory(self, stock: int, later: tuple[int, ...], order: Any) -> bool:
        space, model = self._first.program.space, self._first.program.model
        enough = space.high
        if model.is_finite and not space.is_proven:
            periods = model.stages + model.retailer.mean_lead_time
            enough = max(enough, periods * max(int(pmf.values[-1]) for pmf in model.demand))
        if space.retailer.shelf_life:  # Old stock may be no help at all.
            return False
        if space.plan.backup:  # Its order can overtake what is on the way.
            return stock > enough
        if stock + sum(later) > enough or (space.is_proven and space.holds(stock, later)):
            return True
        # With ample supply, all positions below the reorder point have one level (Scarf, 1960).
        is_ample = model.scenario.capacity is None and model.retailer.orders.smallest == 1
        return is_ample and stock < self._first.lowest and order > 0

    def _widened_until_steady(self, state: State, stock: int, later: tuple[int, ...]) -> Any:
        if not self._inner.program.space.holds(stock, later):
            self._inner, self._outer = self._solved(self._around(stock, later)), None
        if self._inner.program.space.is_proven:
            return self._look_up(self._inner, state)
        while True:
            self._outer = self._outer or self._solved(self._inner.program.space.widened())
            order = self._look_up(self._outer, state)
            if order == self._look_up(self._inner, state):
                return order
            self._inner, self._outer = self._outer, None

    def _around(self, stock: int, later: tuple[int, ...]) -> Space:
        """A space with room on both sides of the state, and if it can be, of all earlier ones."""
        first = self._first.program
        room = 0 if first.space.is_proven else first.space.high - first.space.low
        wider = self._inner.program.space.reaching(stock, later, room)
        if StateProgram(wider).size.fits(MOST_WORK / 10):
            return wider
        return first.space.reaching(stock, later, room)

    def _solved(self, space: Space) -> Table:
        program = StateProgram(space)
        return type(self._first)(program, program.solve(MOST_WORK), space.low)
