"""A prepared policy's one setting for more service or less. Any tuning of it is kept."""

import copy
import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from policies import BaseStock, ByNode, DualIndex, Lookahead, Policy
from policies.central import EchelonPolicy
from policies.contract import prepared
from policies.dual_sourcing import BackupPlan
from policies.optimal import SolvedPolicy
from policies.solvers.echelons.layout import dithers, spread
from policies.solvers.echelons.recursion import echelons
from scenarios import Scenario
from simulator.experiments.service.factors import factor_range, with_shortage_costs
from simulator.experiments.tuning.levels import Scales
from simulator.experiments.tuning.local_rules import first_guess, with_rules

_STEPS = 32  # To a doubling of the factor on shortage costs.
_NODE_STEPS = 256  # To half a spread of demand: so many that nodes move one at a time.
_MOST_HALVINGS = 2**11  # How far a setting that moves levels can go.


class ServiceSetting(NamedTuple):
    """It moves in whole steps. At step 0 is the policy that it was made for."""

    policy_at: Callable[[int], Policy]
    halving_steps: int  # So many steps roughly halve the demand that goes unmet.
    lowest: int
    highest: int
    moves_factor: bool

    def factor_at(self, step: int) -> float:
        return float(2 ** (step / _STEPS)) if self.moves_factor else 1.0


def by_factor(plan: Scenario, prepared_for: Callable[[Scenario], Policy]) -> ServiceSetting:
    """Plan again, with higher or lower shortage costs."""
    lowest, highest = (round(_STEPS * math.log2(end)) for end in factor_range(plan))

    def policy_at(step: int) -> Policy:
        return prepared_for(with_shortage_costs(plan, setting.factor_at(step)))

    setting = ServiceSetting(policy_at, _STEPS, min(lowest, 0), max(highest, 0), True)
    return setting


def _by_levels(policy_at: Callable[[int], Policy], halving_steps: int) -> ServiceSetting:
    reach = _MOST_HALVINGS * halving_steps
    return ServiceSetting(policy_at, halving_steps, -reach, reach, False)


def _in_units(policy_at: Callable[[int], Policy], plan: Scenario) -> ServiceSetting:
    return _by_levels(policy_at, math.ceil(Scales.of(plan).step / 2))


def of_planner(tuned: EchelonPolicy, plan: Scenario) -> ServiceSetting:
    def prepared_for(scaled: Scenario) -> Policy:
        new = copy.copy(tuned)
        new.local_rules = {}
        if rules := {k: x for k, x in tuned.local_rules.items() if isinstance(x, BaseStock)}:
            rises = first_guess(scaled)[0] - first_guess(plan)[0]
            new.local_rules = {k: _moved(x, int(rises[k])) for k, x in rules.items()}
        return prepared(new, scaled)

    return by_factor(plan, prepared_for)


def of_lookahead(tuned: Lookahead, plan: Scenario) -> ServiceSetting:
    if tuned._tuning.base != "flat":
        return by_factor(plan, lambda scaled: prepared(copy.copy(tuned), scaled))

    def policy_at(units: int) -> Policy:
        moved = copy.copy(tuned)
        moved._tuning = tuned._tuning._replace(shift=tuned._tuning.shift + units)
        return moved

    return _in_units(policy_at, plan)


def of_fallback(tuned: SolvedPolicy, plan: Scenario) -> ServiceSetting:
    """Only a policy that has fallen back on `lookahead` is tuned."""
    assert isinstance(tuned._method, Lookahead)
    inner = of_lookahead(tuned._method, tuned.plan)

    def policy_at(step: int) -> Policy:
        new, lookahead = copy.copy(tuned), inner.policy_at(step)
        assert isinstance(lookahead, Lookahead)
        new._method = lookahead
        return new

    return inner._replace(policy_at=policy_at)


def _moved(rule: BaseStock, units: int) -> BaseStock:
    new = type(rule)(*(x if key == "cap" else x + units for key, x in rule.parameters.items()))
    new.name, new._rules = rule.name, rule._rules
    return new


def of_two_suppliers(tuned: DualIndex | BackupPlan, plan: Scenario) -> ServiceSetting:
    """Both suppliers' levels move together."""

    def policy_at(units: int) -> Policy:
        if isinstance(tuned, DualIndex):
            numbers = (x if key == "cap" else x + units for key, x in tuned.parameters.items())
            given = type(tuned)(*numbers)
            given.name = tuned.name
            return prepared(given, plan)
        return tuned.raised(units)

    return _in_units(policy_at, plan)


def of_levels(tuned: BaseStock, plan: Scenario) -> ServiceSetting:
    return _in_units(lambda units: prepared(_moved(tuned, units), plan), plan)


def of_node_levels(tuned: ByNode, plan: Scenario) -> ServiceSetting:
    """Each node with customers moves by the spread of its demand, and rounds at its own steps."""
    network, solved = plan.network, echelons(plan)
    a_step = np.zeros(len(network))
    a_step[network.shops] = [spread(solved, shop) / (2 * _NODE_STEPS) for shop in network.shops]
    dither = dithers(len(network))

    def policy_at(step: int) -> Policy:
        moves = np.floor(step * a_step + dither).astype(np.int64).tolist()
        rules = {
            name: _moved(cast(BaseStock, tuned.policies[name]), units)
            for name, units in zip(network.numbers, moves, strict=True)
        }
        return prepared(with_rules(tuned.name, rules), plan)

    return _by_levels(policy_at, _NODE_STEPS)
