"""A Gymnasium environment on the SimPy engine, to set a learned policy against the optimum."""

import dataclasses
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from policies import BackupState, State
from scenarios import InputError, Scenario, limits
from scenarios.errors import brief
from scenarios.files import ScenarioLike, as_scenario
from scenarios.table import number
from simulator.engines.world import Actual, World
from simulator.experiments.episode import Episode
from simulator.experiments.experiment import Settings
from simulator.experiments.limits import check
from simulator.extras import require

if TYPE_CHECKING:
    import gymnasium
else:
    gymnasium = require("gymnasium", "gym")

Observation = NDArray[np.float32]

_ID = "acisim/Inventory-v0"
_LENGTH = 1_000
# Stock and backlog have no bound, and Gymnasium asks for a finite one.
_FLOAT_MAX = float(np.finfo(np.float32).max)


class InventoryEnv(gymnasium.Env[Observation, Any]):
    """The action is the order, and the reward is minus what it adds to the reported cost.

    With a backup, the action is a pair: the orders from the main supplier and from the backup.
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
        After a finite scenario's last step, every entry is 0.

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
        if render_mode is not None:
            # Callers that try a mode first, as Stable-Baselines3 does, go on after a TypeError.
            raise TypeError(
                f"render_mode must be None, not {brief(render_mode)}: nothing is drawn."
            )
        self.scenario, self._actual = as_scenario(scenario), actual
        if self.scenario.nodes:
            raise InputError("The environment does not take a network yet. Give one link.")
        world, settings = World(self.scenario, actual), Settings(length=length)
        settings.check_suits(world)
        self._length = math.inf if world.horizon else settings.length or _LENGTH
        try:
            most = (
                _default_max_order(self.scenario)
                if max_order is None
                else _check_max_order(max_order)
            )
        except InputError as error:
            raise InputError(f"max_order: {error}") from None

        self._observe = _Observer(World(self.scenario), most)
        self.observation_names = list(self._observe.bounds)
        low, high = np.array(list(self._observe.bounds.values()), np.float32).T
        self.observation_space = gymnasium.spaces.Box(low, high)
        self.action_space = gymnasium.spaces.Discrete(most + 1)
        if backup := self.scenario.backup:
            bought = min(
                backup.limit, max_order or _default_max_order(_as_only_supplier(self.scenario))
            )
            self.action_space = gymnasium.spaces.MultiDiscrete([most + 1, int(bought) + 1])
        arguments = {"actual": actual, "length": length, "max_order": max_order}
        self.spec = dataclasses.replace(
            gymnasium.spec(_ID), kwargs={"scenario": self.scenario, **arguments}
        )
        self._seed: int | None = None
        self._replication = 0
        self._episode: Episode | None = None
        self._orders: list[Any] = []  # Those of the running episode.

    def __getstate__(self) -> dict[str, Any]:
        """SimPy's processes are generators and cannot be copied, so a copy replays the orders."""
        return vars(self) | {"_episode": self._episode is not None, "_orders": [*self._orders]}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved, _episode=None)
        if saved["_episode"]:
            self._episode = self._new_episode()
            for order in self._orders:
                self._episode.step(order)

    @property
    def state(self) -> State:
        """What an acisim policy would be shown now."""
        return self._running().state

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
        if options:
            raise InputError(f"reset takes no options, and was given {brief(options)}.")
        if seed is not None:
            self._seed, self._replication = check("seed", seed), 0
            super().reset(seed=self._seed)
        elif self._seed is None:
            self._seed = int(self.np_random.integers(10**18))
        self._replication += 1
        self._episode, self._orders = self._new_episode(), []
        return self._observe(self.state), {"seed": self._seed, "replication": self._replication}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Place an order, and play on to the next decision.

        Parameters
        ----------
        action : int or pair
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
        episode = self._running()
        truncated = episode.state.period >= self._length
        cost = episode.step(action)
        self._orders.append(np.asarray(action).tolist())
        # Nothing is left to decide once a finite run is over, and its observation is all zeros.
        observation = self._observe(State(0, 0, 0, 0, ()) if episode.done else episode.state)
        if episode.done or truncated:
            self._episode = None
        return observation, 0.0 - cost, episode.done, truncated, {"cost": episode.cost}

    def as_policy(
        self, act: Callable[[Observation], Any], name: str = "learned"
    ) -> Callable[[State], Any]:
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
            A function from a `State` to an order.

        Examples
        --------
        >>> from acisim import compare
        >>> policy = InventoryEnv().as_policy(lambda observation: 8, "eight")
        >>> list(compare("peak-season", [policy], replications=2).summary().index)
        ['eight']
        """
        observe = self._observe  # Not `self`, whose episode would become part of the policy.

        def policy(state: State) -> Any:
            return act(observe(state))

        policy.__name__ = name
        return policy

    def _new_episode(self) -> Episode:
        assert self._seed is not None
        return Episode(
            self.scenario, seed=self._seed, replication=self._replication, actual=self._actual
        )

    def _running(self) -> Episode:
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("No episode is running. Call reset() first.")
        return self._episode


class _Observer:
    """A `State` as a vector of fixed length."""

    def __init__(self, world: World, max_order: int) -> None:
        self.window, self.max_order = world.window, max_order
        self.slots = world.network.longest_journey
        self.backup_slots = world.actual.backup.lead_time if world.actual.backup else 0
        self.cycle = None if world.horizon else world.plan.cycle
        self.bounds = {
            "period": (0, self.cycle or world.horizon),
            "net_inventory": (-_FLOAT_MAX, _FLOAT_MAX),
            "inventory_position": (-_FLOAT_MAX, _FLOAT_MAX),
            "last_demand": (0, _FLOAT_MAX),
            "capacity": (0, max_order),
            **{f"announced_{k + 1}": (0, max_order) for k in range(self.window)},
            **{f"pipeline_{k + 1}": (0, _FLOAT_MAX) for k in range(self.slots)},
            **{f"backup_pipeline_{k + 1}": (0, _FLOAT_MAX) for k in range(self.backup_slots)},
        }

    def __call__(self, state: State) -> Observation:
        period = (state.period - 1) % self.cycle + 1 if self.cycle else state.period
        stock = state.net_inventory, state.inventory_position, state.last_demand or 0
        supply = (state.capacity, *state.announced, *[0] * self.window)[: 1 + self.window]
        pipeline = (*[0] * self.slots, *state.pipeline)[len(state.pipeline) :]
        bought = state.backup_pipeline if isinstance(state, BackupState) else ()
        pipeline += (*[0] * self.backup_slots, *bought)[len(bought) :]
        capped = (min(capacity, self.max_order) for capacity in supply)
        return np.array([period, *stock, *capped, *pipeline], np.float32)


_check_max_order = number(1, limits.QUANTITY, whole=True)


def _default_max_order(plan: Scenario) -> int:
    """The largest capacity. Where there is none, more than a sensible policy would order."""
    capacities = [pmf.amounts for pmf in set(plan.capacity_pmfs())]
    largest = max(int(each[np.isfinite(each)].max(initial=0)) for each in capacities)
    if all(np.isfinite(each).all() for each in capacities):
        return max(1, largest)
    demand, costs = plan.retailer.demand, plan.retailer.costs
    peak = max(int(pmf.values[-1]) for pmf in demand.pmfs())
    economic_order = costs.economic_order_quantity(demand.average)
    periods = plan.mean_lead_time + plan.aci_horizon + plan.orders.every
    cover = peak * periods - min(0, plan.initial_inventory) + plan.orders.smallest - 1
    return max(1, largest, math.ceil((cover + 2 * economic_order) / plan.yield_rate))


def _as_only_supplier(plan: Scenario) -> Scenario:
    """`plan` with the backup's terms for the main supplier's, and no limit."""
    assert plan.backup is not None
    terms = {"lead_time": plan.backup.lead_time, "costs.fixed_order": plan.backup.fixed_order}
    return plan.with_changes(terms | {"capacity": None})


if _ID not in gymnasium.registry:
    gymnasium.register(_ID, entry_point=f"{__name__}:InventoryEnv")
