"""Short trials of users' code, for faults that would make a study's figures wrong in silence."""

import io
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout
from typing import Any

import numpy as np

from policies import ByNode, CompiledRule, OrderUpTo, Policy, PolicyError
from policies.contract import is_built_in
from policies.order_up_to import checked_levels, orders_by_level
from scenarios.errors import brief
from scenarios.pmf import UNLIMITED, Floats, Ints
from simulator.engines import choice
from simulator.engines.block import Block
from simulator.engines.world import World
from simulator.output.wording import listed
from simulator.user_code.shared_state import SharedState, members

KEEP_IT = "Keep memory in a class's instance attributes, which each replication gets a copy of."
AXIS_HINT = "Each level may depend on its own row alone: look for a missing axis=1."

_LONGEST_RUN = 200
_DECISIONS, _MOST_RUNS = 300, 30  # In each world.
_FEW_NODES = 8


def runs_users_python(policy: Policy) -> bool:
    """Compiled code can neither change a global nor open a file, so it does not count."""
    if type(policy) is ByNode:
        return any(runs_users_python(x) for x in policy.policies.values() if isinstance(x, Policy))
    is_compiled_rule = isinstance(policy, CompiledRule) and policy._traits().compiled
    return not (is_built_in(policy) or is_compiled_rule)


def check_independent(world: World, policy: Policy, seed: int) -> None:
    """Refuse users' code with which one replication, or one level, depends on another.

    The study's first replications are played from untouched variables, and then in a row.
    """
    own = list(filter(runs_users_python, members(policy)))
    if not (own or world.actors):
        return
    shared = SharedState(policy, world.actors)
    runs = [range(k, k + 1) for k in _runs(world, fewest=2)]
    try:
        with redirect_stdout(io.StringIO()):
            alone = []
            for replication in runs:
                shared.restore()
                alone.append(played(world, policy, "simpy", seed, replication))
            for replication, first in zip(runs, alone, strict=True):
                again = played(world, policy, "simpy", seed, replication)
                if not np.array_equal(flows_in(first), flows_in(again)):
                    raise _unrepeatable(world, policy, shared)
            for each in filter(orders_by_level, own[:_FEW_NODES]):
                if fault := grouping_fault(each, _windows(world, alone)):
                    raise PolicyError(f"{brief(policy.name)} cannot be simulated. {fault}")
    finally:
        shared.restore()


def played(
    world: World, policy: Policy, engine: str, seed: int, runs: range, periods: int = 0
) -> list[Block]:
    """The start of some replications."""
    groups = world.draws(seed, runs, periods or _periods(world))
    return [block for draws in groups for block in choice.play(world, policy, engine, draws)]


def _orders_in(blocks: list[Block]) -> Ints:
    """As [replication, period, node], with a backup's as a second node. No run is split."""
    orders = (block.flows.order for block in blocks)
    return np.hstack(list(orders)).transpose(1, 2, 0)


def _periods(world: World) -> int:
    return min(world.horizon or _LONGEST_RUN, _LONGEST_RUN, world.block)


def _runs(world: World, fewest: int) -> range:
    fitting = _DECISIONS // (_periods(world) * len(world.network))
    return range(min(max(fitting, fewest), _MOST_RUNS))


def flows_in(blocks: list[Block]) -> Ints:
    parts = [(x.order, x.shipped, x.arrived, x.demand) for _, x, _ in blocks]
    return np.concatenate([np.ravel(each) for each in parts])


def _unrepeatable(world: World, policy: Policy, shared: SharedState) -> PolicyError:
    who = f"the policy {brief(policy.name)}"
    if world.actors:
        who += f" or the actor {' or '.join(map(repr, world.actors.names))}"
    if all(map(orders_by_level, members(policy))) and not world.actors:
        advice = "An OrderUpTo can have no memory and no randomness, so subclass Policy instead."
    elif shared.changed() or shared.iterators:
        advice = KEEP_IT
    else:
        advice = f"Keep a random generator in an attribute, and read no clock. {KEEP_IT}"
    if names := shared.changed() or shared.iterators:
        cause = f"{who} carries memory from one replication to the next, in {listed(names[:3])}"
    else:
        cause = f"{who} acts differently when the same replication is played again"
    return PolicyError(f"The figures would be wrong, since {cause}. {advice}")


def _windows(world: World, runs: list[list[Block]]) -> Floats:
    """Each period with its whole window, as far as these runs had such."""
    rows = [
        (block.draws.first + k + 1, *block.draws.announced[0, k + 1 : k + 1 + world.window])
        for blocks in runs
        for block in blocks
        for k in range(block.draws.periods)
        if not world.horizon or block.draws.first + k + world.window < world.horizon
    ]
    figures = np.unique(np.array(rows, np.float64), axis=0)
    return np.where(figures < UNLIMITED, figures, np.inf)


def grouping_fault(policy: OrderUpTo, rows: Any) -> str | None:
    """Compare the levels of `rows`, each a period and its window, alone and in groups."""

    def levels(group: Any) -> Any:
        return checked_levels(policy, rows[group, 0].astype(np.int64), rows[group, 1:])

    everyone = np.arange(len(rows))
    shuffled = np.random.default_rng(0).permutation(everyone)
    alone = np.concatenate([levels([row]) for row in everyone])
    small_groups = np.array_split(shuffled, len(rows) // 3 or 1)
    for group in (everyone, everyone[::-1], shuffled, *small_groups):
        for row, level in zip(group, levels(group), strict=True):
            if level != alone[row]:
                window = ", ".join(f"{figure:.0f}" for figure in rows[row, 1:])
                return (
                    f"The level for period {rows[row, 0]:.0f} with ({window}) announced is "
                    f"{alone[row]:,} when asked alone, and {level:,} among other rows. {AXIS_HINT}"
                )
    return None


def rules_in(policy: Policy) -> Iterator[CompiledRule]:
    """The compiled rules that an unprepared policy is, or gives to nodes."""
    given = policy.policies.values() if isinstance(policy, ByNode) else [policy]
    return (each for each in given if isinstance(each, CompiledRule))


def disagreement(policy: Policy, worlds: Iterable[tuple[str, World]]) -> str | None:
    """The first difference between the orders of a compiled rule and those of its Python."""
    for situation, world in worlds:
        runs = _runs(world, fewest=1)
        try:
            with redirect_stdout(io.StringIO()):
                plain = _orders_in(played(world, policy, "simpy", 0, runs))
        except PolicyError:
            continue  # A fault of the rule itself, which the study reports if it meets it.
        try:
            fast = _orders_in(played(world, policy, "compiled", 0, runs))
        except PolicyError as error:
            return f"{error} It was run {situation}."
        if (plain != fast).any():
            _, period, node = first = tuple(np.argwhere(plain != fast)[0])
            place = ", from the backup," if node >= len(world.network) else ""
            place += f" at {world.network.links[node].name}" if world.is_network else ""
            return (
                f"Run {situation}, in period {period + 1}{place} it orders {plain[first]:,} as "
                f"plain Python and {fast[first]:,} compiled. Look for NumPy's rounding, its small "
                "integer types, or an array made from capacities without a dtype, which is of "
                "floats when compiled."
            )
    return None
