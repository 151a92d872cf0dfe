"""The policies of a study: chosen, tuned, prepared from the plan, and told apart by name."""

import copy
from collections.abc import Callable, Container, Iterable
from functools import partial
from itertools import count
from typing import Any, NamedTuple

from policies import (
    BaseStock,
    NoPlanError,
    Optimal,
    Policy,
)
from policies.by_node import ByNode, at_each_node
from policies.contract import PolicyLike
from policies.custom import unwrapped
from policies.rule import CentralRule, Rule, prepared
from scenarios import DivergenceError, InputError, Scenario, properties
from scenarios.errors import brief, suggest
from scenarios.files import ScenarioLike, as_scenario
from scenarios.local_view import as_one_link
from scenarios.scenario import first_arrival, main_supplier_alone
from simulator.experiments.builtins import BUILTINS, Builtin, Form, builtin_of
from simulator.experiments.rule_trial import fault_of, settle_compiling, try_rules
from simulator.experiments.specs import as_policy
from simulator.experiments.tuning.rules import declared, ready_rules
from simulator.experiments.tuning.tuner import Tuner
from simulator.output.notes import note

Policies = Iterable[PolicyLike] | PolicyLike | None


class Lineup(NamedTuple):
    policies: list[Rule]
    left_out: dict[str, str]  # Default policies that cannot be used here, with the reason.
    notes: list[str]

    def reasons(self) -> list[dict[str, str]]:
        return [{"name": name, "reason": reason} for name, reason in self.left_out.items()]

    def first(self, *kinds: type[Rule]) -> Rule | None:
        """The first policy of the earliest of these kinds, in whatever form."""
        matches = (p for kind in kinds for p in self.policies if issubclass(p.kind, kind))
        return next(matches, None)

    def find(self, name: str | None) -> Rule:
        """The policy called `name`, or the first."""
        named = {policy.name: policy for policy in self.policies}
        if name is not None and name not in named:
            hint = self.left_out.get(name) or suggest(name, named)
            raise InputError(f"No policy here is called {brief(name)}. {hint}")
        return self.policies[0] if name is None else named[name]


def prepare(policy: PolicyLike, scenario: ScenarioLike) -> Policy:
    """A copy of a policy that is ready to order: tuned if need be, and prepared.

    Parameters
    ----------
    policy
        A policy, a function of the state, or a `--policy` text.
    scenario
        The plan: a `Scenario`, the path of a file, or a built-in's name.

    Returns
    -------
    Policy
        Call it with a `State`. For a network it is a `CentralPolicy`.

    Examples
    --------
    >>> prepare("base-stock", "lost-sales").parameters
    {'level': 19}
    """
    return unwrapped(rule_for(policy, as_scenario(scenario), Tuner()))


def rule_for(policy: PolicyLike, plan: Scenario, tuner: Tuner) -> Rule:
    return _vetted(as_policy(policy), plan, partial(ready, plan=plan, tuner=tuner))


def default_policies(plan: Scenario) -> list[str]:
    needs_backup = plan.backup is not None and not properties.main_keeps_up(plan)
    usable = {name: x for name, x in BUILTINS.items() if x.backup or not needs_backup}
    return [name for name, builtin in usable.items() if builtin.is_default(plan)]


def line_up(
    plan: Scenario,
    policies: Policies,
    tuner: Tuner,
    extra: Iterable[str] = (),
    make_ready: Callable[[Rule], Rule] | None = None,
) -> Lineup:
    """Prepare `policies`, or the default and `extra` ones. Only those may be left out."""
    make_ready = make_ready or partial(ready, plan=plan, tuner=tuner)
    wanted = as_policies([*default_policies(plan), *extra] if policies is None else policies)
    lineup = Lineup([], {}, plan.caveats.notes(plan, plan.nodes) + properties.moved_means(plan))
    if plan.discount != 1 and not plan.horizon:
        lineup.notes.append(note("ignored_discount", discount=plan.discount))
    for policy in wanted:
        try:
            _add(lineup, _vetted(policy, plan, make_ready))
        except NoPlanError as error:
            if policies is not None:
                raise
            lineup.left_out[policy.name] = str(error)
            lineup.notes.append(note("left_out", policy=policy.name, reason=str(error)))
    if any(backup.limit for backup in plan.network.backups):
        builtins = ((x.name, builtin_of(x)) for x in lineup.policies)
        alone = [name for name, record in builtins if record and (plan.nodes or not record.backup)]
        lineup.notes.extend([note("main_supplier_alone", policies=alone)] if alone else [])
    if (
        policies is None
        and not plan.backup
        and not any(each.name == BaseStock.name for each in wanted)
    ):
        optimal = lineup.first(Optimal)
        if optimal is None or optimal.why_inexact:
            _add(lineup, make_ready(BaseStock()))
    return lineup


def as_policies(given: Any) -> list[Rule]:
    """From one policy or several."""
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    if not (policies := [as_policy(each) for each in (given if is_many else [given])]):
        raise InputError("There is no policy to run. Give at least one.")
    return policies


def free_name(name: str, taken: Container[str]) -> str:
    """The second policy of one name is `name (2)`, and so on."""
    names = (f"{name} ({use})" if use > 1 else name for use in count(1))
    return next(each for each in names if each not in taken)


def _vetted(source: Rule, plan: Scenario, make_ready: Callable[[Rule], Rule]) -> Rule:
    """`source` made ready. A rule runs as Python if it does not compile, or orders otherwise."""
    if declared(source):
        settle_compiling(source, make_ready, plan)
    policy = make_ready(source)
    if not try_rules(source, policy, plan):
        policy = make_ready(source)
    if fault := fault_of(source):
        as_python = note("as_python", policy=policy.name, fault=fault)
        policy.notes = tuple(dict.fromkeys([*policy.notes, as_python]))  # It may be prepared twice.
    return policy


def _add(lineup: Lineup, policy: Rule) -> None:
    policy.name = free_name(policy.name, {other.name for other in lineup.policies})
    lineup.policies.append(policy)
    lineup.notes.extend(policy.notes)
    # In a network, one node's policy can send a whole run to SimPy.
    if isinstance(policy, CentralRule) and not policy.traits.compiled and not fault_of(policy):
        lineup.notes.append(note("on_simpy", policy=policy.name, reason=policy.why_not_compiled()))


def ready(policy: Rule, plan: Scenario, tuner: Tuner) -> Rule:
    """Tune and prepare `policy`, in place or as a new one."""
    if policy.request and not isinstance(policy, CentralRule):  # It was picked for another plan.
        name, policy = policy.name, copy.copy(policy.request)
        policy.name = name
    builtin = builtin_of(policy)
    if builtin and not policy.request:
        if plan.backup:
            return _ready_with_backup(builtin, policy, plan, tuner)
        if not plan.nodes:
            return builtin.link.ready(policy, plan, tuner)
        if builtin.network and not _is_one_link(policy, plan):
            return _ready_in_network(builtin.network, policy, plan, tuner)
    if not isinstance(policy, CentralRule):
        policy = at_each_node(policy) if plan.nodes else policy
    elif not plan.nodes:
        raise InputError(f"{policy.name} orders for the nodes of a network, and this is one link.")
    policy = ready_rules(policy, plan, tuner, partial(ready, plan=plan, tuner=tuner))
    if not isinstance(policy, ByNode):
        return prepared(policy, plan)
    policy.prepare(plan, partial(ready, tuner=tuner.for_one_node))
    return policy


def _ready_with_backup(builtin: Builtin, policy: Rule, plan: Scenario, tuner: Tuner) -> Rule:
    assert plan.backup is not None
    # A backup that ships nothing changes no order, unless it moves the end of a finite run.
    is_idle = not plan.backup.limit and not any(plan.backup.initial_pipeline)
    is_idle &= not plan.horizon or first_arrival(plan) == plan.mean_lead_time
    if builtin.backup and (builtin.backup is builtin.link or not is_idle):
        return builtin.backup.ready(policy, plan, tuner)
    return _ready_without_backup(builtin.link, policy, plan, tuner)


def _ready_in_network(form: Form, policy: Rule, plan: Scenario, tuner: Tuner) -> Rule:
    """`optimal` is shown any backups, so that it refuses. The others order from main suppliers."""
    if not plan.network.backups or isinstance(policy, Optimal):
        return form.ready(policy, plan, tuner)
    return _ready_without_backup(form, policy, plan, tuner)


def _ready_without_backup(form: Form, policy: Rule, plan: Scenario, tuner: Tuner) -> Rule:
    alone = main_supplier_alone(plan)
    try:
        return form.ready(policy, alone, tuner)
    except (DivergenceError, NoPlanError):
        if properties.main_keeps_up(plan):
            raise
        remedy = "Give its node dual-index" if plan.nodes else "Use lookahead or dual-index"
        raise NoPlanError(
            f"{policy.name} orders from the main supplier alone, which cannot keep up: "
            f"{properties.overload(alone)}. {remedy}."
        ) from None


def _is_one_link(policy: Rule, plan: Scenario) -> bool:
    """A network of one node gets the form for one link, unless the policy names its nodes."""
    names_nodes = isinstance(policy, CentralRule) or getattr(policy, "node_levels", None)
    return as_one_link(plan) is not None and not names_nodes
