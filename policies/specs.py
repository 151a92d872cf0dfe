"""From whatever names a policy, such as `base-stock:level=19` or `mine.py:rule`, to the policy."""

import inspect
from pathlib import Path

from policies.base_stock import BaseStock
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
    kind.name: kind for kind in (Optimal, Lookahead, Heuristic, Myopic, NoAci, BaseStock, MinMax)
}


def as_policy(source: PolicyLike) -> Policy:
    """A new, unprepared policy. What the caller passed is never changed."""
    if not isinstance(source, str):
        return adopt(source)
    if located := file_of(source):
        return load_from_file(*located)
    if source.strip().lower().endswith(".py"):  # Not split at a colon, which may be a drive's.
        raise InputError(f"Say which function or class to use, as in {source}:my_policy.")
    name, _, arguments = source.strip().lower().partition(":")
    if name not in BUILTINS:
        mend = f"{suggest(name, BUILTINS)} Your own is given as FILE.py:NAME."
        raise InputError(f"There is no policy called {brief(name)}. {mend}")
    parameters = parse_changes(filter(None, arguments.split(",")))
    known = inspect.signature(BUILTINS[name]).parameters
    for key in parameters.keys() - known.keys():
        mend = suggest(key, known) if known else "It takes none."
        raise InputError(f"{name} has no parameter {brief(key)}. {mend}")
    return BUILTINS[name](**parameters)


def file_of(spec: str) -> tuple[Path, str] | None:
    """The path and the name in `FILE.py:NAME`, or None if `spec` is not of that form."""
    path, _, name = spec.rpartition(":")
    return (Path(path), name.strip()) if path.lower().endswith(".py") else None
