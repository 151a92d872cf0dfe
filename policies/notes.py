"""What a built-in policy says of its own plan. It can be prepared without the simulator."""

from policies.solvers.levels.optimal_levels import OptimalLevels
from policies.solvers.levels.rolling_levels import RollingLevels
from scenarios.notes import Note


def of_levels(policy: str, levels: OptimalLevels | RollingLevels) -> tuple[Note, ...]:
    """The ways in which solved `levels` fall short of exact."""
    notes = []
    if not levels.grid.is_exact:
        notes.append(coarse_grid(policy, levels.grid.step))
    if not levels.converged:
        text = f"“{policy}” was stopped before its plan settled, so its levels may be off."
        notes.append(Note(text, "unconverged_plan", policy=policy))
    return tuple(notes)


def coarse_grid(policy: str, step: int) -> Note:
    text = (
        f"“{policy}” is planned on a coarser grid, in steps of {step:,} units, so its levels are "
        "approximate."
    )
    return Note(text, "coarse_grid", policy=policy, step=step)


def coarse_echelons(policy: str) -> Note:
    text = f"“{policy}” is planned in steps of several units, so it is approximate."
    return Note(text, "coarse_echelons", policy=policy)


def not_optimal(policy: str, reason: str) -> Note:
    text = f"“{policy}” is not optimal here, and orders as “lookahead” does: {reason}."
    return Note(text, "not_optimal", policy=policy, reason=reason)
