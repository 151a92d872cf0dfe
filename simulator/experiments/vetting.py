"""Short trials of users' code, for faults that would make a study's figures wrong in silence.

Every study runs them on its first replications, and the checker in awkward worlds too.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple, Self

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
_FEW_NODES = 8


class Fault(NamedTuple):
    kind: Literal["randomness", "leak"]
    message: str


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
    with Repetition(policy, runs_in("as given", world, seed, fewest=2, reseeds=True)) as trial:
        for recording in trial.recordings:
            if recording.error:
                raise recording.error
        fault = trial.fault()
        if cause := fault.message if fault else grouping_fault(policy, trial.recordings):
            who = f"The policy {brief(policy.name)}"
            if world.actors:
                who += f", with the actor {' and '.join(map(repr, world.actors.names))},"
            raise PolicyError(f"{who} would give wrong figures. {cause}")


class Repetition:
    """Plays each of the `runs` from untouched variables. On leaving, it puts them all back."""

    def __init__(self, policy: Rule, runs: Sequence[Run]) -> None:
        self.policy, self._runs = policy, runs
        self.shared = SharedState(policy, runs[0].world.actors)
        self.recordings: list[Recording] = []
        self.generators_used: dict[str, None] = {}  # The names of those that are shared.

    def __enter__(self) -> Self:
        for run in self._runs:
            with self.shared:
                self.recordings.append(run.play(self.policy))
                self.generators_used |= dict.fromkeys(self.shared.generators_used())
        return self

    def __exit__(self, *error: object) -> None:
        self.shared.restore()

    def fault(self) -> Fault | None:
        """Play the runs again in a row, as a study would. Why do they go otherwise, if they do?"""
        shared = self.shared
        shared.restore()
        # Runs that do not reseed shared generators put them back, to tell a leak from chance.
        before = None if self._runs[0].reseeds else shared.restore_generators
        difference = first_difference(self.policy, self.recordings, before)
        if difference is None:
            return None
        names = shared.changed() or shared.generators_used()
        # If they differ even from untouched variables, then no variable is to blame.
        if first_difference(self.policy, self.recordings, shared.restore):
            names = [f"an iterator, {name}" for name in shared.iterators[:1]]
        if names:
            cause = f"One replication affects the next, through {listed(names[:3])}."
            return Fault("leak", f"{cause} {difference} {self._advice(_KEEP_IT)}")
        cause = (
            "It acts differently when a replication is played again, and no variable explains "
            "that. So it uses an unseeded generator, a timer, or memory kept in a file or a "
            "library's object."
        )
        advice = self._advice(
            "Keep a seeded generator in an instance attribute, and read no clock."
        )
        return Fault("randomness", f"{cause} {difference} {advice}")

    def _advice(self, usual: str) -> str:
        if all(map(orders_by_level, members(self.policy))) and not self._runs[0].world.actors:
            return "An OrderUpTo can have no memory and no randomness, so subclass Policy instead."
        return usual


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


def grouping_fault(policy: Rule, recordings: Sequence[Recording]) -> str | None:
    """The compiled engine and the solver ask for many levels at once, in any order."""
    by_level = [
        (node, member)
        for node, member in enumerate(members(policy))
        if orders_by_level(member) and member.is_users
    ]
    states = [recording.by_node() for recording in recordings] if by_level else []
    for node, member in by_level[:_FEW_NODES]:
        by_width: dict[int, set[tuple[float, ...]]] = {}
        for recording, by_node in zip(recordings, states, strict=True):
            seen = by_node[node]
            for state in seen[:-1] if recording.error else seen:
                period, announced = state.period, state.announced
                by_width.setdefault(len(announced), set()).add((period, *announced))
        for rows in by_width.values():
            if fault := _level_that_varies(member, np.array(sorted(rows), np.float64)):
                return fault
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
