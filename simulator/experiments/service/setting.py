"""A prepared policy's one setting for more service or less. Any tuning of it is kept."""

import copy
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from policies import ByNode, EchelonBaseStock
from policies.base_stock import Stationary
from policies.central import EchelonPolicy
from policies.optimal import ByStates
from policies.rule import Rule, prepared
from policies.solvers.echelons.layout import dithers, spread
from policies.solvers.echelons.recursion import echelons
from scenarios import Scenario
from simulator.experiments.service.factors import factor_range, with_shortage_costs
from simulator.experiments.tuning.levels import Scales
from simulator.experiments.tuning.local_rules import first_guess, with_rules
from simulator.experiments.tuning.search import Parameter, Values

_STEPS = 32  # To a doubling of the factor on shortage costs.
_NODE_STEPS = 256  # To half a spread of demand: so many that nodes move one at a time.
_MOST_HALVINGS = 2**11  # How far a setting that moves levels can go.


class ServiceSetting(NamedTuple):
    """It moves in whole steps. At step 0 is the policy that it was made for."""

    policy_at: Callable[[int], Rule]
    halving_steps: int  # So many steps roughly halve the demand that goes unmet.
    lowest: int
    highest: int
    moves_factor: bool

    def factor_at(self, step: int) -> float:
        return float(2 ** (step / _STEPS)) if self.moves_factor else 1.0


def setting_of(
    policy: Rule, plan: Scenario, ready_for: Callable[[Scenario], Rule]
) -> ServiceSetting:
    """A policy moves its tuned levels if it has any, and otherwise plans for other costs."""
    if not policy.is_tuned or isinstance(policy, ByStates):  # Such a table was only picked.
        return _by_factor(plan, ready_for)
    if isinstance(policy, ByNode | EchelonBaseStock):
        return _by_node_levels(policy, plan)
    if isinstance(policy, EchelonPolicy):
        return _by_factor(plan, partial(_planner_for, policy, plan))
    if policy.raised(0) is None:
        return _by_factor(plan, policy.planned_again)
    policy_at = cast(Callable[[int], Rule], policy.raised)
    return _by_levels(policy_at, math.ceil(Scales.of(plan).step / 2))


def by_parameter(
    parameters: list[Parameter],
    tuned: Values,
    policy_with: Callable[[Values], Rule],
    unmet: Callable[[Rule], float],
) -> ServiceSetting:
    """A user's rule moves the one declared parameter that does most for service.

    `unmet` gives how often a rule's missed demand must be halved to reach the target.
    """

    def moved(parameter: Parameter, steps: int) -> Rule:
        return policy_with({**tuned, parameter.name: parameter.moved(tuned[parameter.name], steps)})

    gains = {x: unmet(moved(x, -x.steps)) - unmet(moved(x, x.steps)) for x in parameters}
    chosen = max(parameters, key=lambda each: abs(gains[each]))
    sign = -1 if gains[chosen] < 0 else 1
    ends = [sign * (end - tuned[chosen.name]) / chosen.finest for end in (chosen.low, chosen.high)]
    halving_steps = math.ceil(2 * chosen.steps / max(abs(gains[chosen]), 0.25))
    reach = math.floor(round(min(ends), 6)), math.ceil(round(max(ends), 6))
    return ServiceSetting(lambda step: moved(chosen, sign * step), halving_steps, *reach, False)


def _by_factor(plan: Scenario, prepared_for: Callable[[Scenario], Rule]) -> ServiceSetting:
    """Plan again, with higher or lower shortage costs."""
    lowest, highest = (round(_STEPS * math.log2(end)) for end in factor_range(plan))

    def policy_at(step: int) -> Rule:
        return prepared_for(with_shortage_costs(plan, setting.factor_at(step)))

    setting = ServiceSetting(policy_at, _STEPS, min(lowest, 0), max(highest, 0), True)
    return setting


def _by_levels(policy_at: Callable[[int], Rule], halving_steps: int) -> ServiceSetting:
    reach = _MOST_HALVINGS * halving_steps
    return ServiceSetting(policy_at, halving_steps, -reach, reach, False)


def _planner_for(tuned: EchelonPolicy, plan: Scenario, scaled: Scenario) -> Rule:
    """Its local rules move as far as the echelon levels do."""
    new = copy.copy(tuned)
    new.local_rules = {}
    if rules := {k: x for k, x in tuned.local_rules.items() if isinstance(x, Stationary)}:
        rises = first_guess(scaled)[0] - first_guess(plan)[0]
        new.local_rules = {k: x.raised(int(rises[k])) for k, x in rules.items()}
    return prepared(new, scaled)


def _by_node_levels(tuned: ByNode | EchelonBaseStock, plan: Scenario) -> ServiceSetting:
    """Each node with customers moves by the spread of its demand, and rounds at its own steps."""
    network, solved = plan.network, echelons(plan)
    a_step = np.zeros(len(network))
    a_step[network.shops] = [spread(solved, shop) / (2 * _NODE_STEPS) for shop in network.shops]
    dither = dithers(len(network))

    def policy_at(step: int) -> Rule:
        moves = np.floor(step * a_step + dither).astype(np.int64)
        if isinstance(tuned, EchelonBaseStock):
            levels = network.totals_below(moves) + list(tuned.parameters.values())
            return tuned.at(levels.astype(np.int64))
        rules = {
            name: cast(Stationary, tuned.members[name]).raised(units)
            for name, units in zip(network.numbers, moves.tolist(), strict=True)
        }
        return prepared(with_rules(tuned, rules), plan)

    return _by_levels(policy_at, _NODE_STEPS)
