"""The policies of a study: chosen, tuned, prepared from the plan, and told apart by name."""

from collections.abc import Iterable
from typing import NamedTuple

import scenarios
from policies import BaseStock, NoPlanError, Policy
from policies.contract import PolicyLike, failure
from policies.specs import BUILTINS, as_policy
from scenarios import InputError, Scenario, properties
from scenarios.errors import brief, suggest
from scenarios.runtime.jit import cores
from simulator.experiments.tuning import tune
from simulator.output.files import PathLike
from simulator.output.wording import listed

ScenarioLike = Scenario | PathLike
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
            mend = self.left_out.get(name) or suggest(name, named)
            raise InputError(f"No policy here is called {brief(name)}. {mend}")
        return self.policies[0] if name is None else named[name]


def as_scenario(scenario: ScenarioLike) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else scenarios.load(scenario)


def prepare(policy: PolicyLike, scenario: ScenarioLike) -> Policy:
    """A copy of `policy` that is ready to order in `scenario`: tuned if need be, and prepared."""
    return _ready(as_policy(policy), as_scenario(scenario), cores())


def default_policies(plan: Scenario) -> list[str]:
    names = ["optimal", "lookahead", "heuristic", "myopic"]
    if plan.lost_sales or plan.costs.fixed_order or plan.costs.unit:
        names += ["base-stock", "min-max"]
    return names


def line_up(plan: Scenario, policies: Policies, workers: int, extra: Iterable[str] = ()) -> Lineup:
    """Prepare `policies`, or the default and `extra` ones. Only those may be left out."""
    if policies is None:
        wanted = [as_policy(name) for name in (*default_policies(plan), *extra)]
    elif isinstance(policies, Iterable) and not isinstance(policies, str):
        wanted = [as_policy(each) for each in policies]
    else:
        wanted = [as_policy(policies)]
    if not wanted:
        raise InputError("There is no policy to run. Give at least one.")

    lineup = Lineup([], {}, properties.moved_means(plan))
    if plan.discount != 1 and not plan.horizon:
        lineup.notes.append(
            f"discount = {plan.discount:g} is ignored: a long-run cost is a plain average a period."
        )
    for policy in wanted:
        try:
            policy = _ready(policy, plan, workers)
        except NoPlanError as error:
            if policies is not None:
                raise
            lineup.left_out[policy.name] = str(error)
            lineup.notes.append(f"Left out: {error}")
            continue
        name, taken = policy.name, {other.name for other in lineup.policies}
        while policy.name in taken:
            taken.remove(policy.name)
            policy.name = f"{name} ({len(lineup.policies) - len(taken) + 1})"
        lineup.policies.append(policy)
        lineup.notes.extend(policy.notes)

    beyond = properties.extensions(plan)
    if beyond and any(isinstance(policy, BUILTINS["optimal"]) for policy in lineup.policies):
        lineup.notes.append(
            f"optimal is not optimal here: it plans on a planning model without {listed(beyond)}."
        )
    return lineup


def _ready(policy: Policy, plan: Scenario, workers: int) -> Policy:
    if isinstance(policy, BaseStock) and getattr(policy, "parameters", None) == {}:
        policy = tune(policy, plan, workers)
    try:
        policy.prepare(plan)
    except InputError:
        raise
    except Exception as error:
        raise failure(policy.name, "in prepare", error) from error
    return policy
