"""Whether a compiled rule orders what its plain Python does."""

from collections.abc import Iterable

import numpy as np

from policies import ByNode, CompiledRule, Policy, PolicyError
from scenarios.pmf import Ints
from simulator.engines import choice
from simulator.engines.world import World

_PERIODS, _LENGTH = 1_000, 200  # In each world, and in each of its long runs.


def disagreement(policy: Policy, worlds: Iterable[tuple[str, World]]) -> str | None:
    """The first difference between the engines, or why a prepared `policy` does not compile."""
    members = policy.policies.values() if isinstance(policy, ByNode) else [policy]
    if not policy._traits().compiled or not any(isinstance(x, CompiledRule) for x in members):
        return None
    try:
        policy._decision([policy])
    except PolicyError as error:
        return str(error)
    for situation, world in worlds:
        periods = world.horizon or _LENGTH
        for replication in range(max(1, _PERIODS // periods)):
            try:
                plain = _orders(policy, world, replication, periods, "simpy")
            except PolicyError:
                break  # A fault of the rule itself, which other checks explain.
            try:
                fast = _orders(policy, world, replication, periods, "compiled")
            except PolicyError as error:
                return f"{error} It was run {situation}."
            if (plain != fast).any():
                period, node = np.argwhere(plain != fast)[0]
                place = f" at {world.network[node].name}" if world.is_network else ""
                return (
                    f"Run {situation}, in period {period + 1}{place} it orders "
                    f"{plain[period, node]:,} as plain Python and {fast[period, node]:,} compiled. "
                    "Look for NumPy's rounding, its small integer types, or an array made from "
                    "capacities without a dtype, which is of floats when compiled. Or drop the "
                    "decorator."
                )
    return None


def _orders(policy: Policy, world: World, replication: int, periods: int, engine: str) -> Ints:
    """As [period, node]."""
    draws = next(world.draws(0, range(replication, replication + 1), periods))
    blocks = choice.play(world, policy, engine, draws)
    return np.concatenate([block.flows.order[:, 0].T for block in blocks])
