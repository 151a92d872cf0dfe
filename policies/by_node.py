"""A policy of its own for each node of a network."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Self

from policies.anchoring import Anchoring
from policies.answers import as_answer, checked_pair
from policies.base_stock import Stationary
from policies.compiled_rule import CompiledRule
from policies.contract import Pair, PolicyLike
from policies.custom import adopt, unwrapped
from policies.decision import Decision, Turns
from policies.level_rule import LevelRule, Scheduled
from policies.rule import CentralRule, Ready, Rule, Traits, prepared, turns_of
from policies.state import NodeState
from scenarios import InputError, Scenario
from scenarios.errors import brief
from scenarios.local_view import local_view
from scenarios.network import Network
from scenarios.nodes import EVERY_NODE, check_nodes
from scenarios.notes import prefixed

_MOST_NOTES = 10


class ByNode(CentralRule):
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
    members: Mapping[str, Rule] = {}  # Each node's own, once it is prepared.
    _traits = Traits()
    _members_notes: Sequence[str] = ()
    _members_parameters: Mapping[str, float] = {}

    def __init__(self, policies: Mapping[str, PolicyLike]) -> None:
        if not isinstance(policies, Mapping):
            raise InputError(f"ByNode takes a dict of policies by node, not {brief(policies)}.")
        self.policies = dict(policies)

    def prepare(self, plan: Scenario, ready: Ready = prepared) -> None:
        """`ready` prepares one node's rule for its view of the `plan`, and may tune it too."""
        if not plan.nodes:
            raise InputError(f"{self.name} gives policies to nodes, and this scenario has none.")
        nodes = check_nodes(plan.nodes)
        given = {x if x == EVERY_NODE else nodes.find(x): p for x, p in self.policies.items()}
        if EVERY_NODE not in given and (lacking := [name for name in nodes if name not in given]):
            raise InputError(f'{brief(lacking)} have no policy. Give one to each, or to "*".')
        self.members = {
            name: _member(adopt(given.get(name, given.get(EVERY_NODE))), plan, number, ready)
            for number, name in enumerate(nodes)
        }
        self._network, self._own_turns = plan.network, turns_of(plan, range(len(nodes)))
        self._depots = {x for x, below in zip(nodes, plan.network.supplied, strict=True) if below}
        # A lower node would take the outside supplier's announcements for its own supplier's.
        self._uninformed = {
            name
            for name, policy in self.members.items()
            if plan.network[plan.network.numbers[name]].parts and policy.plans_on_announcements
        }
        copies = list(self.members.values())
        notes = [
            prefixed(f"At {name}, ", note)
            for name, policy in self.members.items()
            for note in policy.notes
        ]
        # It may have been prepared before, and what its members said then no longer holds.
        own = (note for note in self.notes if note not in self._members_notes)
        self.notes = (*own, *notes[:_MOST_NOTES])
        self._members_notes = notes
        if not self.parameters or self.parameters is self._members_parameters:
            self.parameters = self._members_parameters = {
                f"{name}.{key}": value
                for name, policy in self.members.items()
                for key, value in policy.parameters.items()
            }
        traits = Traits(*map(all, zip(*(each.traits for each in copies), strict=True)))
        is_compiled = not any(map(self._obstacle, self.members))
        self._traits = traits._replace(compiled=is_compiled, evaluable=False)
        # What needs compiling waits until an engine asks, which the SimPy one never does.
        self._decided: Decision | None = None

    def __call__(self, states: Mapping[str, NodeState]) -> Mapping[str, Any]:  # type: ignore[override]
        return {name: as_answer(self._pair(state), state) for name, state in states.items()}

    def _pair(self, state: NodeState) -> Pair:
        if state.node in self._uninformed:
            state = state._replace(announced=())
        return checked_pair(self.members[state.node], state)

    def orders_alone(self, state: NodeState) -> Pair | None:
        return self._pair(state)

    def turns(self, network: Network) -> Turns:
        return self._own_turns

    def fresh(self) -> Self:
        new = copy.copy(self)
        new.members = {name: policy.fresh() for name, policy in self.members.items()}
        return new

    @property
    def traits(self) -> Traits:
        return self._traits

    def why_not_compiled(self) -> str:
        return next(filter(None, map(self._obstacle, self.members)), super().why_not_compiled())

    def _obstacle(self, node: str) -> str:
        """Why this node's policy cannot run compiled, if it cannot."""
        policy = self.members[node]
        if not policy.traits.compiled:
            problem = policy.why_not_compiled().removeprefix(f"{brief(policy.name)} ")
        elif node in self._depots and isinstance(policy, LevelRule) and policy.reads().last_demand:
            # Levels are asked for a block at a time, before those orders are known.
            problem = "sets its level by the orders that it last received"
        else:
            return ""
        return f"{brief(policy.name)} at {brief(node)} {problem}"

    def decision(self) -> Decision:
        if self._decided is None:
            parts = self._parts()
            if len(parts) == 1 and not parts[0][1].uses_backup:
                self._decided = parts[0][1]
            else:
                from policies.combined import combined

                self._decided = combined(parts, self._own_turns)
        return self._decided

    def _parts(self) -> list[tuple[list[int], Decision]]:
        """The nodes in groups that one decision can order for, each with that decision."""
        names, copies = list(self.members), list(self.members.values())
        groups: dict[object, list[int]] = {}
        for k, policy in enumerate(copies):
            groups.setdefault((_family(policy) or k, bool(self._network[k].backup)), []).append(k)
        parts, targets = [], dict[object, Any]()
        for nodes in groups.values():
            first, *others = (copies[k] for k in nodes)
            decision = first.decision_for([first, *others]) if others else first.decision()
            if decision.targets:  # Equal copies name the same levels, so only one is asked.
                shared = targets.setdefault(_identity(first), decision.targets)
                decision = decision._replace(targets=shared)
            if names[nodes[0]] in self._uninformed:
                decision = decision._replace(reads=decision.reads._replace(announced=False))
            backups = [self._network.backup_of[k] for k in nodes if decision.uses_backup]
            parts.append((nodes + backups, decision))
        return parts


def _member(rule: Rule, plan: Scenario, number: int, ready: Ready) -> Rule:
    """`rule`, made ready for one node."""
    if isinstance(rule, CentralRule):
        raise InputError(f"{rule.name} orders for every node, and cannot be one's own.")
    if isinstance(rule, Stationary) and rule.parameters.keys() & {"level", "reorder"}:
        rule.prepare_for(plan.network[number])  # Making a node's view would take far longer.
        return rule
    if isinstance(rule, CompiledRule):
        rule.in_network = True
    return ready(rule, local_view(plan, number))


def _family(rule: Rule) -> type[Rule] | None:
    """The class whose decision orders for many nodes at once, if `rule` belongs to one."""
    return next((x for x in (Scheduled, CompiledRule, Anchoring) if isinstance(rule, x)), None)


def _identity(rule: Rule) -> Hashable:
    """Something that two rules share only if their class and their attributes are equal."""
    policy = unwrapped(rule)
    key = type(policy), *((name, x) for name, x in vars(policy).items() if name != "pack_rounding")
    try:
        hash(key)
    except TypeError:
        return id(policy)
    return id(policy) if hasattr(policy, "__slots__") else key


def at_each_node(policy: Rule) -> ByNode:
    """A copy of `policy` at every node, under its own name."""
    by_node = ByNode({EVERY_NODE: policy})
    by_node.name = policy.name
    return by_node
