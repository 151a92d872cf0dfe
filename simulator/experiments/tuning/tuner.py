"""What a policy is tuned for, and among whom."""

from dataclasses import dataclass, field, replace

from scenarios.runtime.jit import cores
from simulator.engines.actors import NO_ACTORS, Actors


@dataclass(frozen=True, eq=False)
class Tuner:
    """Two that are equal give the same numbers, so what one has found can be kept for the other."""

    workers: int = field(default_factory=cores)
    tail: float | None = None  # If set, the mean of this worst share counts, and not that of all.
    actors: Actors = NO_ACTORS

    @property
    def is_as_solved(self) -> bool:
        """Whether it asks what the solvers answer: the least mean cost in the plan."""
        return self.tail is None and not self.actors

    @property
    def for_one_node(self) -> "Tuner":
        """Actors belong to the whole network, and not to one node's view of it."""
        return replace(self, actors=NO_ACTORS)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tuner) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[float | None, int]:
        # An actor may have been changed since an earlier study, which had `Actors` of its own.
        return self.tail, id(self.actors) if self.actors else 0
