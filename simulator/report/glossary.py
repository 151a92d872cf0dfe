"""Policies, measures and settings in a manager's words."""

from collections.abc import Iterable

from policies import (
    Anchoring,
    BaseStock,
    ByNode,
    Heuristic,
    Lookahead,
    MinMax,
    Myopic,
    NoAci,
    Optimal,
    Policy,
)
from policies.central import EchelonPolicy
from scenarios import Scenario
from simulator.output.wording import amount, counted
from simulator.studies.comparing.network_verdict import has_news

ACI = (
    "Advance capacity information: the supplier announces how much it will be able to ship, so "
    "stock can be built before a shortage."
)
MEASURES = {
    "Fill rate": "The share of customers' demand that is met at once, from stock.",
    "Average stock": "The units in stock at the end of an average period.",
    "Holding": "The cost of keeping stock.",
    "Shortage": "The cost of demand that had to wait, or was lost.",
    "Ordering": "The cost of shipments and of the units in them.",
    "In stock": "The share of periods in which all demand is met.",
    "Backlog": "The units that customers are waiting for at the end of an average period.",
    "Peak backlog": "The most units that customers wait for at one time, in an average run.",
    "Capacity use": "The share of the supplier's capacity that is used.",
    "Bullwhip ratio": "How much more a stock point's orders vary than its customers' demand, as "
    "a ratio of variances. Above 1, it amplifies the swings.",
    "Periods to recover": "From the end of the disruption until service is back to normal.",
}
# Stresses whose names do not speak for themselves, by the key that they change.
STRESSES = {
    "capacity.persistence": "The supplier's good and bad periods come in spells.",
    "announcements.noise": "The supplier's announcements of its capacity are off at random.",
    "announcements.bias": "The supplier's announcements of its capacity lean one way.",
    "announcements.delay": "The supplier's announcements of its capacity come late.",
}
_SETTINGS = {
    "lead_time": "the lead time",
    "lead_time.scale": "the factor on the lead time",
    "aci_horizon": "the supplier's notice in periods",
    "initial_inventory": "the opening stock",
    "yield_rate": "the share of units that arrive good",
    "costs.holding": "the cost of holding a unit for a period",
    "costs.backorder": "the cost of being a unit short for a period",
    "costs.lost_sale": "the cost of a lost sale",
    "demand": "the pattern of demand",
    "demand.values": "the pattern of demand",
    "demand.scale": "the factor on demand",
    "demand.shift": "the periods by which the season comes early",
    "capacity": "the supplier's capacity",
    "capacity.scale": "the factor on the supplier's capacity",
    "capacity.cv": "how much capacity varies, as a share of its average",
    "capacity.persistence": "how strongly one period's capacity carries over to the next",
    "announcements.noise": "the random error in the supplier's announcements",
    "announcements.bias": "how far the supplier's announcements overstate its capacity",
    "announcements.delay": "the periods by which the supplier's announcements come late",
}


def quoted(names: Iterable[str], last: str = "and") -> str:
    """Names in a sentence, where a word like optimal could be taken for praise."""
    *others, final = (f"“{name}”" for name in names)
    return f"{', '.join(others)} {last} {final}" if others else final


def span(scenario: Scenario, unit: str = "period") -> str:
    """What a cost covers, such as "over 6 periods"."""
    return f"over {counted(scenario.horizon, unit)}" if scenario.horizon else f"per {unit}"


def setting(key: str) -> str:
    """A scenario's key in words, or as it is if it has none."""
    return _SETTINGS.get(key, key)


def worst_cases(scenario: Scenario) -> str:
    """The line for the measure called Worst 5%."""
    cases = "runs" if scenario.horizon else "periods"
    return f"The average cost of the costliest 5% of {cases}. Analysts call it CVaR."


def policy_lines(policies: Iterable[Policy], plan: Scenario) -> dict[str, str]:
    """What each policy does in this scenario, by its name."""
    return {policy.name: _line(policy, plan) for policy in policies}


def explained(policy: Policy, plan: Scenario) -> str:
    return f"“{policy.name}”: {_line(policy, plan)}"


def _line(policy: Policy, plan: Scenario) -> str:
    # By exact type: a user's subclass may order in any way, whatever it is called.
    kind, numbers = type(policy), policy._parameters()
    if isinstance(policy, EchelonPolicy):
        return f"One planner orders for all stock points. {_planners(plan)[policy.kind]}"
    if isinstance(policy, Optimal | NoAci) and kind in (Optimal, NoAci) and policy._why_inexact:
        ignoring = ", without the supplier's announcements" if kind is NoAci else ""
        return f"The best orders cannot be worked out here, so it orders like lookahead{ignoring}."
    if kind in (Optimal, Lookahead, NoAci, Heuristic, Myopic):
        return _planners(plan)[kind.name]
    if kind is MinMax:
        return (
            f"When stock plus open orders, less backlog, falls to {numbers['reorder']:,.0f} units, "
            f"it orders up to {numbers['level']:,.0f}."
        )
    if kind is BaseStock:
        cap = f", ordering at most {numbers['cap']:,.0f} at a time" if "cap" in numbers else ""
        return (
            f"Tops stock plus open orders, less backlog, up to {numbers['level']:,.0f} units{cap}."
        )
    if kind is Anchoring:
        return "Orders as people tend to: recent demand, plus part of the gap to a desired stock."
    if isinstance(policy, ByNode) and kind is ByNode:
        parts = list(policy._copies.values())
        if all(type(each) is BaseStock for each in parts):
            return "Each stock point orders for itself, topping up to a fixed level of its own."
        if len(lines := {_line(each, plan) for each in parts}) == 1:
            return f"Each stock point orders for itself. {lines.pop()}"
        return "Each stock point orders for itself, by the rule chosen for it."
    values = ", ".join(f"{name} {amount(value)}" for name, value in numbers.items())
    return f"A rule supplied for this study{f', with {values}' if values else ''}."


def _planners(plan: Scenario) -> dict[str, str]:
    news = ", using the supplier's announcements" if has_news(plan) else ""
    return {
        "optimal": f"Works out the orders with the lowest expected cost under the plan{news}.",
        "lookahead": f"Plans ahead{news}. It is a quicker approximation of the best orders.",
        "no-aci": "Plans ahead, but ignores the supplier's announcements.",
        "heuristic": "A rule of thumb: covers the next delivery, and adds stock ahead of any "
        "expected shortfall in capacity.",
        "myopic": "Covers demand until the next delivery, and never builds stock ahead.",
    }
