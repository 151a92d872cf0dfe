"""From whatever names a policy, such as `base-stock:level=19` or `mine.py:rule`, to the policy."""

import copy
import inspect
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from policies.by_node import ByNode
from policies.compiled_rule import CompiledRule
from policies.contract import PolicyLike
from policies.custom import adopt
from policies.echelon_base_stock import EchelonBaseStock
from policies.rule import Rule
from policies.users_rule import UsersRule
from scenarios import InputError
from scenarios.changes import parse_changes
from scenarios.errors import brief, suggest
from simulator.experiments.builtins import BUILTINS, builtin_of
from simulator.user_code.files import defined_in, run_file


def as_policy(source: PolicyLike) -> Rule:
    """A new, unprepared policy. What the caller passed is never changed."""
    if not isinstance(source, str):
        policy = adopt(source)
        if isinstance(policy, ByNode):
            policy.policies = {node: as_policy(each) for node, each in policy.policies.items()}
        elif isinstance(policy, CompiledRule):  # Earlier calls and runs must leave no trace.
            policy = policy.at({})
            policy.in_network = False
        return policy
    if source.strip().lower().startswith(f"{ByNode.name}:"):
        return as_policy(ByNode(by_node_specs(source)))
    if located := file_of(source):
        return _from_file(*located)
    if source.strip().lower().endswith(".py"):  # Not split at a colon, which may be a drive's.
        raise InputError(f"Say which function or class to use, as in {source}:my_policy.")
    name, _, arguments = source.strip().lower().partition(":")
    if name not in BUILTINS:
        hint = f"{suggest(name, BUILTINS)} Your own is given as FILE.py:NAME."
        raise InputError(f"There is no policy called {brief(name)}. {hint}")
    return _builtin(name, parse_changes(filter(None, arguments.split(","))))


def _builtin(name: str, parameters: Mapping[str, Any]) -> Rule:
    if name == EchelonBaseStock.name:  # Its keys are the names of nodes.
        return EchelonBaseStock(parameters)
    for key in parameters:
        if key not in (known := inspect.signature(BUILTINS[name].kind).parameters):
            hint = suggest(key, known) if known else "It takes none."
            raise InputError(f"{name} has no parameter {brief(key)}. {hint}")
    return BUILTINS[name].kind(**parameters)


def _from_file(path: Path, spec: str) -> Rule:
    name, _, arguments = spec.partition(":")
    policy = adopt(defined_in(run_file(path, "policy"), path, name.strip()))
    if policy.name == "<lambda>":
        policy.name = name.strip()
    if not arguments.strip():
        return policy
    if not (isinstance(policy, UsersRule) and policy.parameters):
        raise InputError(
            f"{policy.name} takes no parameters. Give a function arguments with numbers as "
            "defaults, or a class the attribute tune."
        )
    assignments = filter(None, arguments.split(","))  # Unlike other keys, s is not S.
    return policy.with_parameters(**parse_changes(assignments, str.strip, example="cover=4"))


def parameter_names(policy: Rule) -> list[str]:
    """What `with_parameters` can change in an unprepared policy."""
    if isinstance(policy, ByNode):
        return [
            key for each in policy.policies.values() for key in parameter_names(as_policy(each))
        ]
    if isinstance(policy, UsersRule | EchelonBaseStock):
        return list(policy.parameters)
    return list(inspect.signature(policy.kind).parameters) if builtin_of(policy) else []


def with_parameters(policy: Rule, parameters: Mapping[str, Any]) -> Rule:
    """`policy`, or a copy of it with those of `parameters` that it has."""
    known = {key.lower() for key in parameter_names(policy)}
    if not (taken := {key: x for key, x in parameters.items() if key.lower() in known}):
        return policy
    if isinstance(policy, UsersRule):
        return policy.with_parameters(**taken)
    if isinstance(policy, ByNode):
        team = copy.copy(policy)
        team.policies = {
            k: with_parameters(as_policy(x), taken) for k, x in policy.policies.items()
        }
        return team
    name, _, arguments = policy.name.partition(":")  # A built-in is named by its spec.
    if name != type(policy).name or arguments == "given":
        raise InputError(f"To vary {policy.name}, give it as text, as in {type(policy).name!r}.")
    given = parse_changes(filter(None, arguments.split(",")))
    return _builtin(name, given | {key.lower(): value for key, value in taken.items()})


def by_node_specs(spec: str) -> dict[str, str]:
    """Each node's own spec in `by-node:NODE=SPEC;NODE=SPEC`."""
    parts = [part.partition("=") for part in spec.partition(":")[2].split(";") if part.strip()]
    specs = {node.strip(): text.strip() for node, _, text in parts}
    if len(specs) < max(1, len(parts)) or not all(specs.values()):
        example = "by-node:retailer=myopic;*=anchoring"
        raise InputError(f"{brief(spec)} must give each node once, as in {example}.")
    return specs


def file_of(spec: str) -> tuple[Path, str] | None:
    """The path and the rest of `FILE.py:NAME[:KEY=VALUE,…]`, or None for any other form."""
    match = re.fullmatch(r"(.*\.py):([^:]*(?::[^:]*)?)", spec, re.IGNORECASE | re.DOTALL)
    return (Path(match[1]), match[2].strip()) if match else None
