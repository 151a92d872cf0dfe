"""The result of `explore`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from simulator.findings.failures import Failures, Worlds
from simulator.output import explorations
from simulator.output.advice import Step
from simulator.output.records import frame, record
from simulator.output.tables import TextTable
from simulator.statistics.collector import Design
from simulator.studies.result import StudyResult
from simulator.studies.study import Study

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure, FigureBase


@dataclass(frozen=True, repr=False)
class Exploration(StudyResult):
    """Policies prepared from the plan, and run in many worlds on the same draws.

    Attributes
    ----------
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

    notes: list[str]
    _study: Study
    _worlds: Worlds
    _findings: list[Failures]
    _search: Design  # That of each world.
    _fresh: Design  # That with which the worst were measured again.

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

        ranges, values, by_policy, limits, _ = self._worlds
        keys = {key: [*map(x.shown, values[:, k])] for k, (key, x) in enumerate(ranges.items())}
        table, tables = pd.DataFrame(keys, pd.RangeIndex(1, len(values) + 1, name="world")), {}
        for name, outcomes in by_policy.items():
            diverges = np.isinf(outcomes.costs)
            tables[name] = table.assign(
                cost=np.where(diverges, np.nan, outcomes.costs),
                fill_rate=np.where(diverges, np.nan, outcomes.fill_rates),
                diverges=diverges,
                fails=outcomes.fails(limits),
            )
        return pd.concat(tables, names=["policy"])

    def to_dict(self) -> dict[str, Any]:
        """What `acisim explore --json` prints."""
        worlds, again = self._worlds, self._study.effort(self._fresh)
        facts = {
            "remeasured": {key: again[key] for key in ("replications", "length", "batches")},
            "resampled": worlds.is_resampled,
            "worlds": len(worlds.values),
            "ranges": {key: each.extent for key, each in worlds.ranges.items()},
            "max_cost": worlds.limits.max_cost,
            "fill_rate": worlds.limits.fill_rate,
            "policies": [record(each) for each in self._findings],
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

        name = self._study.lineup.find(policy or self._ranked[0].name).name
        failures = next(each for each in self._findings if each.name == name)
        return plot_failures(failures, self._worlds, figure=figure)

    @property
    def _ranked(self) -> list[Failures]:
        """The policies by how often they fail, and then by their typical cost."""
        return sorted(
            self._findings,
            key=lambda x: (x.failure_share, x.cost_median is None, x.cost_median or 0),
        )

    def _steps(self) -> list[Step]:
        return explorations.steps(self._worlds, self._ranked, self._money)

    def _effort(self) -> dict[str, Any]:
        return self._study.effort(self._search)

    def _heading(self) -> list[str]:
        plan, effort = super()._heading()
        return [plan, f"{len(self._worlds.values):,} worlds × {effort}"]

    def _tables(self) -> list[TextTable]:
        policies = explorations.policies(self._worlds, self._ranked, self._money)
        return [policies, explorations.drivers(self._worlds, self._ranked[0])]

    def _details(self) -> list[TextTable]:
        others = [explorations.drivers(self._worlds, each) for each in self._ranked[1:]]
        return [explorations.regions(self._worlds, self._ranked), *others]
