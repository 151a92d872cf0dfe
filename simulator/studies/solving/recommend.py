"""What each node should order now."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from policies import Lookahead, NoPlanError, Optimal, PolicyError
from policies.contract import PolicyLike
from policies.rule import Rule
from policies.solvers.echelons.optimum import why_not_optimal
from scenarios import Constant, Scenario, properties
from scenarios.features import orders_stand_alone
from scenarios.files import ScenarioLike, as_scenario
from scenarios.notes import kind_of
from scenarios.pmf import Ints, as_amount
from scenarios.runtime import progress
from scenarios.table import BadKeyError, is_list
from simulator.experiments.lineup import Lineup, line_up
from simulator.experiments.service.factors import with_shortage_costs
from simulator.experiments.service_target import ServiceTarget, target_of, unlimited
from simulator.experiments.specs import as_policy
from simulator.experiments.tuning.tuner import Tuner
from simulator.output.notes import note
from simulator.studies.solving import advice
from simulator.studies.solving.formula import by_formula
from simulator.studies.solving.order_list import OrderList


def recommend_orders(
    scenario: ScenarioLike,
    policy: PolicyLike | None = None,
    *,
    capacity: float | None = None,
    announced: Sequence[float] | None = None,
    fill_rate: float | None = None,
) -> OrderList:
    """Say what each node should order in period 1, from the scenario's opening stock and pipeline.

    Only the one policy is prepared, and nothing is simulated but to tune it or to set it.

    Parameters
    ----------
    scenario
        One link or a network: a `Scenario`, a file's path, or a built-in's name.
    policy
        Whose orders. By default `optimal` where that is known, and otherwise `lookahead`. A
        scenario that `order` saved gives the orders that it gave.
    capacity
        What the outside supplier can ship now, to all its customers together. By default the
        scenario's median, and a note then says so if it could be another figure.
    announced
        The capacities of the next periods, one for each that is announced. By default, likewise.
    fill_rate
        A service target, such as 0.98, to set a built-in policy to, as `compare` does.

    Returns
    -------
    OrderList
        An order for each node, within capacity and the order rules, and how much of it is built
        ahead: beyond what the same policy would order if capacity were never short.

    Examples
    --------
    >>> from acisim import recommend_orders
    >>> recommend_orders("outages", capacity=10, announced=[0, 0, 10, 10]).orders
    {'retailer': 10}
    """
    plan = as_scenario(scenario)
    capacities, assumed = _capacities(plan, capacity, announced)
    properties.check_stable(plan)
    free_of_limits = unlimited(plan)
    given = plan
    if plan.shortage_factor is not None and fill_rate is None:
        if policy is None and orders_stand_alone(plan):
            return by_formula(plan, capacities)
        plan = with_shortage_costs(plan, plan.shortage_factor)
    with progress.task("Working out the orders", 4) as advance:
        source, lineup, target = _first_ready(plan, policy, fill_rate)
        advance(2)
        (chosen,) = lineup.policies
        setting = target.calibration(chosen) if target else None
        worst = target.worst_served(chosen) if target and setting else None
        # One period takes no time on any engine.
        notes = [each for each in lineup.notes if kind_of(each) != "on_simpy"]
        notes += [*(target.notes([chosen]) if target else ()), *assumed]
        orders = advice.at_start(chosen, plan, capacities, capped=True)
        aiming, its_plan = chosen, plan
        if chosen.is_tuned and (eased := _with_ample_start(plan, capacities[0], orders)):
            (aiming,), its_plan = _ready(eased, source, fill_rate)[0].policies, eased
        levels = advice.levels_at_start(aiming, its_plan, capacities[1:])
        # A user's policy may not cope with a capacity that its scenario rules out.
        cut: Ints | None = None
        ahead: Ints | None = None
        try:
            wanted = usual = orders
            if free_of_limits or capacities[0] < math.inf:
                wanted = advice.at_start(aiming, its_plan, capacities, capped=False)
            cut = np.maximum(wanted - orders, 0)
            advance(1)
            if free_of_limits:
                ample = plan.with_changes(free_of_limits)
                (unhurried,) = _ready(ample, source, fill_rate)[0].policies
                usual = advice.at_start(
                    unhurried, ample, [math.inf] * len(capacities), capped=False
                )
            ahead = np.maximum(orders - usual, 0)
        except (PolicyError, NoPlanError) as error:
            notes.append(note("unknown_cut", reason=str(error)))
    rate = None if setting is None else fill_rate
    meets_target = setting is None or setting.status != "out_of_reach"
    backup = plan.backup and advice.first_period(chosen, plan, capacities, capped=True).flows
    listed = OrderList(
        notes, given, chosen.name, capacities, rate, meets_target, worst, orders, ahead, cut, levels
    )
    return replace(listed, backup_order=int(backup.shipped[-1].item())) if backup else listed


def _with_ample_start(plan: Scenario, capacity: float, orders: Ints) -> Scenario | None:
    """The plan without period 1's limit, if that is written in it and `orders` reach it.

    Tuning cannot tell apart the levels that lie beyond such a limit, so they say nothing of what
    it keeps out.
    """
    limit, spare = plan.capacity, capacity - orders[plan.network.tops].sum()
    if not (plan.horizon and isinstance(limit, Constant) and isinstance(limit.value, tuple)):
        return None
    first, *later = limit.value
    if limit.shift or len(limit.value) < plan.horizon or first >= max(later, default=0):
        return None
    if spare >= max(point.orders.smallest for point in plan.network):
        return None
    return plan.with_changes({"capacity.value": [max(later), *later]})


def _first_ready(
    plan: Scenario, policy: PolicyLike | None, fill_rate: float | None
) -> tuple[PolicyLike, Lineup, ServiceTarget | None]:
    if policy is not None:
        return policy, *_ready(plan, policy, fill_rate)
    if not (plan.nodes and why_not_optimal(plan)):
        try:
            return Optimal.name, *_ready(plan, Optimal.name, fill_rate)
        except NoPlanError:  # Its table is too large.
            pass
    return Lookahead.name, *_ready(plan, Lookahead.name, fill_rate)


def _ready(
    plan: Scenario, source: PolicyLike, fill_rate: float | None
) -> tuple[Lineup, ServiceTarget | None]:
    policies: list[Rule] = [as_policy(source)]
    if not (aim := target_of(fill_rate)):
        return line_up(plan, policies, Tuner()), None
    target = ServiceTarget(plan, aim, Tuner())
    return target.line_up(policies), target


def _capacities(
    plan: Scenario, capacity: float | None, announced: Sequence[float] | None
) -> tuple[tuple[float, ...], list[str]]:
    """This period's capacity and those announced, and notes on any that had to be assumed."""
    cycle = plan.capacity_pmfs()
    pmfs = [cycle[k % len(cycle)] for k in range(1 + advice.window_length(plan, 1))]
    medians = [as_amount(pmf.quantile(0.5)) for pmf in pmfs]
    first, later = medians[0], tuple(medians[1:])
    assumed = []
    if capacity is not None:
        first = advice.checked_capacity("capacity", capacity)
    elif len(pmfs[0]) > 1:
        assumed.append("this period's capacity")
    if announced is not None:
        if not is_list(announced):
            raise BadKeyError("announced", "must be a list of capacities, one a period.")
        later = advice.checked_window(plan, 1, announced)
    elif any(len(pmf) > 1 for pmf in pmfs[1:]):
        assumed.append("the announced capacities")
    notes: list[str] = [note("assumed_capacity", parts=assumed)] if assumed else []
    if any(x.capacity is not None and len(x.capacity.pmfs()[0]) > 1 for x in plan.nodes.values()):
        notes.append(note("assumed_node_capacity"))
    return (first, *later), notes
