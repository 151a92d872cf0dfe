"""The result of `compare`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import simulator
from scenarios import InputError, Scenario, properties
from simulator.engines.world import World
from simulator.experiments.experiment import Experiment, Settings, unconverged
from simulator.experiments.lineup import Lineup
from simulator.output.records import chosen, frame
from simulator.output.tables import TextTable
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate
from simulator.studies.comparing import tables
from simulator.studies.comparing.bound import Bound
from simulator.studies.comparing.outcome import Outcome, verdict
from simulator.studies.result import Result
from simulator.studies.trace import events_of, trace_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_TRACED_PERIODS, _PLOTTED_PERIODS = 10**5, 400


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """Policies simulated on common random numbers: the result of `compare`.

    `result["myopic"]` is one policy's `Outcome`. Iteration, `in` and `len` go by the names.

    Attributes
    ----------
    outcomes
        An `Outcome` for each policy, in the order given.
    notes
        Caveats, such as that a figure is approximate or unconverged.

    Examples
    --------
    >>> from simulator import compare
    >>> list(compare("peak-season", ["optimal", "myopic"]))
    ['optimal', 'myopic']
    """

    outcomes: list[Outcome]
    notes: list[str]
    _world: World
    _lineup: Lineup
    _settings: Settings
    _experiment: Experiment
    _bound: Bound | None

    def __getitem__(self, name: str) -> Outcome:
        return self.outcomes[self._lineup.policies.index(self._lineup.find(name))]

    def __iter__(self) -> Iterator[str]:
        return (outcome.name for outcome in self.outcomes)

    def __len__(self) -> int:
        return len(self.outcomes)

    @property
    def scenario(self) -> Scenario:
        """The plan."""
        return self._world.plan

    @property
    def verdict(self) -> str:
        """One sentence on which policy wins, and by how much."""
        return verdict(
            self.outcomes, self.difference, unconverged(self._lineup.policies, self._experiment)
        )

    def difference(self, policy: str, versus: str) -> Estimate:
        """One policy's cost less another's, on the same draws.

        Parameters
        ----------
        policy, versus
            The names of the two.

        Returns
        -------
        Estimate
            The intervals of all pairs hold together. It is undefined if either diverges.

        Examples
        --------
        >>> from simulator import compare
        >>> compare("peak-season").difference("myopic", "optimal").low > 0
        True
        """
        names = [outcome.name for outcome in self.outcomes]
        one, other = (self._experiment.samples[names.index(self[n].name)] for n in (policy, versus))
        if one is None or other is None:
            return Estimate()
        pairs = len(names) * (len(names) - 1) // 2
        level = intervals.simultaneous(self._settings.confidence, pairs)
        return intervals.mean(one.cost - other.cost, level)

    def summary(self, *measures: str) -> "pd.DataFrame":
        """The policies' figures as one table.

        Parameters
        ----------
        *measures
            The columns wanted, each with its interval. By default, all.

        Returns
        -------
        DataFrame
            One row for each policy.

        Examples
        --------
        >>> from simulator import compare
        >>> list(compare("peak-season", "myopic").summary("exact_cost", "fill_rate"))
        ['exact_cost', 'fill_rate', 'fill_rate_low', 'fill_rate_high']
        """
        table = frame(outcome.to_dict() for outcome in self.outcomes)
        return chosen(table.rename(columns={"name": "policy"}).set_index("policy"), measures)

    def differences(self) -> "pd.DataFrame":
        """A DataFrame with the difference in cost for each pair of policies."""
        table = frame(self._differences())
        return table.set_index(["policy", "versus"]) if len(table) else table

    def trace(self, policy: str | None = None, replication: int = 1) -> "pd.DataFrame":
        """One of the replications behind the figures, period by period.

        Parameters
        ----------
        policy
            Its name. By default, the first.
        replication
            Which run, counting from 1.

        Returns
        -------
        DataFrame
            One row a period, as from `simulator.trace`.

        Examples
        --------
        >>> from simulator import compare
        >>> len(compare("peak-season").trace("myopic", replication=3))
        6
        """
        return trace_of(self._world, self._lineup.find(policy), self._traced(), replication)

    def events(self, policy: str | None = None, replication: int = 1) -> "pd.DataFrame":
        """One of the replications behind the figures, event by event.

        Parameters
        ----------
        policy
            Its name. By default, the first.
        replication
            Which run, counting from 1.

        Returns
        -------
        DataFrame
            One row an event, as from `simulator.events`.

        Examples
        --------
        >>> from simulator import compare
        >>> log = compare("peak-season").events("myopic", replication=3)
        """
        return events_of(self._world, self._lineup.find(policy), self._traced(), replication)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim run --json` prints."""
        world, bound = self._world, self._bound
        load = properties.utilisation(world.actual)
        return {
            "acisim": simulator.__version__,
            "scenario": world.plan.to_dict(),
            "actual": None if world.actual == world.plan else world.actual.to_dict(),
            **self._experiment.to_dict(world, self._settings),
            "precision_reached": self._experiment.precision_reached,
            "utilisation": load if load < float("inf") else None,
            "policies": [outcome.to_dict() for outcome in self.outcomes],
            "differences": self._differences(),
            "lower_bound": bound and {**bound.cost._asdict(), "is_estimate": bound.is_estimate},
            "left_out": self._lineup.reasons(),
            "notes": self.notes,
            "verdict": self.verdict,
        }

    def plot(self) -> "Figure":
        """A figure: each policy's cost and fill rate, with their intervals."""
        from simulator.figures.comparison import plot_comparison

        return plot_comparison(self.summary(), self.scenario, self._settings.confidence)

    def plot_trace(self, policy: str | None = None, replication: int = 1) -> "Figure":
        """Draw one replication's supply, demand and stock, or the start of a long one.

        Parameters
        ----------
        policy
            Its name. By default, the first.
        replication
            Which run, counting from 1.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from simulator import compare
        >>> figure = compare("peak-season").plot_trace("myopic")
        """
        from simulator.figures.trajectory import plot_trace

        found = self._lineup.find(policy)
        table = trace_of(self._world, found, self._traced(100), replication)[:_PLOTTED_PERIODS]
        return plot_trace(table, f"{found.name} on {self.scenario.name}, replication {replication}")

    def plot_warmup(self) -> "Figure":
        """Welch's plot: the pilot runs' mean cost by period, smoothed, with the warm-up marked."""
        from simulator.figures.trajectory import plot_welch

        if self._world.horizon:
            raise InputError('Only the long run has a warm-up. Set periods to "infinite".')
        pilots = zip(self.outcomes, self._experiment.pilots, strict=True)
        costs = {outcome.name: pilot.costs for outcome, pilot in pilots}
        return plot_welch(costs, self._experiment.design.warmup, self.scenario.cycle)

    def _tables(self) -> list[TextTable]:
        return [tables.headline(self.to_dict())]

    def _differences(self) -> list[dict[str, Any]]:
        return [
            {
                "policy": b.name,
                "versus": a.name,
                "difference": self.difference(b.name, a.name)._asdict(),
            }
            for a, b in combinations(self.outcomes, 2)
        ]

    def _traced(self, most: int = _TRACED_PERIODS) -> Settings:
        length = None if self._world.horizon else min(self._experiment.design.periods, most)
        return replace(self._settings, length=length)
