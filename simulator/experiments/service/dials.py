"""A prepared policy's one setting for more service or less. Any tuning of it is kept."""

import copy
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from policies import BaseStock, ByNode, Heuristic, Lookahead, MinMax, Myopic, NoAci, Optimal, Policy
from policies.central import EchelonPolicy
from policies.contract import prepare_checked
from policies.optimal import SolvedPolicy
from policies.solvers.echelons.layout import dithers, spread
from policies.solvers.echelons.optimum import why_not_optimal
from policies.solvers.echelons.recursion import echelons
from scenarios import Scenario
from simulator.experiments.lineup import ready
from simulator.experiments.service.factors import factor_range, with_shortage_costs
from simulator.experiments.tuning.levels import Scales

_NOTCHES = 32  # To a doubling of the factor.
_NODE_NOTCHES = 256  # To half a spread of demand: so many that nodes move one at a time.
_FARTHEST = 2**11  # In strides, for a dial that moves levels.


class Dial(NamedTuple):
    """Notches are whole numbers. At 0 is the policy that the dial was made for."""

    policy_at: Callable[[int], Policy]
    stride: int  # The notches that roughly halve the demand that is missed.
    lowest: int
    highest: int
    moves_factor: bool

    def factor_at(self, notch: int) -> float:
        return float(2 ** (notch / _NOTCHES)) if self.moves_factor else 1.0


def can_be_set(policy: Policy) -> bool:
    """Whether an unprepared `policy` is a built-in whose numbers follow from the costs."""
    if type(policy) is BaseStock or type(policy) is MinMax:
        return not policy.parameters
    return type(policy) in (Optimal, Lookahead, Heuristic, Myopic, NoAci)


def is_tuned(policy: Policy, plan: Scenario) -> bool:
    """Whether simulation chose some numbers of a prepared built-in."""
    if isinstance(policy, EchelonPolicy):
        return policy.kind in ("lookahead", "no-aci") and bool(why_not_optimal(plan))
    if isinstance(policy, SolvedPolicy):
        return bool(policy._why_inexact)
    if isinstance(policy, Lookahead):
        return policy._needs_tuning()
    return isinstance(policy, BaseStock) or _has_node_levels(policy, plan)


def dial_of(source: Policy, prepared: Policy, plan: Scenario, workers: int) -> Dial:
    """For `prepared`, which is a copy of `source` made ready for `plan`."""
    if not is_tuned(prepared, plan):
        return _by_factor(plan, lambda scaled: ready(copy.copy(source), scaled, workers))
    if isinstance(prepared, SolvedPolicy):
        return _through_fallback(prepared, workers)
    if isinstance(prepared, ByNode):
        assert isinstance(source, BaseStock)
        return _by_node_levels(source, prepared, plan, workers)
    if isinstance(prepared, BaseStock) or (
        isinstance(prepared, Lookahead) and prepared._tuning.base == "flat"
    ):
        stride = math.ceil(Scales.of(plan).step / 2)
        reach = _FARTHEST * stride
        return Dial(lambda units: _shifted(prepared, units, plan), stride, -reach, reach, False)
    return _by_factor(plan, lambda scaled: _replanned(prepared, scaled))


def _has_node_levels(policy: Policy, plan: Scenario) -> bool:
    return isinstance(policy, ByNode) and policy._reported.keys() == plan.nodes.keys()


def _by_factor(plan: Scenario, prepared_for: Callable[[Scenario], Policy]) -> Dial:
    lowest, highest = (round(_NOTCHES * math.log2(end)) for end in factor_range(plan))

    def policy_at(notch: int) -> Policy:
        return prepared_for(with_shortage_costs(plan, dial.factor_at(notch)))

    dial = Dial(policy_at, _NOTCHES, min(lowest, 0), max(highest, 0), True)
    return dial


def _replanned(tuned: Policy, plan: Scenario) -> Policy:
    new: Policy
    if isinstance(tuned, EchelonPolicy):
        new = EchelonPolicy(tuned.kind)
        new.tuning = tuned.tuning
    else:
        assert isinstance(tuned, Lookahead)
        new = Lookahead()
        new._tuning = tuned._tuning
    new.name = tuned.name
    prepare_checked(new, plan)
    return new


def _shifted(tuned: BaseStock | Lookahead, units: int, plan: Scenario) -> Policy:
    if isinstance(tuned, Lookahead):
        moved = copy.copy(tuned)
        moved._tuning = tuned._tuning._replace(shift=tuned._tuning.shift + units)
        return moved
    new = type(tuned)(*(x if key == "cap" else x + units for key, x in tuned.parameters.items()))
    prepare_checked(new, plan)
    new.name = tuned.name
    return new


def _through_fallback(policy: SolvedPolicy, workers: int) -> Dial:
    inner = dial_of(Lookahead(), policy._fallback(), policy.plan, workers)

    def policy_at(notch: int) -> Policy:
        new, lookahead = copy.copy(policy), inner.policy_at(notch)
        assert isinstance(lookahead, Lookahead)
        new._lookahead = lookahead
        return new

    return inner._replace(policy_at=policy_at)


def _by_node_levels(source: BaseStock, tuned: ByNode, plan: Scenario, workers: int) -> Dial:
    """Each node with customers moves by the spread of its demand, and rounds at its own notches."""
    network, solved = plan.network, echelons(plan)
    start = np.array([tuned._reported[point.name] for point in network])
    a_notch = np.zeros(len(network))
    a_notch[network.shops] = [spread(solved, shop) / (2 * _NODE_NOTCHES) for shop in network.shops]
    dither = dithers(len(network))
    cap = source._cap if isinstance(source._cap, int) else None

    def policy_at(notch: int) -> Policy:
        levels = (start + np.floor(notch * a_notch + dither)).astype(np.int64).tolist()
        new = ready(BaseStock(dict(zip(network.numbers, levels, strict=True)), cap), plan, workers)
        new.name = tuned.name
        return new

    reach = _FARTHEST * _NODE_NOTCHES
    return Dial(policy_at, _NODE_NOTCHES, -reach, reach, False)
