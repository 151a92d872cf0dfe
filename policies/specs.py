"""From whatever names a policy, such as `base-stock:level=19` or `mine.py:rule`, to the policy."""

import inspect
from pathlib import Path

from policies.anchoring import Anchoring
from policies.base_stock import BaseStock
from policies.by_node import ByNode
from policies.contract import Policy, PolicyLike
from policies.custom import adopt, load_from_file
from policies.heuristic import Heuristic
from policies.lookahead import Lookahead
from policies.min_max import MinMax
from policies.myopic import Myopic
from policies.no_aci import NoAci
from policies.optimal import Optimal
from scenarios import InputError
from scenarios.changes import parse_changes
from scenarios.errors import brief, suggest

BUILTINS: dict[str, type[Policy]] = {
    kind.name: kind
    for kind in (Optimal, Lookahead, Heuristic, Myopic, NoAci, BaseStock, MinMax, Anchoring)
}


def as_policy(source: PolicyLike) -> Policy:
    """A new, unprepared policy. What the caller passed is never changed."""
    if not isinstance(source, str):
        policy = adopt(source)
        if isinstance(policy, ByNode):
            policy.policies = {node: as_policy(each) for node, each in policy.policies.items()}
        return policy
    if source.strip().lower().startswith(f"{ByNode.name}:"):
        return as_policy(ByNode(by_node_specs(source)))
    if located := file_of(source):
        return load_from_file(*located)
    if source.strip().lower().endswith(".py"):  # Not split at a colon, which may be a drive's.
        raise InputError(f"Say which function or class to use, as in {source}:my_policy.")
    name, _, arguments = source.strip().lower().partition(":")
    if name not in BUILTINS:
        hint = f"{suggest(name, BUILTINS)} Your own is given as FILE.py:NAME."
        raise InputError(f"There is no policy called {brief(name)}. {hint}")
    parameters = parse_changes(filter(None, arguments.split(",")))
    known = inspect.signature(BUILTINS[name]).parameters
    for key in parameters.keys() - known.keys():
        hint = suggest(key, known) if known else "It takes none."
        raise InputError(f"{name} has no parameter {brief(key)}. {hint}")
    return BUILTINS[name](**parameters)


def by_node_specs(spec: str) -> dict[str, str]:
    """Each node's own spec in `by-node:NODE=SPEC;NODE=SPEC`."""
    parts = [part.partition("=") for part in spec.partition(":")[2].split(";") if part.strip()]
    specs = {node.strip(): own.strip() for node, _, own in parts}
    if len(specs) < max(1, len(parts)) or not all(specs.values()):
        example = "by-node:retailer=myopic;*=anchoring"
        raise InputError(f"{brief(spec)} must give each node once, as in {example}.")
    return specs


def file_of(spec: str) -> tuple[Path, str] | None:
    """The path and the name in `FILE.py:NAME`, or None if `spec` is not of that form."""
    path, _, name = spec.rpartition(":")
    return (Path(path), name.strip()) if path.lower().endswith(".py") else None
