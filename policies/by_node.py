"""A policy of its own for each node of a network."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Self

from policies.anchoring import Anchoring
from policies.compiled_rule import CompiledRule
from policies.contract import (
    CentralPolicy,
    Delegating,
    Pair,
    Policy,
    PolicyLike,
    Traits,
    as_answer,
    checked_pair,
    copy_of,
    turns_of,
)
from policies.custom import adopt
from policies.decision import Decision, Turns
from policies.order_up_to import OrderUpTo, follows_schedule
from policies.state import NodeState
from scenarios import InputError, Scenario
from scenarios.errors import brief
from scenarios.local_view import local_views
from scenarios.network import Network
from scenarios.nodes import EVERY_NODE, check_nodes
from scenarios.notes import prefixed

_MOST_NOTES = 10


class ByNode(CentralPolicy, Delegating):
    """Give each node of a network another policy, which sees that node alone.

    Parameters
    ----------
    policies
        A policy, or a `--policy` text, for each node's name. "*" stands for all the others.

    Examples
    --------
    >>> from acisim import compare
    >>> team = ByNode({"retailer": lambda state: 8, "*": "anchoring"})
    >>> compare("beer-game", team).outcomes[0].name
    'by-node'
    """

    name = "by-node"
    _reported: Mapping[str, float] = {}

    def __init__(self, policies: Mapping[str, PolicyLike]) -> None:
        if not isinstance(policies, Mapping):
            raise InputError(f"ByNode takes a dict of policies by node, not {brief(policies)}.")
        self.policies = dict(policies)

    def prepare(self, plan: Scenario) -> None:
        if not plan.nodes:
            raise InputError(f"{self.name} gives policies to nodes, and this scenario has none.")
        nodes = check_nodes(plan.nodes)
        given = {x if x == EVERY_NODE else nodes.find(x): p for x, p in self.policies.items()}
        if EVERY_NODE not in given and (lacking := [name for name in nodes if name not in given]):
            raise InputError(f'{brief(lacking)} have no policy. Give one to each, or to "*".')
        self._copies: dict[str, Policy] = {}
        for name, view in zip(nodes, local_views(plan), strict=True):
            source = given.get(name, given.get(EVERY_NODE))
            policy = copy_of(source) if isinstance(source, Policy) else adopt(source)
            if isinstance(policy, CentralPolicy):
                raise InputError(f"{policy.name} orders for every node, and cannot be one's own.")
            if isinstance(policy, CompiledRule):
                policy._in_network = True
            self._copies[name] = self._ready(policy, view)
        self._network, self._own_turns = plan.network, turns_of(plan, range(len(nodes)))
        self._depots = {x for x, below in zip(nodes, plan.network.supplied, strict=True) if below}
        # A lower node would take the outside supplier's announcements for its own supplier's.
        self._uninformed = {
            name
            for name, policy in self._copies.items()
            if plan.nodes[name].supplier and policy._plans_on_announcements
        }
        copies = list(self._copies.values())
        notes = [
            prefixed(f"At {name}, ", note)
            for name, policy in self._copies.items()
            for note in policy.notes
        ]
        self.notes += tuple(notes[:_MOST_NOTES])
        if not self._reported:
            self._reported = {
                f"{name}.{key}": value
                for name, policy in self._copies.items()
                for key, value in policy._parameters().items()
            }
        traits = Traits(*map(all, zip(*(each._traits() for each in copies), strict=True)))
        is_compiled = not any(map(self._obstacle, self._copies))
        self._own_traits = traits._replace(compiled=is_compiled, evaluable=False)
        # What needs compiling waits until an engine asks, which the SimPy one never does.
        self._compiled = None
        if all(map(follows_schedule, copies)):
            self._compiled = copies[0]._decision(copies)

    def __call__(self, states: Mapping[str, NodeState]) -> Mapping[str, Any]:  # type: ignore[override]
        return {name: as_answer(self._pair(state), state) for name, state in states.items()}

    def _pair(self, state: NodeState) -> Pair:
        if state.node in self._uninformed:
            state = state._replace(announced=())
        return checked_pair(self._copies[state.node], state)

    def _orders_alone(self, state: NodeState) -> Pair | None:
        return self._pair(state)

    def _turns(self, network: Network) -> Turns:
        return self._own_turns

    def fresh(self) -> Self:
        new = copy.copy(self)
        new._copies = {name: policy.fresh() for name, policy in self._copies.items()}
        return new

    def _traits(self) -> Traits:
        return getattr(self, "_own_traits", Traits())

    def _why_not_compiled(self) -> str:
        obstacles = filter(None, map(self._obstacle, getattr(self, "_copies", ())))
        return next(obstacles, super()._why_not_compiled())

    def _obstacle(self, node: str) -> str:
        """Why this node's policy cannot run compiled, if it cannot."""
        policy = self._copies[node]
        if not policy._traits().compiled:
            problem = policy._why_not_compiled().removeprefix(f"{brief(policy.name)} ")
        elif node in self._depots and isinstance(policy, OrderUpTo) and policy._reads().last_demand:
            # Levels are asked for a block at a time, before those orders are known.
            problem = "sets its level by the orders that it last received"
        else:
            return ""
        return f"{brief(policy.name)} at {brief(node)} {problem}"

    def _decision(self, copies: Sequence[Policy]) -> Decision | None:
        if self._compiled is None and self._traits().compiled:
            parts = self._parts()
            if len(parts) == 1 and not parts[0][1].uses_backup:
                self._compiled = parts[0][1]
            else:
                from policies.combined import combined

                self._compiled = combined(parts, self._own_turns)
        return self._compiled

    def _parts(self) -> list[tuple[list[int], Decision]]:
        """The nodes in groups that one decision can order for, each with that decision."""
        names, copies = list(self._copies), list(self._copies.values())
        groups: dict[object, list[int]] = {}
        for k, policy in enumerate(copies):
            family = None if self._network[k].backup else _family(policy)
            groups.setdefault(family or k, []).append(k)
        parts, targets = [], dict[object, Any]()
        for nodes in groups.values():
            decision = copies[nodes[0]]._decision([copies[k] for k in nodes])
            assert decision is not None
            if decision.targets:  # Equal copies name the same levels, so only one is asked.
                shared = targets.setdefault(_identity(copies[nodes[0]]), decision.targets)
                decision = decision._replace(targets=shared)
            if names[nodes[0]] in self._uninformed:
                decision = decision._replace(reads=decision.reads._replace(announced=False))
            rows = self._network.links_into[nodes[0]] if decision.uses_backup else nodes
            parts.append((rows, decision))
        return parts

    def _parameters(self) -> Mapping[str, float]:
        return self._reported


def _family(policy: Policy) -> type[Policy] | None:
    """The class whose decision orders for many nodes at once, if `policy` belongs to one."""
    if follows_schedule(policy):
        return OrderUpTo
    return next((kind for kind in (CompiledRule, Anchoring) if isinstance(policy, kind)), None)


def _identity(policy: Policy) -> Hashable:
    """Something that two policies share only if their class and their attributes are equal."""
    key = type(policy), *((name, x) for name, x in vars(policy).items() if name != "_rules")
    try:
        hash(key)
    except TypeError:
        return id(policy)
    return id(policy) if hasattr(policy, "__slots__") else key


def at_each_node(policy: Policy) -> ByNode:
    """A copy of `policy` at every node, under its own name."""
    by_node = ByNode({EVERY_NODE: policy})
    by_node.name = policy.name
    return by_node
