"""Episodes side by side, in one call of the kernel. A single environment is a vector of one."""

from typing import TYPE_CHECKING, Any

import numpy as np

from policies.contract import LARGEST_ORDER
from scenarios import InputError, limits
from scenarios.errors import brief
from scenarios.files import ScenarioLike, as_scenario
from scenarios.pmf import Floats, Ints
from scenarios.table import checked, number
from simulator.engines.world import Actual, World
from simulator.environment.layout import Layout
from simulator.experiments.episode import bad_order
from simulator.experiments.experiment import Settings
from simulator.experiments.limits import check
from simulator.extras import require
from simulator.kernels.stepping import Stepper
from simulator.kernels.vectors import Vectors

if TYPE_CHECKING:
    import gymnasium as gymnasium
else:
    gymnasium = require("gymnasium", "gym")

ID = "acisim/Inventory-v0"
_LENGTH = 1_000


class InventoryVectorEnv(gymnasium.vector.VectorEnv[Vectors, Any, Any]):
    """What `gymnasium.make_vec` gives. It takes the arguments of `InventoryEnv`.

    The copies play consecutive replications of one seed. All end together, and the step after that
    starts the next ones.
    """

    metadata = {"autoreset_mode": gymnasium.vector.AutoresetMode.NEXT_STEP}  # noqa: RUF012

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
        if render_mode is not None:
            # Callers that try a mode first, as Stable-Baselines3 does, go on after a TypeError.
            raise TypeError(
                f"render_mode must be None, not {brief(render_mode)}: nothing is drawn."
            )
        self.num_envs = checked("num_envs", num_envs, number(1, 1_000_000, whole=True))
        self.world = world = World(as_scenario(scenario), actual)
        settings = Settings(length=length)
        settings.check_suits(world)
        if max_order is not None:
            max_order = checked("max_order", max_order, number(1, limits.QUANTITY, whole=True))
        layout = Layout(world.plan, max_order)
        self.observation_names, self.action_names = layout.observation_names, layout.action_names
        self.entries = layout.entries

        spaces, batch_space = gymnasium.spaces, gymnasium.vector.utils.batch_space
        low, high = np.float32(layout.entries["low"]), np.float32(layout.entries["high"])
        self.single_observation_space = spaces.Box(low, high)
        self.single_action_space = spaces.MultiDiscrete(np.array(layout.most) + 1)
        if len(layout.most) == 1 and not world.is_network:
            self.single_action_space = spaces.Discrete(layout.most[0] + 1)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

        self._length = world.horizon or settings.length or _LENGTH
        periods = world.finite_periods if world.horizon else self._length + 1
        self.stepper = Stepper(world, self.num_envs, periods)
        self.seed: int | None = None
        self.started = 0  # The replications of that seed.
        self._is_running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vectors, dict[str, Any]]:
        seen = self.start(seed, options)
        replications = np.arange(self.started - self.num_envs, self.started) + 1
        return seen, self._info(seed=np.full(self.num_envs, self.seed), replication=replications)

    def step(self, actions: Any) -> tuple[Vectors, Any, Any, Any, dict[str, Any]]:
        count = self.num_envs
        if self.started and not self._is_running:
            seen, info = self.reset()
            return seen, np.zeros(count), np.zeros(count, bool), np.zeros(count, bool), info
        seen, rewards, terminated, truncated = self.play(actions)
        ends = np.full(count, terminated), np.full(count, truncated)
        return seen, rewards, *ends, self._info(cost=self.costs)

    def start(self, seed: int | None, options: object) -> Vectors:
        """Begin the next replications, and return their first observations."""
        if options:
            raise InputError(f"reset takes no options, and was given {brief(options)}.")
        if seed is not None:
            self.seed, self.started = check("seed", seed), 0
        if self.seed is None:
            self.seed = int(np.random.default_rng().integers(10**18))
        self.stepper.start(self.seed, range(self.started, self.started + self.num_envs))
        self.started += self.num_envs
        self.costs = np.zeros(self.num_envs)  # So far.
        self._is_running = True
        return self.stepper.vectors(self.entries)

    def play(self, actions: Any) -> tuple[Vectors, Floats, bool, bool]:
        """The observations and the rewards, and whether all are terminated, or all truncated."""
        self.check_running()
        stepper, orders = self.stepper, self._orders(actions)
        added = stepper.play(orders)
        self._is_running = stepper.period <= self._length
        is_over = not self._is_running and self.world.horizon is not None
        while is_over and stepper.period <= self.world.finite_periods:
            added += stepper.play(0 * orders)
        self.costs = self.costs + added
        if is_over:  # Nothing is left to decide.
            seen = np.zeros((self.num_envs, len(self.entries)), np.float32)
        else:
            seen = stepper.vectors(self.entries)
        return seen, 0.0 - added, is_over, not (self._is_running or is_over)

    def check_running(self) -> None:
        if not self._is_running:
            raise gymnasium.error.ResetNeeded("No episode is running. Call reset() first.")

    def _orders(self, actions: Any) -> Ints:
        """As [episode, link]. Those from the backups may be left out."""
        given, links = np.asarray(actions), len(self.action_names)
        if given.size not in (self.num_envs * links, self.num_envs * len(self.world.network)):
            names = brief(self.action_names)
            raise InputError(f"An action has an order for each of {names}, not {brief(actions)}.")
        is_whole = given.dtype.kind in "iu" or (given.dtype.kind == "f" and not (given % 1).any())
        if not (is_whole and given.min() >= 0 and given.max() <= LARGEST_ORDER):
            raise bad_order(actions, self.stepper.period)
        orders = np.zeros((self.num_envs, links), np.int64)
        orders[:, : given.size // self.num_envs] = given.reshape(self.num_envs, -1)
        return orders

    def _info(self, **values: Any) -> dict[str, Any]:
        """Gymnasium has a mask beside each entry, of the copies that it holds for."""
        return values | {f"_{key}": np.ones(self.num_envs, bool) for key in values}
