"""The result of `explore`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from scenarios import Scenario
from scenarios.pmf import Floats
from simulator.experiments.lineup import Lineup
from simulator.findings.failures import Failures, Limits, Outcomes, Range
from simulator.output import advice, explorations, headings
from simulator.output.advice import Step
from simulator.output.records import frame, record
from simulator.output.tables import TextTable
from simulator.studies.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure, FigureBase


@dataclass(frozen=True, repr=False)
class Exploration(Result):
    """Policies prepared from the plan, and run in many worlds on the same draws.

    Attributes
    ----------
    scenario
        The plan.
    notes
        Caveats, such as that some worlds had not settled.

    Examples
    --------
    >>> from acisim import explore
    >>> ranges = {"demand.scale": (0.8, 1.2)}
    >>> search = explore("peak-season", ["myopic", "heuristic"], ranges=ranges, worlds=48)
    >>> search.summary()["failure_share"].idxmin()
    'heuristic'
    """

    scenario: Scenario
    notes: list[str]
    _findings: list[Failures]
    _ranges: list[Range]
    _values: Floats  # [world, key]
    _outcomes: list[Outcomes]
    _limits: Limits
    _lineup: Lineup
    _effort: dict[str, Any]
    _currency: str = field(default="", kw_only=True)

    @property
    def verdict(self) -> str:
        """Which policy fails least, and when it does, in plain words."""
        return advice.in_words(self._steps())

    def summary(self) -> "pd.DataFrame":
        """A DataFrame by policy, with a `driver.KEY` and a `region.KEY` column for each key."""
        rows = []
        for each in self._findings:
            worst = {"worst_cost": record(each.worst.cost)}
            drivers = {f"driver.{key}": index for key, index in each.drivers.items()}
            region = {
                f"region.{key}": ":".join(map(str, extent))
                for key, extent in each.failure_region.items()
            }
            rows.append(record(each) | worst | drivers | region)
        return frame(rows).rename(columns={"name": "policy"}).set_index("policy")

    def worlds(self) -> "pd.DataFrame":
        """A DataFrame with each world's keys, and each policy's cost, fill rate and failure."""
        import pandas as pd

        keys = {
            each.key: [*map(each.shown, values)]
            for each, values in zip(self._ranges, self._values.T, strict=True)
        }
        tables = {}
        for each, outcomes in zip(self._findings, self._outcomes, strict=True):
            diverges = np.isinf(outcomes.costs)
            table = pd.DataFrame(keys, pd.RangeIndex(1, len(diverges) + 1, name="world"))
            tables[each.name] = table.assign(
                cost=np.where(diverges, np.nan, outcomes.costs),
                fill_rate=np.where(diverges, np.nan, outcomes.fill_rates),
                diverges=diverges,
                fails=outcomes.fails(self._limits),
            )
        return pd.concat(tables, names=["policy"])

    def to_dict(self) -> dict[str, Any]:
        """What `acisim explore --json` prints."""
        facts = {
            **self._effort,
            "worlds": len(self._values),
            "ranges": {each.key: each.extent for each in self._ranges},
            "max_cost": self._limits.max_cost,
            "fill_rate": self._limits.fill_rate,
            "policies": [record(each) for each in self._findings],
            "left_out": self._lineup.reasons(),
        }
        return self._json(facts)

    def plot(self, policy: str | None = None, *, figure: "FigureBase | None" = None) -> "Figure":
        """Draw where a policy fails, by the two keys that matter most, and each key's index.

        Parameters
        ----------
        policy
            Its name. By default, the one that fails least.
        figure
            A Matplotlib figure or subfigure to draw into. By default, a new one.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from acisim import explore
        >>> ranges = {"demand.scale": (0.8, 1.2)}
        >>> figure = explore("peak-season", "myopic", ranges=ranges, worlds=48).plot()
        """
        from simulator.figures.exploration import plot_failures

        name = self._lineup.find(policy or self._ranked[0].name).name
        index = [each.name for each in self._findings].index(name)
        worlds = self._ranges, self._values, self._outcomes[index], self._limits
        return plot_failures(self._findings[index], *worlds, figure=figure)

    @property
    def _ranked(self) -> list[Failures]:
        """The policies by how often they fail, and then by their typical cost."""
        return sorted(
            self._findings, key=lambda each: (each.failure_share, each.cost_median or np.inf)
        )

    @property
    def _words(self) -> explorations.Words:
        is_resampled, count = self._effort["resampled"], len(self._values)
        ranges = {each.key: each for each in self._ranges}
        return explorations.Words(ranges, self._limits, count, is_resampled, self._money)

    def _steps(self) -> list[Step]:
        return self._words.steps(self._ranked)

    def _heading(self) -> list[str]:
        effort = f"{len(self._values):,} worlds × {headings.describe_run(self._effort)}"
        return [*super()._heading(), effort]

    def _tables(self) -> list[TextTable]:
        return [
            self._words.policies(self._ranked),
            self._words.drivers(self._ranked[0], brief=True),
        ]

    def _details(self) -> list[TextTable]:
        every_key = [self._words.drivers(each) for each in self._ranked]
        return [self._words.regions(self._ranked), *every_key]
