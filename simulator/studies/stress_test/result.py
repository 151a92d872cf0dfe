"""The result of `stress`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from scenarios import InputError, Scenario, Stress
from scenarios.errors import brief, suggest
from simulator.experiments.lineup import Lineup
from simulator.findings.harm import Harm
from simulator.findings.regret import Rank
from simulator.output import advice, headings, stress_tables, stresses
from simulator.output.advice import Step
from simulator.output.records import chosen, frame, record
from simulator.output.tables import TextTable
from simulator.statistics.intervals import Estimate
from simulator.studies.result import Result
from simulator.studies.stress_test.shocks import Aftermath

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure, FigureBase


class Cell(NamedTuple):
    """One policy under one stress. `change` is from the plan, and `regret` from the best policy."""

    policy: str
    diverges: bool
    cost: Estimate = Estimate()
    change: Estimate = Estimate()
    relative_change: Estimate = Estimate()
    regret: Estimate = Estimate()
    relative_regret: Estimate = Estimate()
    fill_rate: Estimate = Estimate()
    cost_cvar: Estimate = Estimate()
    peak_backlog: Estimate = Estimate()
    recovery: Estimate = Estimate()  # A lower bound, if any replication is `unrecovered`.
    unrecovered: float | None = None
    scaled_regret: Estimate = Estimate()


class StressRun(NamedTuple):
    """All policies under one stress."""

    stress: Stress
    cells: list[Cell]
    notes: list[str]
    window: tuple[int, int] | None  # The periods measured around a shock in the long run.
    aftermaths: dict[str, Aftermath]
    harm: Harm


@dataclass(frozen=True, repr=False)
class StressTest(Result):
    """Policies prepared from the plan, and run under each stress on the same draws.

    Attributes
    ----------
    scenario
        The plan.
    notes
        Caveats, such as that a figure is approximate or unconverged.

    Examples
    --------
    >>> from acisim import stress
    >>> test = stress("peak-season", ["myopic", "optimal"], stresses="Capacity 20% lower")
    >>> list(test.ranking().index)
    ['optimal', 'myopic']
    """

    scenario: Scenario
    notes: list[str]
    _runs: list[StressRun]
    _harms: list[Harm]
    _ranks: list[Rank]
    _lineup: Lineup
    _effort: dict[str, Any]
    _currency: str = field(default="", kw_only=True)

    @property
    def verdict(self) -> str:
        """The stresses that hurt most, and then the safest policy, in plain words."""
        return advice.in_words(self._steps())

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

    @property
    def _scaled_ranks(self) -> list[Rank]:
        factor = 1 / (self._runs[0].harm.planned_cost or 1)
        return [x._replace(worst_regret=x.worst_regret.shifted(0, factor)) for x in self._ranks]

    def to_dict(self) -> dict[str, Any]:
        """What `acisim stress --json` prints."""
        facts = {
            **self._effort,
            "stresses": [
                {
                    "actual": {},
                    "shocks": [],
                    **run.stress.to_dict(),
                    "window": run.window and list(run.window),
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
            "left_out": self._lineup.reasons(),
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
        paths = {p: (a.periods, a.net_inventory, a.unmet) for p, a in run.aftermaths.items()}
        shocks = self.scenario.under(run.stress).shocks
        return plot_shock(
            paths,
            shocks,
            stresses.spoken(name),
            is_network=bool(self.scenario.nodes),
            figure=figure,
        )

    def _steps(self) -> list[Step]:
        unconverged = [run.stress.name for run in self._runs if not run.harm.converged]
        safety = stresses.on_safety(self._ranks, unconverged, self._money)
        return [*stresses.on_harms(self._harms, self._money), safety]

    def _heading(self) -> list[str]:
        return [*super()._heading(), headings.describe_run(self._effort)]

    def _tables(self) -> list[TextTable]:
        return [stress_tables.shortened(table) for table in self._paper_tables()]

    def _paper_tables(self) -> list[TextTable]:
        return [stress_tables.harms(self._harms, self._runs[0].harm, self._money)]

    def _details(self) -> list[TextTable]:
        facts, money = self.to_dict(), self._money
        ranking = stress_tables.ranking(facts, self._ranks, money)
        return [*stress_tables.grids(facts, money), ranking]


def _indexed(rows: Sequence[NamedTuple], index: str) -> "pd.DataFrame":
    table = frame(map(record, rows))
    return table.set_index(index) if rows else table
