"""Nodes that order for themselves, within a network that a central planner runs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from policies.decision import NEVER, Decision, Outlook, Targets
from policies.level_rule import LevelRule, Scheduled
from policies.rule import turns_of
from scenarios import Scenario
from scenarios.network import Network
from scenarios.pmf import UNLIMITED, Floats


def echelon_levels(rules: Mapping[int, LevelRule], network: Network, period: int) -> Floats:
    """For each node that has one of the `rules`, its own level and those of the nodes below it."""
    levels = np.zeros(len(network))
    for k, rule in rules.items():
        levels[k] = rule.level(period) if _still_orders(rule, period) else NEVER
    return np.asarray(network.totals_below(levels)[list(rules)])


def decision(rules: Mapping[int, Any], plan: Scenario, central: Callable[[], Decision]) -> Decision:
    """The `central` decision, with each of the `rules` in its place at that rule's node."""
    from policies.combined import combined

    everyone = range(len(plan.network))
    plain = sorted(k for k, rule in rules.items() if isinstance(rule, Scheduled))
    parts: list[tuple[Sequence[int], Decision]] = []
    if len(rules) < len(everyone):
        parts.append((everyone, central()))
    if plain:
        schedules = [rules[k] for k in plain]
        parts.append((plain, schedules[0].decision_for(schedules)))
    parts += [([k], _as_link(rule)) for k, rule in rules.items() if not isinstance(rule, Scheduled)]
    return parts[0][1] if len(plain) == len(everyone) else combined(parts, turns_of(plan, rules))


def _still_orders(rule: Any, periods: Any) -> Any:
    """A solved link's run ends with its last order that arrives within the network's."""
    last = None if isinstance(rule, Scheduled) else rule.plan.horizon
    return np.less_equal(periods, last or UNLIMITED)


def _as_link(rule: LevelRule) -> Decision:
    on_link = rule.decision()
    reads, solved = on_link.reads._replace(announced=False), on_link.targets

    def targets(outlook: Outlook) -> Targets:
        assert solved is not None
        levels, reorders = np.full((2, len(outlook.periods)), NEVER)
        if (rows := _still_orders(rule, outlook.periods)).any():
            planned = solved(outlook.rows(rows))
            levels[rows] = planned.levels
            reorders[rows] = UNLIMITED if planned.reorders is None else planned.reorders
        return Targets(levels, reorders)

    return on_link._replace(targets=targets, reads=reads)
