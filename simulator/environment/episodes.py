"""Episodes that run side by side. One environment and a vector of them are both made of these."""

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


class Episodes:
    def __init__(
        self,
        count: int,
        scenario: ScenarioLike,
        actual: Actual,
        length: int | None,
        max_order: int | None,
        render_mode: None,
    ) -> None:
        if render_mode is not None:
            # Callers that try a mode first, as Stable-Baselines3 does, go on after a TypeError.
            raise TypeError(
                f"render_mode must be None, not {brief(render_mode)}: nothing is drawn."
            )
        self.count, self.world = count, World(as_scenario(scenario), actual)
        settings = Settings(length=length)
        settings.check_suits(self.world)
        if max_order is not None:
            max_order = checked("max_order", max_order, number(1, limits.QUANTITY, whole=True))
        self.layout = Layout(self.world.plan, max_order)
        if len(self.layout.most) != len(self.world.rates):
            raise InputError("An environment's actual world must have the plan's backups.")
        self._length = self.world.horizon or settings.length or _LENGTH
        periods = self.world.finite_periods if self.world.horizon else self._length + 1
        self.stepper = Stepper(self.world, count, periods)
        self.seed: int | None = None
        self.replications = range(0)  # Counting from 0.
        self.costs = np.zeros(count)  # So far.
        self.is_running = False

    def spaces(self) -> tuple[Any, Any]:
        """Those of one episode's observation and action."""
        entries, most = self.layout.entries, np.array(self.layout.most)
        seen = gymnasium.spaces.Box(np.float32(entries["low"]), np.float32(entries["high"]))
        if len(most) == 1 and not self.world.is_network:
            return seen, gymnasium.spaces.Discrete(most[0] + 1)
        return seen, gymnasium.spaces.MultiDiscrete(most + 1)

    def reset(self, seed: int | None, options: Any) -> Vectors:
        if options:
            raise InputError(f"reset takes no options, and was given {brief(options)}.")
        if seed is not None:
            self.seed, self.replications = check("seed", seed), range(0)
        elif self.seed is None:
            self.seed = int(np.random.default_rng().integers(10**18))
        self.replications = range(self.replications.stop, self.replications.stop + self.count)
        self.stepper.start(self.seed, self.replications)
        self.costs, self.is_running = np.zeros(self.count), True
        return self.stepper.vectors(self.layout.entries)

    def step(self, actions: Any) -> tuple[Vectors, Floats, bool, bool]:
        """The observations and the rewards, and whether all are terminated, or all truncated."""
        self.check_running()
        stepper, orders = self.stepper, self._orders(actions)
        added = stepper.play(orders)
        self.is_running = stepper.period <= self._length
        is_over = not self.is_running and self.world.horizon is not None
        while is_over and stepper.period <= self.world.finite_periods:
            added += stepper.play(0 * orders)
        self.costs = self.costs + added
        if is_over:  # Nothing is left to decide.
            seen = np.zeros((self.count, len(self.layout.entries)), np.float32)
        else:
            seen = stepper.vectors(self.layout.entries)
        return seen, 0.0 - added, is_over, not (self.is_running or is_over)

    def check_running(self) -> None:
        if not self.is_running:
            raise gymnasium.error.ResetNeeded("No episode is running. Call reset() first.")

    def _orders(self, actions: Any) -> Ints:
        """As [episode, link]. Those from the backups may be left out."""
        given, links = np.asarray(actions), len(self.layout.most)
        if given.size not in (self.count * links, self.count * len(self.world.network)):
            names = brief(self.layout.action_names)
            raise InputError(f"An action has an order for each of {names}, not {brief(actions)}.")
        is_whole = given.dtype.kind in "iu" or (given.dtype.kind == "f" and not (given % 1).any())
        if not (is_whole and given.min() >= 0 and given.max() <= LARGEST_ORDER):
            raise InputError(
                f"Cannot order {brief(actions)} in period {self.stepper.period}. "
                f"An order must be a whole number from 0 to {LARGEST_ORDER:,}."
            )
        orders = np.zeros((self.count, links), np.int64)
        orders[:, : given.size // self.count] = given.reshape(self.count, -1)
        return orders
