"""The result of `stress`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from scenarios import InputError
from scenarios.errors import brief, suggest
from simulator.findings import regret
from simulator.findings.harm import Harm, worst_first
from simulator.findings.regret import Rank
from simulator.output import stress_tables, stresses
from simulator.output.advice import Step
from simulator.output.glossary import spoken
from simulator.output.records import chosen, frame, record
from simulator.output.tables import TextTable
from simulator.studies.result import StudyResult
from simulator.studies.stress_test.run import StressRun
from simulator.studies.study import Study

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure, FigureBase


@dataclass(frozen=True, repr=False)
class StressTest(StudyResult):
    """Policies prepared from the plan, and run under each stress on the same draws.

    Attributes
    ----------
    notes
        Caveats, such as that a figure is approximate or unconverged.

    Examples
    --------
    >>> from acisim import stress
    >>> test = stress("peak-season", ["myopic", "optimal"], stresses="Capacity 20% lower")
    >>> list(test.ranking().index)
    ['optimal', 'myopic']
    """

    notes: list[str]
    _study: Study
    _runs: list[StressRun]  # The plan's is the first.

    @property
    def shocks(self) -> list[str]:
        """The names of the stresses that `plot_shock` can draw."""
        return [run.stress.name for run in self._runs if run.aftermaths]

    def summary(self, *measures: str) -> "pd.DataFrame":
        """The figures of each policy under each stress, the plan first.

        Parameters
        ----------
        *measures
            The columns wanted, each with its interval. By default, all.

        Returns
        -------
        DataFrame
            Indexed by stress and policy.

        Examples
        --------
        >>> from acisim import stress
        >>> list(stress("peak-season", "myopic", replications=20).summary("cost"))
        ['cost', 'cost_low', 'cost_high']
        """
        rows = (
            {"stress": run.stress.name, **record(cell)} for run in self._runs for cell in run.cells
        )
        return chosen(frame(rows).set_index(["stress", "policy"]), measures)

    def worst_stresses(self) -> "pd.DataFrame":
        """A DataFrame of the cheapest policy's cost and fill rate by stress, the worst first."""
        return _indexed(self._harms, "stress")

    def ranking(self) -> "pd.DataFrame":
        """A DataFrame of the policies by their worst `regret`, the safest first."""
        return _indexed(self._ranks, "policy")

    def scaled_ranking(self) -> "pd.DataFrame":
        """The same, with regret as a share of the best planned cost, unless that is 0."""
        return _indexed(self._scaled_ranks, "policy")

    def to_dict(self) -> dict[str, Any]:
        """What `acisim stress --json` prints."""
        facts = {
            "stresses": [
                {
                    "actual": {},
                    "shocks": [],
                    **run.stress.to_dict(),
                    "window": run.window,
                    "diverges": all(cell.diverges for cell in run.cells),
                    "policies": [record(cell) for cell in run.cells],
                    "notes": [str(note) for note in run.notes],
                }
                for run in self._runs
            ],
            "worst_stresses": [record(each) for each in self._harms],
            "scaled_ranked_by": "scaled_regret" if self._runs[0].harm.planned_cost else "regret",
            "scaled_ranking": [record(rank) for rank in self._scaled_ranks],
            "ranked_by": "regret",
            "ranking": [record(rank) for rank in self._ranks],
        }
        return self._json(facts)

    def plot(self, *, figure: "FigureBase | None" = None) -> "Figure":
        """Draw the heat map of cost by policy and stress, with the worst stress on top.

        Parameters
        ----------
        figure
            A Matplotlib figure or subfigure to draw into. By default, a new one.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from acisim import stress
        >>> figure = stress("peak-season", "myopic", replications=20).plot()
        """
        from simulator.figures.stress import plot_heat_map

        harms = _indexed([*self._harms, self._runs[0].harm], "stress")
        return plot_heat_map(self.summary(), harms, figure=figure)

    def plot_worst_stresses(self, *, figure: "FigureBase | None" = None) -> "Figure":
        """Draw what each stress does to cost and fill rate, the worst first.

        Parameters
        ----------
        figure
            A Matplotlib figure or subfigure to draw into. By default, a new one.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from acisim import stress
        >>> figure = stress("peak-season", "myopic", replications=20).plot_worst_stresses()
        """
        from simulator.figures.stress import plot_worst_stresses

        if not self._harms:
            raise InputError("There is no stress here to plot.")
        return plot_worst_stresses(self.worst_stresses(), figure=figure)

    def plot_shock(
        self, stress: str | None = None, *, figure: "FigureBase | None" = None
    ) -> "Figure":
        """Draw each policy's mean net inventory through a shock, and in a network unmet demand.

        Parameters
        ----------
        stress
            One of the names in `shocks`. By default, the first.
        figure
            A Matplotlib figure or subfigure to draw into. By default, a new one.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from acisim import stress
        >>> figure = stress("peak-season", "myopic", replications=20).plot_shock()
        """
        from simulator.figures.stress import plot_shock

        if not self.shocks:
            raise InputError("No stress here has a shock to plot.")
        name = self.shocks[0] if stress is None else stress
        if name not in self.shocks:
            raise InputError(f"No shock is called {brief(name)}. {suggest(name, self.shocks)}")
        run = next(each for each in self._runs if each.stress.name == name)
        paths = {policy: each.path for policy, each in run.aftermaths.items()}
        return plot_shock(paths, self.scenario.under(run.stress), spoken(name), figure=figure)

    @property
    def _harms(self) -> list[Harm]:
        return worst_first([run.harm for run in self._runs[1:]])

    @cached_property
    def _ranks(self) -> list[Rank]:
        costs = {run.stress.name: run.costs for run in self._runs}
        names = [cell.policy for cell in self._runs[0].cells]
        return regret.ranking(costs, names, self._study.settings.confidence)

    @property
    def _scaled_ranks(self) -> list[Rank]:
        factor = 1 / (self._runs[0].harm.planned_cost or 1)
        return [x._replace(worst_regret=x.worst_regret.shifted(0, factor)) for x in self._ranks]

    def _steps(self) -> list[Step]:
        unconverged = [run.stress.name for run in self._runs if not run.harm.converged]
        safety = stresses.on_safety(self._ranks, unconverged, self._money)
        return [*stresses.on_harms(self._harms, self._money), safety]

    def _tables(self) -> list[TextTable]:
        return [stress_tables.harms(self._runs[0].harm, self._harms, self._money)]

    def _details(self) -> list[TextTable]:
        facts, money = self.to_dict(), self._money
        return [*stress_tables.grids(facts, money), stress_tables.ranking(facts, money)]


def _indexed(rows: Sequence[NamedTuple], index: str) -> "pd.DataFrame":
    table = frame(map(record, rows))
    return table.set_index(index) if rows else table
