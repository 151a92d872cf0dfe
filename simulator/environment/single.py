"""One Gymnasium environment, and the way back from what is learned in it to a policy."""

import copy
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from policies import BackupState, CentralPolicy, NodeState, State
from policies.decision import observation_of
from scenarios import InputError
from scenarios.files import ScenarioLike
from simulator.engines.world import Actual
from simulator.environment.vector import ID, InventoryVectorEnv, gymnasium
from simulator.kernels.decision_buffers import state_at
from simulator.kernels.vectors import Vectors as Observation
from simulator.kernels.vectors import write_vector


class InventoryEnv(gymnasium.Env[Observation, Any]):
    """The action is the order, and the reward is minus what it adds to the reported cost.

    In a network or with a backup, it has an order for each link: the nodes', then their backups'.
    `reset(seed=s)` starts replication 1 of seed s, and each plain `reset()` the next one: the
    draws of `compare`. A copy or a pickle, even in mid-episode, goes on with the same draws.

    Parameters
    ----------
    scenario : Scenario, name or path
        The plan, which fixes the observation and action spaces.
    actual : mapping or Stress, optional
        How the world differs from the plan, such as `{"demand.scale": 1.2}`.
    length : int, optional
        The periods after which a long-run episode is truncated. By default, 1,000.
    max_order : int, optional
        The largest action. By default the largest capacity, or an ample order if it is unlimited.
    render_mode : None
        There is nothing to render, so only None is accepted.

    Attributes
    ----------
    scenario : Scenario
        The plan.
    observation_names : list of str
        What each entry of an observation holds. `period` counts from 1, and in the long run is the
        place in the seasonal cycle. `net_inventory` and `inventory_position` are before ordering,
        and `last_demand` is 0 in period 1. `capacity` and each `announced_k` are capped at
        `max_order`, and are 0 past the last period. `pipeline_k` has the newest shipment last.
        With a shelf life, `stock_by_age_k` has the oldest first. In a network, each node's entries
        begin with its name. Stock and backlog are cut off at the bounds of the space, which are
        over 20 periods' worth. After a finite scenario's last step, every entry is 0.
    action_names : list of str
        What each entry of an action orders.

    Examples
    --------
    >>> env = InventoryEnv("outages", length=2)
    >>> observation, info = env.reset(seed=1)
    >>> env.observation_names[:3]
    ['period', 'net_inventory', 'inventory_position']
    >>> observation, reward, terminated, truncated, info = env.step(12)
    >>> reward == -info["cost"]
    True
    """

    def __init__(
        self,
        scenario: ScenarioLike = "peak-season",
        *,
        actual: Actual = None,
        length: int | None = None,
        max_order: int | None = None,
        render_mode: None = None,
    ) -> None:
        arguments: dict[str, Any] = {"actual": actual, "length": length, "max_order": max_order}
        vector = InventoryVectorEnv(1, scenario, **arguments, render_mode=render_mode)
        self._vector = vector
        self.scenario = vector.world.plan
        self.observation_names, self.action_names = vector.observation_names, vector.action_names
        self.observation_space = vector.single_observation_space
        self.action_space = vector.single_action_space
        self.spec = dataclasses.replace(
            gymnasium.spec(ID), kwargs={"scenario": self.scenario, **arguments}
        )

    def __copy__(self) -> Self:
        """A copy that shared the episode would be moved on by the original's steps."""
        return copy.deepcopy(self)

    @property
    def state(self) -> State:
        """What an acisim policy on one link would be shown now."""
        if self.scenario.nodes:
            raise InputError("A network has a state for each node. Read states instead.")
        return next(iter(self.states.values()))

    @property
    def states(self) -> dict[str, State]:
        """What a `CentralPolicy` would be shown now: each node's state, by its name."""
        vector, world = self._vector, self._vector.world
        vector.check_running()
        seen = vector.stepper.observation(vector.entries)
        return {name: state_at(world, seen, k) for name, k in world.network.numbers.items()}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode.

        Parameters
        ----------
        seed : int, optional
            Start replication 1 of this seed. Without it, start the next replication.
        options : None
            Part of Gymnasium's contract. There are no options.

        Returns
        -------
        observation : numpy.ndarray
            The first period's, laid out as `observation_names` says.
        info : dict
            The `seed` and `replication`, with which `trace` has the same draws.

        Examples
        --------
        >>> InventoryEnv().reset(seed=3)[1]
        {'seed': 3, 'replication': 1}
        """
        vector = self._vector
        (observation,) = vector.start(seed, options)
        super().reset(seed=None if seed is None else vector.seed)
        return observation, {"seed": vector.seed, "replication": vector.started}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Place an order, and play on to the next decision.

        Parameters
        ----------
        action : int or array
            The order, in whole units. The supplier ships no more than its capacity.

        Returns
        -------
        observation : numpy.ndarray
            The next period's, or zeros once a finite run is over.
        reward : float
            Minus the cost that this step adds.
        terminated, truncated : bool
            Whether a finite run is over, and whether a long run has reached `length`.
        info : dict
            The episode's `cost` so far.

        Examples
        --------
        >>> env = InventoryEnv("outages", length=1)
        >>> _ = env.reset(seed=1)
        >>> env.step(12)[2:4]
        (False, True)
        """
        seen, rewards, terminated, truncated = self._vector.play(action)
        return seen[0], rewards.item(), terminated, truncated, {"cost": self._vector.costs.item()}

    def as_policy(
        self, act: Callable[[Observation], Any], name: str = "learned"
    ) -> Callable[..., Any]:
        """A function from observation to action, as a policy for `compare` and the rest.

        Parameters
        ----------
        act : callable
            Takes one of this environment's observations, and returns the order.
        name : str
            What results call the policy.

        Returns
        -------
        callable
            A function from a `State` to an order or, for a network, a `CentralPolicy`.

        Examples
        --------
        >>> from acisim import compare
        >>> policy = InventoryEnv().as_policy(lambda observation: 8, "eight")
        >>> list(compare("peak-season", [policy], replications=2).summary().index)
        ['eight']
        """
        entries = self._vector.entries  # Not `self`, whose episode would join the policy.

        def action(states: Sequence[State], capacity: float) -> Any:
            vector = np.empty(len(entries), np.float32)
            write_vector(observation_of(states, capacity), entries, vector)
            return act(vector)

        def policy(state: State) -> Any:
            return action([state], state.capacity)

        class Learned(CentralPolicy):
            def __call__(self, states: Mapping[str, NodeState]) -> Any:  # type: ignore[override]
                nodes = list(states.values())
                orders = list(action(nodes, nodes[0].outside_capacity))
                bought = iter(orders[len(nodes) :])
                return {
                    state.node: (order, next(bought, 0))
                    if isinstance(state, BackupState)
                    else order
                    for state, order in zip(nodes, orders, strict=False)
                }

        policy.__name__ = Learned.name = name
        return Learned() if self.scenario.nodes else policy
