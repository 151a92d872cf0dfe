"""The checker's runs: the worlds that they take place in, and a recording that can be replayed."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Self

from policies import CentralPolicy, NodeState, Policy, PolicyError, State
from policies.contract import checked_link_orders, checked_orders
from scenarios import Constant, Scenario, Shock, limits
from scenarios.errors import brief
from scenarios.network import StockPoint
from simulator.engines.world import World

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
            return checked_orders(self.policy, {state.node: state for state in states})
        return checked_link_orders(self.policy, states[0])


class _CentralRecording(Recording, CentralPolicy):
    def __call__(self, states: Mapping[str, NodeState]) -> dict[str, int]:  # type: ignore[override]
        return dict(zip(states, self._record(tuple(states.values())), strict=True))


def awkward_worlds(plan: Scenario) -> Iterator[tuple[str, World]]:
    """The plan, and worlds that a stress test could put the policy in."""
    network = plan.network
    shops = [network[shop] for shop in network.shops]

    def at(
        points: Iterable[StockPoint], key: str, value: Callable[[StockPoint], Any]
    ) -> dict[str, Any]:
        return {f"nodes.{p.name}.{key}" if plan.nodes else key: value(p) for p in points}

    def plenty(point: StockPoint) -> int:
        demand = network.demand_below[network.numbers[point.name]].average
        return min(round(100 * demand) + 100, limits.QUANTITY)

    def longer(point: StockPoint) -> int:
        return min(max(point.mean_lead_time + 2, len(point.initial_pipeline)), limits.LEAD_TIME)

    waiting = (shop for shop in shops if not shop.lost_sales)
    changes: dict[str, dict[str, Any]] = {
        "with no capacity": {"capacity": Constant(value=0)},
        "with unlimited capacity": {"capacity": "unlimited"},
        "from a deep backlog": at(waiting, "initial_inventory", lambda p: -plenty(p)),
        "from a large stock": at(network, "initial_inventory", plenty),
        "with no demand": at(shops, "demand", lambda _: Constant(value=0)),
        "with demand tripled": {"shocks": [Shock(first=1, last=limits.PERIODS, demand=3)]},
        "with a longer lead time": at(network, "lead_time", longer),
    }
    if plan.backup:
        slower = min(max(plan.backup.lead_time, plan.mean_lead_time) + 1, limits.LEAD_TIME)
        changes["with the backup gone"] = {"backup.capacity": 0}
        changes["with a slower backup"] = {"backup.lead_time": slower}
    if plan.nodes:
        changes["with slower orders"] = at(
            network, "order_delay", lambda p: min(p.order_delay + 1, limits.LEAD_TIME)
        )
        if suppliers := [network[k].name for k in network.top_down if network.supplied[k]]:
            shut = Shock(first=1, last=limits.PERIODS, capacity=0, node=suppliers[-1])
            changes[f"with {shut.node} shut"] = {"shocks": [shut]}
    yield "as planned", World(plan)
    for situation, change in changes.items():
        if change:
            yield situation, World(plan, change)
