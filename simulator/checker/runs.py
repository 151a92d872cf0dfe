"""A recording of a policy's run, which can be replayed."""

from collections.abc import Mapping
from typing import Any, Self

from policies import BackupState, CentralPolicy, NodeState, Policy, PolicyError, State
from policies.contract import checked_orders, checked_pair
from scenarios.errors import brief

_SHOWN_NODES = 4


class Recording(Policy):
    """Plays one replication for a policy, and keeps what it saw and ordered at each node."""

    def __init__(self, policy: Policy, situation: str) -> None:
        self.policy, self.situation = policy, situation
        self.states: list[tuple[State, ...]] = []
        self.orders: list[list[int] | None] = []  # None for a failure, which ends the run.
        self.error: PolicyError | None = None
        self.generators: list[str] = []  # The shared random generators that it drew from.

    @staticmethod
    def of(policy: Policy, situation: str) -> "Recording":
        return (_CentralRecording if isinstance(policy, CentralPolicy) else Recording)(
            policy, situation
        )

    def fresh(self) -> Self:
        self.policy = self.policy.fresh()
        return self

    def __call__(self, state: State) -> Any:
        orders = self._record((state,))
        return orders[0] if len(orders) == 1 else orders

    def replay(self, policy: Policy) -> str | None:
        """Show a fresh copy of `policy` the same states, and describe the first order to differ."""
        again = Recording.of(policy, self.situation).fresh()
        for states, first in zip(self.states, self.orders, strict=True):
            again._record(states)
            if (second := again.orders[-1]) == first:
                continue
            pairs = zip(first or (), second or (), strict=False)
            node = next((k for k, (a, b) in enumerate(pairs) if a != b), 0)
            state, place = states[min(node, len(states) - 1)], ""
            source = " from the backup" if node == len(states) else ""
            one, other = (
                "failed" if x is None else f"ordered {x[node]:,}{source}" for x in (first, second)
            )
            if isinstance(state, NodeState) and first and second:
                place = f" at {brief(state.node)}"
            when = f"in period {state.period}{place}"
            return f"Shown the same states twice, {when} it {one}, then {other}."
        return None

    def last_seen(self) -> str:
        """The state that the error names, or else the first few."""
        states = self.states[-1]
        named = [
            state
            for state in states
            if isinstance(state, NodeState) and f" at {brief(state.node)}" in str(self.error)
        ]
        shown = [repr(state) for state in named[:1] or states[:_SHOWN_NODES]]
        if not named and len(states) > _SHOWN_NODES:
            shown.append(f"and {len(states) - _SHOWN_NODES:,} more")
        return "; ".join(shown)

    def _record(self, states: tuple[State, ...]) -> list[int]:
        if self.error is None:
            self.states.append(states)
            try:
                self.orders.append(self._ask(states))
            except PolicyError as error:
                self.orders.append(None)
                self.error = error
        return self.orders[-1] or [0] * len(states)

    def _ask(self, states: tuple[Any, ...]) -> list[int]:
        if isinstance(self.policy, CentralPolicy):
            by_node = checked_orders(self.policy, {state.node: state for state in states})
            return [main for main, _ in by_node]
        return list(checked_pair(self.policy, states[0]))[: 1 + isinstance(states[0], BackupState)]


class _CentralRecording(Recording, CentralPolicy):
    def __call__(self, states: Mapping[str, NodeState]) -> dict[str, int]:  # type: ignore[override]
        return dict(zip(states, self._record(tuple(states.values())), strict=True))
