"""What leaving the optimal order costs, in expectation.

G(t, y, window) is the expected cost of ordering up to y in period t and optimally ever after. An
order's regret is its G less that of the optimal order from the same state. Regret uses no
hindsight, and summed over a run its mean is the policy's excess over the optimal cost.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policies.decision import Outlook
from policies.evaluation.exact_cost import COARSE
from policies.level_rule import LevelRule
from policies.rule import Rule
from policies.solvers import size
from policies.solvers.levels.level_table import tabulate
from policies.solvers.levels.optimal_levels import OptimalLevels
from policies.solvers.levels.program import Program
from policies.solvers.states.first_guess import first_guess
from policies.solvers.states.order_table import OrderTable
from policies.solvers.states.state_program import StateProgram
from policies.state import State
from scenarios import Scenario
from scenarios.costs import order_cost
from scenarios.orders import allowed
from scenarios.pmf import Floats

_ROUNDING = 1e-4
_MOST_WORK = 2 * size.QUICK_WORK
_TOO_LARGE = "the table for this run is too large"


class Regrets(NamedTuple):
    """A cost for each order, or None; and the reason if they are missing or only estimates."""

    costs: list[float] | None
    reason: str = ""


def regrets(
    optimal: Rule, plan: Scenario, states: Sequence[State], orders: Sequence[int]
) -> Regrets:
    """The regret of each order of one run, discounted as the reported cost is."""
    rules = plan.orders
    if optimal.why_inexact:
        return Regrets(None, optimal.why_inexact)
    if not isinstance(optimal, LevelRule) or plan.shelf_life:
        return Regrets(None, "it is not worked out with a backup or a shelf life")
    if plan.horizon is None:
        return Regrets(None, "the run has no end")
    # [period, (taken, optimal)]: what is shipped.
    shipped = [
        [allowed(int(min(x, state.capacity)), rules.smallest, rules.multiple) for x in pair]
        for state, *pair in zip(states, orders, map(optimal, states), strict=True)
    ]
    if table := optimal.order_table:
        return _by_states(table, states, shipped)
    levels = optimal.solved_levels
    assert isinstance(levels, OptimalLevels)
    return _by_levels(levels, states, shipped)


def _by_levels(
    optimal: OptimalLevels, states: Sequence[State], shipped: list[list[int]]
) -> Regrets:
    grid, model = optimal.grid, optimal.grid.model
    positions = (np.array(shipped) + [[state.inventory_position] for state in states]) / grid.step
    levels = [grid.nearest(each) for each in tabulate(grid, model.aci_horizon, optimal)]
    lowest = min(int(np.floor(positions.min())), *(int(each.min()) for each in levels))
    highest = max(int(np.ceil(positions.max())), *(int(each.max()) for each in levels))
    program = Program(grid, model.aci_horizon, lowest, highest, start=lowest)
    if not program.size.fits(_MOST_WORK):
        return Regrets(None, _TOO_LARGE)
    program.watched = {state.period - 1: state.announced[: model.aci_horizon] for state in states}
    program.solve(levels)

    costs = []
    for state, pair in zip(states, positions, strict=True):
        g = program.cost_to_go[state.period - 1]
        # On an exact grid G bends only at whole steps, so a straight line between them is exact.
        taken, best = np.interp(pair, np.arange(highest - len(g) + 1, highest + 1), g)
        weight = model.discount ** (state.period - 1 + model.delay)
        costs.append(weight * float(taken - best))
    # A coarser grid can put an order a little below the best, and then the figure is an estimate.
    return _exact(costs) if grid.is_exact else Regrets([max(0.0, x) for x in costs], COARSE)


def _by_states(table: OrderTable, states: Sequence[State], shipped: list[list[int]]) -> Regrets:
    model, solved = table.program.model, table.program.space
    positions = np.array(shipped) + [[state.inventory_position] for state in states]
    # From a deep backlog, a run can fall as far again as it could from the start.
    fall = min(0, int(positions.min()) - model.retailer.initial_position)
    space = first_guess(solved.plan, on_any_order=True).covering(
        0 if model.retailer.lost_sales else solved.low + fall,
        max(solved.high, int(positions.max())),
        max(solved.largest, int(np.max(shipped))),
    )
    program, costs = StateProgram(space), {}
    if not program.size.fits(_MOST_WORK):
        return Regrets(None, _TOO_LARGE)

    def watch(stage: int, later: Floats) -> None:
        if stage < len(states):
            window = program.supply.window_of(stage, Outlook.of(states[stage]))[0][0]
            taken, best = (
                _cost_of(program, states[stage], units, later[window]) for units in shipped[stage]
            )
            costs[stage] = model.discount**stage * (taken - best)

    program.solve(_MOST_WORK, watch=watch)
    return _exact([costs[stage] for stage in range(len(states))])


def _exact(costs: list[float]) -> Regrets:
    """No order beats the optimal one by more than rounding, unless a table was too narrow."""
    if min(costs, default=0) < -_ROUNDING:
        return Regrets(None, "the optimal order is not known in every state of this run")
    return Regrets([max(0.0, cost) for cost in costs])


def _cost_of(program: StateProgram, state: State, shipped: int, later: Floats) -> float:
    """G: the cost of this shipment now, and of the best orders ever after."""
    space, stage = program.space, state.period - 1
    regime = program.regimes.of(np.array([stage - 1]), Outlook.of(state).last_demand)[0]
    # What is still on its way when this period's demand comes.
    on_way = [*[0] * space.order_slots[0], *state.pipeline, shipped][len(state.pipeline) + 1 :]
    stock = state.inventory_position + shipped - sum(on_way)
    cost = order_cost(space.retailer.costs, shipped > 0, shipped)
    cost += program.period_cost(stage)[regime, space.index(stock)]
    chances = program.model.discount * program.regimes.transitions[regime]
    for chance, demand, values in zip(chances, program.demand(stage), later, strict=False):
        left = np.maximum(space.index(stock) - demand.values, 0)
        arrived = space.index(space.low + sum(on_way[:1]), on_way[1:])
        cost += chance * (values[arrived + left] @ demand.probabilities)
    return float(cost)
