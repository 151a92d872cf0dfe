"""The `anchoring` rule that comes nearest to a player's orders, by least squares."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize

from policies import State
from scenarios.pmf import Floats

FEWEST_ORDERS = 8
_GRID = np.linspace(0, 1, 11)
_ROUNDING = 1 / 12  # The variance that whole numbers add to even a faithful follower of the rule.


class AnchoringFit(NamedTuple):
    """The parameters of `policies.Anchoring`, and how far they can be trusted."""

    smoothing: float
    adjustment: float
    supply_line: float
    stock: float
    supply_line_margin: float  # Two standard errors, as if the residuals were independent.
    r_squared: float

    @property
    def verdict(self) -> str:
        """What the whole interval of `supply_line` supports, or nothing."""
        low = self.supply_line - self.supply_line_margin
        high = self.supply_line + self.supply_line_margin
        if self.r_squared < 0.5:
            return ""
        return "forgot" if high < 0.5 else "counted" if low > 0.5 else "partly" if high < 1 else ""


def fit_anchoring(
    states: Sequence[State], orders: dict[int, int], limits: Sequence[float], first_forecast: float
) -> AnchoringFit | None:
    """Fit the player's own `orders`, by period. None if they are too few, or all alike."""
    rows, placed = np.array(list(orders), int) - 1, np.array(list(orders.values()), float)
    most = np.array(limits, float)[rows]
    rows, placed, most = rows[most > 0], placed[most > 0], most[most > 0]
    if len(rows) < FEWEST_ORDERS or not placed.var():
        return None
    net = np.array([state.net_inventory for state in states], float)[rows]
    on_order = np.array([state.inventory_position for state in states], float)[rows] - net

    @cache
    def forecasts(smoothing: float) -> Floats:
        smoothed = [first_forecast]
        for state in states[1:]:
            smoothed.append(smoothing * (state.last_demand or 0) + (1 - smoothing) * smoothed[-1])
        return np.asarray(np.take(smoothed, rows))

    def errors(rule: Floats) -> Floats:
        smoothing, adjustment, supply_line, stock = rule
        wanted = forecasts(smoothing) + adjustment * (stock - net - supply_line * on_order)
        return np.asarray(np.clip(wanted, 0, most) - placed)

    # Given the other two, adjustment and stock are a straight line through the orders that no
    # limit has cut. The best of those lines starts the search.
    free = (placed > 0) & (placed < most)
    if free.sum() < 4:
        return None
    starts = []
    for smoothing in _GRID:
        excess = (placed - forecasts(smoothing))[free]
        for supply_line in _GRID:
            counted = (net + supply_line * on_order)[free]
            slope = (counted - counted.mean()) @ excess / len(excess) / max(counted.var(), 1e-9)
            adjustment = min(1, max(0.01, -slope))
            stock = max(0, counted.mean() + excess.mean() / adjustment)
            starts.append(np.array([smoothing, adjustment, supply_line, stock]))
    start = min(starts, key=lambda rule: float(np.square(errors(rule)).sum()))
    best = optimize.least_squares(errors, start, bounds=(0, [1, 1, 1, np.inf]), max_nfev=30)

    # The supply line's effect is known only as far as it is not collinear with the other three.
    jacobian = np.asarray(best.jac, float)
    effect, others = jacobian[:, 2], jacobian[:, [0, 1, 3]]
    unexplained = np.linalg.norm(effect - others @ np.linalg.lstsq(others, effect)[0])
    squares = 2 * best.cost
    margin = 2 * np.sqrt(max(_ROUNDING, squares / (len(rows) - 4))) / max(float(unexplained), 1e-12)
    r_squared = max(0.0, 1 - squares / len(rows) / placed.var())
    smoothing, adjustment, supply_line, stock = best.x.tolist()
    return AnchoringFit(smoothing, adjustment, supply_line, stock, float(margin), float(r_squared))
