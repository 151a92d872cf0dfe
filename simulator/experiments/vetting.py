"""Short trials of users' code, for faults that would make a study's figures wrong in silence.

Every study runs them on its first replications, and the checker in awkward worlds too.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import Literal

import numpy as np

from policies import CompiledRule, PolicyError
from policies.level_rule import LevelRule, orders_by_level
from policies.order_up_to import checked_levels
from policies.rule import Rule
from scenarios.errors import brief
from scenarios.pmf import Floats, Ints
from simulator.engines.world import World
from simulator.experiments.recording import Recording, Run, runs_in
from simulator.output.wording import listed
from simulator.user_code.shared_state import SharedState, members

AXIS_HINT = "Each level may depend on its own row alone: look for a missing axis=1."

_KEEP_IT = "Keep memory in a class's instance attributes, which each replication gets a copy of."
_SEED_IT = "Keep a seeded generator in an instance attribute, and read no clock."
_NOT_BY_LEVEL = "An OrderUpTo can have no memory and no randomness, so subclass Policy instead."
_UNEXPLAINED = (
    "It acts differently when a replication is played again, and no variable explains that. So it "
    "uses an unseeded generator, a timer, or memory kept in a file or a library's object."
)
_FEW_NODES = 8


def runs_users_python(policy: Rule) -> bool:
    """Compiled code can neither change a global nor open a file, so it does not count."""
    # One node can send the whole run to SimPy, and then no rule has been compiled.
    is_compiled = policy.traits.compiled
    return any(
        x.is_users and not (is_compiled and isinstance(x, CompiledRule)) for x in members(policy)
    )


def check_independent(world: World, policy: Rule, seed: int) -> None:
    """Refuse users' code with which one replication, or one level, depends on another."""
    if not (world.actors or runs_users_python(policy)):
        return
    trial = Repetition(policy, list(runs_in("as given", world, seed, reseeds=True)))
    for recording in trial.recordings:
        if recording.error:
            raise recording.error
    fault = trial.fault()
    if cause := fault[1] if fault else trial.grouping_fault():
        who = f"The policy {brief(policy.name)}"
        if world.actors:
            who += f", with the actor {' and '.join(map(repr, world.actors.names))},"
        raise PolicyError(f"{who} would give wrong figures. {cause}")


class Repetition:
    """Plays each of the `runs` from untouched variables, and always leaves those as they were."""

    def __init__(self, policy: Rule, runs: Sequence[Run]) -> None:
        self.policy, self._first_run = policy, runs[0]
        self.shared = SharedState(policy, runs[0].world.actors)
        self.recordings: list[Recording] = []
        self.generators_used: dict[str, None] = {}  # The names of those that are shared.
        for run in runs:
            with self.shared:
                self.recordings.append(run.play(policy))
                self.generators_used |= dict.fromkeys(self.shared.generators_used())

    def fault(self) -> tuple[Literal["randomness", "leak"], str] | None:
        """Play the runs again in a row, as a study would. Why do they go otherwise, if they do?"""
        with self.shared as shared:
            # Runs that do not reseed shared generators put them back, to tell a leak from chance.
            before = None if self._first_run.reseeds else shared.restore_generators
            difference = first_difference(self.policy, self.recordings, before)
            if difference is None:
                return None
            names = shared.changed() or shared.generators_used()
            # If they differ even from untouched variables, then no variable is to blame.
            if first_difference(self.policy, self.recordings, shared.restore):
                names = [f"an iterator, {name}" for name in shared.iterators[:1]]
        is_by_level = all(map(orders_by_level, members(self.policy)))
        advice = _NOT_BY_LEVEL if is_by_level and not self._first_run.world.actors else None
        if not names:
            return "randomness", f"{_UNEXPLAINED} {difference} {advice or _SEED_IT}"
        cause = f"One replication affects the next, through {listed(names[:3])}."
        return "leak", f"{cause} {difference} {advice or _KEEP_IT}"

    def grouping_fault(self) -> str | None:
        """The compiled engine and the solver ask for many levels at once, in any order."""
        by_level = [
            (node, member)
            for node, member in enumerate(members(self.policy))
            if orders_by_level(member) and member.is_users
        ]
        runs = [recording.by_node() for recording in self.recordings] if by_level else []
        with self.shared:
            for node, member in by_level[:_FEW_NODES]:
                rows = {(x.period, *x.announced) for run in runs for x, order in run[node] if order}
                for _, alike in groupby(sorted(rows, key=len), key=len):
                    if fault := _level_that_varies(member, np.array(sorted(alike), np.float64)):
                        return fault
        return None


def first_difference(
    policy: Rule, recordings: Iterable[Recording], before: Callable[[], None] | None = None
) -> str | None:
    """Play the recorded runs with `policy`, and call `before` ahead of each."""
    for recording in recordings:
        if before:
            before()
        if difference := recording.difference(recording.run.play(policy)):
            return difference
    return None


def _level_that_varies(policy: LevelRule, rows: Floats) -> str | None:
    """Compare the levels of `rows`, each a period and its window, alone and in groups."""

    def levels(group: Ints) -> Ints:
        return checked_levels(policy, rows[group, 0].astype(np.int64), rows[group, 1:])

    everyone = np.arange(len(rows))
    shuffled = np.random.default_rng(0).permutation(everyone)
    alone = np.concatenate([levels(row) for row in everyone.reshape(-1, 1)])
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
