"""The policies of a study: chosen, tuned, prepared from the plan, and told apart by name."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from policies import (
    BaseStock,
    ByNode,
    CentralPolicy,
    Heuristic,
    Lookahead,
    Myopic,
    NoAci,
    NoPlanError,
    Optimal,
    Policy,
)
from policies.central import EchelonPolicy
from policies.contract import PolicyLike, prepare_checked
from policies.optimal import SolvedPolicy, may_be_exact
from policies.specs import as_policy
from scenarios import InputError, Scenario, properties
from scenarios.errors import brief, suggest
from scenarios.files import ScenarioLike, as_scenario
from scenarios.local_view import as_one_link
from scenarios.nodes import EVERY_NODE
from scenarios.runtime.jit import cores
from simulator.experiments.tuning.levels import tune_levels
from simulator.experiments.tuning.lookahead import tune_lookahead, tuned_lookahead
from simulator.experiments.tuning.networks import local_base_stock, tune_central
from simulator.experiments.tuning.rules import ready_rules

Policies = Iterable[PolicyLike] | PolicyLike | None


class Lineup(NamedTuple):
    policies: list[Policy]
    left_out: dict[str, str]  # Default policies that cannot be used here, with the reason.
    notes: list[str]

    def reasons(self) -> list[dict[str, str]]:
        return [{"name": name, "reason": reason} for name, reason in self.left_out.items()]

    def find(self, name: str | None) -> Policy:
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
    return ready(as_policy(policy), as_scenario(scenario), cores())


def default_policies(plan: Scenario) -> list[str]:
    names = ["optimal", "lookahead", "heuristic", "myopic"]
    if plan.nodes:
        # Where orders are slow to arrive, the chain is one of people, and they are of interest too.
        has_delays = any(node.order_delay for node in plan.nodes.values())
        return [*names, "base-stock", *(["anchoring"] if has_delays else [])]
    if plan.lost_sales or plan.costs.fixed_order or plan.costs.unit:
        return [*names, "base-stock", "min-max"]
    return names if may_be_exact(plan) else [*names, "base-stock"]


def line_up(
    plan: Scenario,
    policies: Policies,
    workers: int,
    extra: Iterable[str] = (),
    make_ready: Callable[[Policy], Policy] | None = None,
) -> Lineup:
    """Prepare `policies`, or the default and `extra` ones. Only those may be left out."""
    make_ready = make_ready or partial(ready, plan=plan, workers=workers)
    if policies is None:
        wanted = [as_policy(name) for name in (*default_policies(plan), *extra)]
    elif isinstance(policies, Iterable) and not isinstance(policies, str):
        wanted = [as_policy(each) for each in policies]
    else:
        wanted = [as_policy(policies)]
    if not wanted:
        raise InputError("There is no policy to run. Give at least one.")

    lineup = Lineup([], {}, plan.caveats.notes(plan, plan.nodes) + properties.moved_means(plan))
    if plan.discount != 1 and not plan.horizon:
        lineup.notes.append(
            f"discount = {plan.discount:g} is ignored: a long-run cost is a plain average a period."
        )
    for policy in wanted:
        try:
            _add(lineup, make_ready(policy))
        except NoPlanError as error:
            if policies is not None:
                raise
            lineup.left_out[policy.name] = str(error)
            lineup.notes.append(f"Left out: {error}")
    if policies is None and not any(each.name == BaseStock.name for each in wanted):
        optimal = next((each for each in lineup.policies if isinstance(each, Optimal)), None)
        if optimal is None or optimal._why_inexact:
            _add(lineup, make_ready(BaseStock()))
    return lineup


def _add(lineup: Lineup, policy: Policy) -> None:
    name, taken = policy.name, {other.name for other in lineup.policies}
    while policy.name in taken:
        taken.remove(policy.name)
        policy.name = f"{name} ({len(lineup.policies) - len(taken) + 1})"
    lineup.policies.append(policy)
    lineup.notes.extend(policy.notes)


def ready(policy: Policy, plan: Scenario, workers: int) -> Policy:
    """Tune and prepare `policy`, in place or as a new one."""
    if plan.nodes and not isinstance(policy, CentralPolicy):
        policy = _for_network(policy, plan, workers)
    elif isinstance(policy, CentralPolicy) and not plan.nodes:
        raise InputError(f"{policy.name} orders for the nodes of a network, and this is one link.")
    policy = ready_rules(policy, plan, workers, partial(ready, plan=plan, workers=workers))
    if isinstance(policy, ByNode):
        policy._make_ready = partial(ready, workers=workers)
    elif isinstance(policy, SolvedPolicy):
        policy._make_lookahead = partial(tuned_lookahead, workers=workers)
    elif isinstance(policy, BaseStock) and getattr(policy, "parameters", None) == {}:
        policy = tune_levels(policy, plan, workers)
    prepare_checked(policy, plan)
    if isinstance(policy, Lookahead):
        tune_lookahead(policy, plan, workers)
    elif isinstance(policy, EchelonPolicy):
        tune_central(policy, plan, workers)
    return policy


def _for_network(policy: Policy, plan: Scenario, workers: int) -> CentralPolicy:
    """A built-in policy's form for a network. Any other runs at each node."""
    kind, is_one_link = type(policy), as_one_link(plan) is not None
    central: CentralPolicy = ByNode({EVERY_NODE: policy})
    if kind in (Optimal, Lookahead, NoAci, Heuristic, Myopic) and not is_one_link:
        central = EchelonPolicy(kind.name)
    if type(policy) is BaseStock and (
        policy._node_levels or not (policy.parameters or is_one_link)
    ):
        return local_base_stock(policy, plan, workers)
    central.name = policy.name
    return central
