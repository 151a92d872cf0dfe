"""Many copies of the environment, in one call of the kernel."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from scenarios.files import ScenarioLike
from scenarios.table import checked, number
from simulator.engines.world import Actual
from simulator.environment.episodes import Episodes
from simulator.kernels.vectors import Vectors


class InventoryVectorEnv(VectorEnv[Vectors, Any, Any]):
    """What `gymnasium.make_vec` gives. It takes the arguments of `InventoryEnv`.

    The copies play consecutive replications of one seed. All end together, and the step after that
    starts the next ones.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "peak-season",
        *,
        actual: Actual = None,
        length: int | None = None,
        max_order: int | None = None,
        render_mode: None = None,
    ) -> None:
        self.num_envs = count = checked("num_envs", num_envs, number(1, 1_000_000, whole=True))
        self._episodes = episodes = Episodes(
            count, scenario, actual, length, max_order, render_mode
        )
        self.observation_names = episodes.layout.observation_names
        self.action_names = episodes.layout.action_names
        self.single_observation_space, self.single_action_space = episodes.spaces()
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vectors, dict[str, Any]]:
        episodes = self._episodes
        seen, numbers = episodes.reset(seed, options), episodes.replications
        replications = np.arange(numbers.start, numbers.stop) + 1
        return seen, self._info(seed=np.full(len(seen), episodes.seed), replication=replications)

    def step(self, actions: Any) -> tuple[Vectors, Any, Any, Any, dict[str, Any]]:
        episodes, count = self._episodes, self.num_envs
        if episodes.replications and not episodes.is_running:
            seen, info = self.reset()
            return seen, np.zeros(count), np.zeros(count, bool), np.zeros(count, bool), info
        seen, rewards, terminated, truncated = episodes.step(actions)
        ends = np.full(count, terminated), np.full(count, truncated)
        return seen, rewards, *ends, self._info(cost=episodes.costs)

    def _info(self, **values: Any) -> dict[str, Any]:
        """Gymnasium has a mask beside each entry, of the copies that it holds for."""
        return values | {f"_{key}": np.ones(self.num_envs, bool) for key in values}
