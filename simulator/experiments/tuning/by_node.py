"""A search for numbers at every node of a network, whose work grows only linearly with its size."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from policies.rule import Rule
from scenarios import properties
from scenarios.pmf import Floats, Ints
from simulator.experiments.tuning.search import Parameter, Values, remembered, search
from simulator.experiments.tuning.trial import FEW_NODES, Trial

_EIGHTHS = 8  # A tier moves in these parts of each node's size.
_NEARLY = 1.1
# Nodes move side by side for so many rounds, or until one saves no more than this share.
_MOST_ROUNDS, _SETTLED = 8, 0.001
# A few nodes that bear this share of the cost are then tuned singly too, in coarser moves.
_DOMINANT, _COARSE = 0.5, 1 / 2
_MOST_DEPTHS = 12  # Each depth takes its own rounds, so a longer chain is tuned only by tier.
_as_key = np.ndarray.tobytes


class _Pass(NamedTuple):
    """How the nodes of each depth are searched."""

    share: float  # Of the trial's replications.
    first_step: float  # As a share of each number's size.
    fewest_rounds: int


# Large moves can be judged on little evidence, so only the small ones take the whole trial.
_ROUGH, _FINE = _Pass(1 / 6, 1 / 2, 3), _Pass(1, 1 / 4, 1)


class NodeSearch:
    """The numbers are an array, [number, node]. Row 0 is the stock that each node holds itself.

    `at` gives the rule that has them. `sizes` are the units by which it makes sense
    to move each number, and 0 for one that stays. A move must save a share `tolerance`.
    """

    def __init__(
        self, trial: Trial, at: Callable[[Ints], Rule], sizes: Floats, tolerance: float
    ) -> None:
        plan = trial.world.plan
        self._network, self._components = plan.network, properties.components(plan)
        self._sizes, self._tolerance = sizes, tolerance
        self.cost: Callable[[Ints], float] = remembered(lambda x: trial.cost(at(x)), _as_key)

        def node_costs(effort: _Pass) -> Callable[[Ints], Floats]:
            return remembered(lambda x: trial.node_costs(at(x), effort.share), _as_key)

        self._node_costs = {effort: node_costs(effort) for effort in (_ROUGH, _FINE)}

    def best(self, start: Ints, finest: float, rival: Ints | None = None) -> Ints:
        """A few nodes are tuned one at a time, on the whole cost, and more by tier and by depth.
        `finest` is the least move of one alone, as a share of a number's size.

        The search can end in a flat stretch. If so, a far more generous `rival` does nearly as
        well as what it has found, and is a second start.
        """
        network = self._network
        is_small = len(network) <= FEW_NODES
        singly = partial(self._one_at_a_time, finest=finest, chosen=np.arange(len(network)))
        improved = singly if is_small else self._by_tier
        numbers = improved(start)
        if rival is not None and self.cost(rival) < _NEARLY * self.cost(numbers):
            numbers = min(numbers, improved(rival), key=self.cost)
        if is_small or network.has_parts:  # A product's cost cannot be put down to one part.
            return numbers
        rough = self._by_depth(numbers, _ROUGH)
        saved = self._saved(numbers, rough, _FINE)
        numbers = np.where(saved[self._components] > 0, rough, numbers)
        if len(network.tops) < len(network):
            numbers = self._by_tier(numbers, steps=(2, 2))
        # Where large moves by node saved next to nothing, small ones would save less.
        if saved.clip(0).sum() > _SETTLED * self._node_costs[_FINE](numbers).sum():
            numbers = self._by_depth(numbers, _FINE)
        # Where nodes compete for supply, what one of them saves may cost the others more.
        costs = self._node_costs[_FINE](numbers)
        costliest = np.argsort(-costs, kind="stable")[:FEW_NODES]
        is_shared = len(set(self._components)) < len(self._network)
        if is_shared and costs[costliest].sum() > _DOMINANT * costs.sum():
            numbers = self._one_at_a_time(numbers, _COARSE, costliest)
        return numbers

    def _saved(self, before: Ints, after: Ints, effort: _Pass) -> Floats:
        """By each component."""
        costs = self._node_costs[effort]
        return np.bincount(self._components, costs(before) - costs(after)).astype(float)

    def _by_depth(self, numbers: Ints, effort: _Pass) -> Ints:
        deepest = max(self._network.depths)
        for depth in reversed(range(deepest + 1)) if deepest < _MOST_DEPTHS else ():
            chosen = np.equal(self._network.depths, depth)
            if depth or chosen.sum() > 1:  # A node that is alone at the top is a tier of its own.
                numbers = self._side_by_side(numbers, chosen, effort)
        return numbers

    def _descend(self, start: Ints, moves: list[Floats], steps: list[tuple[int, int]]) -> Ints:
        def moved(values: Values) -> Ints:
            change = np.tensordot([*values.values()], moves, 1)
            return np.asarray(start + np.rint(change).astype(np.int64))

        parameters = [Parameter(str(k), *step) for k, step in enumerate(steps)]
        origin = {each.name: 0 for each in parameters}
        return moved(
            search(
                lambda x: self.cost(moved(x)),
                parameters,
                [[origin]],
                coupled=(),
                tolerance=self._tolerance,
            )
        )

    def _move(self, row: int, amounts: Floats, *, from_above: bool = False) -> Floats:
        """With `from_above`, the nodes' suppliers give up as much as they gain."""
        move = np.zeros(self._sizes.shape)
        move[row] = amounts
        if from_above:
            move[row] -= [sum(k * amounts[x] for x, k in uses) for uses in self._network.uses]
        return move

    def _one_at_a_time(self, start: Ints, finest: float, chosen: Ints) -> Ints:
        def only(nodes: Any) -> Floats:
            return np.isin(np.arange(len(self._network)), nodes).astype(float)

        moves, sizes = [], []
        for row, k in np.argwhere(self._sizes * only(chosen)):
            moves.append(self._move(row, only(k)))
            sizes.append(self._sizes[row, k])
            if row:  # A larger batch needs less safety stock.
                moves.append(moves[-1] - self._move(0, only(k)))
                sizes.append(self._sizes[row, k] / 2)
        buyers = (tuple(self._network.supplied[k]) for k in chosen)
        for below in dict.fromkeys(filter(None, buyers)):
            moves.append(self._move(0, only(below), from_above=True))
            sizes.append(self._sizes[0, below[0]])
        return self._descend(
            start, moves, [(math.ceil(x / 2), math.ceil(x * finest)) for x in sizes]
        )

    def _by_tier(self, start: Ints, steps: tuple[int, int] = (4, 2)) -> Ints:
        """The `steps` are the first and the finest, in eighths."""
        network = self._network
        tiers = np.array(
            [min(network.depths[k], 1) if below else 2 for k, below in enumerate(network.supplied)]
        )
        if network.has_parts:  # Cheap parts deserve more caution than dear ones.
            holding = np.array([point.costs.holding for point in network]) * self._sizes[0]
            medians = {tier: np.median(holding[tiers == tier]) for tier in set(tiers.tolist())}
            tiers = 2 * tiers + (holding > [medians[tier] for tier in tiers.tolist()])
        is_supplied = np.array(network.depths) > 0
        moves = []
        for tier in np.unique(tiers):
            amounts = self._sizes * (tiers == tier) / _EIGHTHS
            moves += [self._move(row, each) for row, each in enumerate(amounts) if each.any()]
            if (amounts[0] * is_supplied).any():
                moves.append(self._move(0, amounts[0] * is_supplied, from_above=True))
        return self._descend(start, moves, [steps] * len(moves)) if moves else start

    def _side_by_side(self, numbers: Ints, chosen: Ints, effort: _Pass) -> Ints:
        """Move all the `chosen` nodes at once. None lies below another, so each can be judged by
        the cost at and below it. A component keeps its moves if its whole cost falls."""
        steps = self._sizes * chosen * effort.first_step
        rows = np.flatnonzero(steps.any(axis=1)).tolist()
        for rounds in range(1, _MOST_ROUNDS + 1):
            for row in rows.copy():
                move = self._move(row, np.ceil(steps[row])).astype(np.int64)
                tried = [self._node_costs[effort](numbers + sign * move) for sign in (0, 1, -1)]
                below = np.array([self._network.totals_below(each) for each in tried])
                signs = np.array([0, 1, -1])[below.argmin(axis=0)]
                saved = self._saved(numbers, numbers + signs * move, effort)
                signs *= saved[self._components] > 0
                numbers = numbers + signs * move
                steps[row] *= np.where(signs, 1.3, 0.5)
                is_settled = saved.clip(0).sum() <= _SETTLED * tried[0].sum()
                if is_settled and rounds >= effort.fewest_rounds:
                    rows.remove(row)
        return numbers
