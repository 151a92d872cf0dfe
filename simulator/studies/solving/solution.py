"""The result of `solve`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import simulator
from policies import Optimal, OrderUpTo, Policy
from policies.evaluation.exact_cost import Evaluation
from policies.order_up_to import has_levels
from scenarios import InputError, Scenario
from simulator.engines.world import World
from simulator.experiments.lineup import Lineup
from simulator.findings.ranking import by_solved_costs
from simulator.findings.remedies import Remedies
from simulator.output import remedies as remedy_words
from simulator.output import solutions
from simulator.output.files import PathLike, write_csv_parts
from simulator.output.records import frame, record
from simulator.output.tables import TextTable
from simulator.studies.result import Result
from simulator.studies.solving import advice, export, levels
from simulator.studies.solving.advice import Advice, BackupAdvice
from simulator.studies.solving.remedies import remedies
from simulator.studies.solving.simulated_value import with_simulated
from simulator.studies.solving.value_of_aci import Horizon, value_of_aci

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure, FigureBase

    from simulator.studies.comparing.comparison import Comparison


@dataclass(frozen=True, repr=False)
class Solution(Result):
    """Exact costs, levels and the value of ACI: the result of `solve`.

    Attributes
    ----------
    notes
        Caveats, such as that a figure is approximate or unconverged.

    Examples
    --------
    >>> from acisim import solve
    >>> solve("peak-season", ["optimal", "myopic"]).verdict[:12]
    'optimal wins'
    """

    notes: list[str]
    _world: World
    _lineup: Lineup
    _evaluations: dict[str, Evaluation]

    @property
    def scenario(self) -> Scenario:
        """The plan."""
        return self._world.plan

    @property
    def costs(self) -> dict[str, float | None]:
        """Each policy's exact cost, or None where it has none."""
        return {name: each.exact for name, each in self._evaluations.items()}

    @property
    def verdict(self) -> str:
        """Which policy wins, and by how much. With a backup, also its worth."""
        costs = self._best_figures()
        is_exact = all(self._evaluations[name].exact is not None for name in costs)
        ranking = by_solved_costs(costs, "exact" if is_exact else "estimated")
        verdict = solutions.verdict(ranking, len(self._evaluations))
        if not self.scenario.backup:
            return verdict
        worth = remedy_words.verdict(self._remedies)
        return f"{verdict} {worth if self._remedies.is_exact else solutions.by_simulation(worth)}"

    def simulation(self) -> "Comparison":
        """The `Comparison` behind a network's simulated costs, and its figures by node."""
        raise InputError("One link is solved without a simulation. Use compare for one.")

    def summary(self) -> "pd.DataFrame":
        """One row for each policy: its exact cost, or an estimate, and its gap to `optimal`."""
        return frame(self._rows()).rename(columns={"name": "policy"}).set_index("policy")

    def value_of_aci(self, *, simulate: bool = False) -> "pd.DataFrame":
        """The plan's optimal cost at each ACI horizon up to its own, and the share saved.

        Parameters
        ----------
        simulate
            Where the optimum is unknown, add up to six horizons at which `lookahead` is simulated
            against `no-aci`. They have `is_simulated`, and a 95% interval for their value.

        Returns
        -------
        DataFrame
            One row for each horizon that has a figure.

        Examples
        --------
        >>> from acisim import solve
        >>> solve("peak-season").value_of_aci().index.tolist()
        [0, 1, 2]
        """
        import pandas as pd

        if simulate:
            shares = dict.fromkeys(["value", "value_low", "value_high"], float)
            return pd.DataFrame(self._with_simulated).astype(shares).set_index("aci_horizon")
        table = pd.DataFrame(self._horizons, columns=list(Horizon._fields))
        return table.astype({"value": float}).set_index("aci_horizon")

    def remedies(self) -> "pd.DataFrame":
        """With a backup: the plan's least cost with neither remedy, either, and both.

        Returns
        -------
        DataFrame
            The `cost` and the share of it saved, with `announcements`, the `backup`, or `both`.
            Unless every optimum is known, they are simulated, and have intervals.

        Examples
        --------
        >>> from acisim import solve
        >>> solve("backup", "optimal").remedies()["cost"].round(2).tolist()[2:]
        [6.13, 5.87]
        """
        if not self.scenario.backup:
            raise InputError("Only a scenario with a [backup] has these. See value_of_aci.")
        return frame(self._remedy_rows()).set_index("remedy")

    def levels(self, policy: str | None = None) -> "pd.DataFrame":
        """A policy's order-up-to levels in outline.

        Parameters
        ----------
        policy
            Its name. By default, the first that orders up to a level.

        Returns
        -------
        DataFrame
            By period: the myopic level, and the policy's if every announcement is low, middling or
            high, with any reorder points. In a network, its echelon levels by node and period.

        Examples
        --------
        >>> from acisim import solve
        >>> solve("peak-season").levels()["myopic"].tolist()
        [7, 7, 7, 21, 7, 7]
        """
        return frame(levels.outline(self._with_levels(policy), self.scenario)).set_index("period")

    def table(self, policy: str | None = None) -> "pd.DataFrame":
        """A policy's order-up-to levels in full.

        Parameters
        ----------
        policy
            Its name. By default, the first that orders up to a level.

        Returns
        -------
        DataFrame
            The level for every period and every window that can be announced.

        Examples
        --------
        >>> from acisim import solve
        >>> list(solve("peak-season").table())
        ['period', 'announced_1', 'announced_2', 'level']
        """
        import pandas as pd

        return pd.concat(export.table_parts(self._asked(policy), self.scenario), ignore_index=True)

    def write_table(self, path: PathLike, policy: str | None = None) -> None:
        """Write `table` as CSV, without holding all of it in memory.

        Parameters
        ----------
        path
            The file to write. One that exists is replaced.
        policy
            Its name. By default, the first that orders up to a level.

        Examples
        --------
        >>> from acisim import solve
        >>> solve("peak-season").write_table("levels.csv")
        """
        parts = export.table_parts(self._asked(policy), self.scenario)
        version = export.format_version(self._asked(policy))
        write_csv_parts((x.assign(format_version=version) for x in parts), path, "%.0f")

    def advise(
        self,
        period: int,
        position: int,
        announced: Sequence[float] = (),
        *,
        capacity: float | None = None,
        pipeline: Sequence[int] = (),
        last_demand: int | None = None,
        policy: str | None = None,
        backup_pipeline: Sequence[int] = (),
    ) -> Advice | BackupAdvice:
        """Say what to order at any position of one link. `recommend_orders` takes a network too.

        Parameters
        ----------
        period
            The current period, counting from 1.
        position
            Net inventory plus what is in transit.
        announced
            The capacities of the next periods, one for each that is announced.
        capacity
            This period's capacity, which caps the order. By default there is no cap.
        pipeline
            The part of the position that is on its way: what arrives now, next period, and so on.
            It matters with lost sales or yield. By default, all of the position is in stock.
        last_demand
            The previous period's. It matters if demand is correlated.
        policy
            Its name. By default, the first that orders up to a level or, with a backup, the first.
        backup_pipeline
            As `pipeline`, for what is on its way from the backup.

        Returns
        -------
        Advice
            The order, and the level behind it. With a backup, it has the `policy`, the `order`
            from the main supplier, and the `backup_order`.

        Examples
        --------
        >>> from acisim import solve
        >>> solve("peak-season").advise(3, 4, [6, 12], capacity=9).order
        9
        """
        known = position, announced, capacity, pipeline, backup_pipeline, last_demand
        return advice.at_position(self._asked(policy), self.scenario, period, *known)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim solve --json` prints."""
        world = self._world
        return {
            "acisim": simulator.__version__,
            "scenario": world.plan.to_dict(),
            "actual": None if world.actual == world.plan else world.actual.to_dict(),
            "policies": self._rows(),
            "value_of_aci": [horizon._asdict() for horizon in self._horizons],
            **({"remedies": self._remedy_rows()} if self.scenario.backup else {}),
            "levels": self._outline(),
            "left_out": self._lineup.reasons(),
            "notes": self._json_notes(),
            "verdict": self.verdict,
        }

    def plot(self, policy: str | None = None, *, figure: "FigureBase | None" = None) -> "Figure":
        """Draw a policy's levels by period, against the myopic ones.

        Parameters
        ----------
        policy
            Its name. By default, the first that orders up to a level.
        figure
            A Matplotlib figure or subfigure to draw into. By default, a new one.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from acisim import solve
        >>> figure = solve("peak-season").plot("heuristic")
        """
        from simulator.figures.solution import plot_levels

        return plot_levels(
            self.levels(policy), self._with_levels(policy).name, self.scenario, figure=figure
        )

    def plot_value_of_aci(self, *, figure: "FigureBase | None" = None) -> "Figure":
        """Draw what each ACI horizon saves. Where no solver can say, it is simulated.

        Parameters
        ----------
        figure
            A Matplotlib figure or subfigure to draw into. By default, a new one.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from acisim import solve
        >>> figure = solve("peak-season").plot_value_of_aci()
        """
        from simulator.figures.solution import plot_value_of_aci

        return plot_value_of_aci(self.value_of_aci(simulate=True), self.scenario, figure=figure)

    def _tables(self) -> list[TextTable]:
        facts = self.to_dict()
        worth = solutions.value_of_aci(facts)
        if self.scenario.backup:
            worth = [remedy_words.table(self._remedies, in_plan=bool(facts["actual"]))]
        tables = [solutions.costs(facts), *worth]
        return [table for table in tables if len(table.header) > 1]  # Names alone say nothing.

    def _details(self) -> list[TextTable]:
        facts = self.to_dict()
        by_horizon = solutions.value_of_aci(facts) if self.scenario.backup else []
        return [*by_horizon, *solutions.levels(facts)]

    @cached_property
    def _remedies(self) -> Remedies:
        return remedies(self.scenario, self._lineup)

    def _remedy_rows(self) -> list[dict[str, Any]]:
        return [
            {
                "remedy": remedy_words.NAMES[row[:2]],
                **record(row),
                "is_exact": self._remedies.is_exact,
            }
            for row in self._remedies.rows
        ]

    @cached_property
    def _horizons(self) -> list[Horizon]:
        optimal = self._lineup.first(Optimal)
        return value_of_aci(self.scenario, optimal if isinstance(optimal, Optimal) else None)

    @cached_property
    def _with_simulated(self) -> list[dict[str, Any]]:
        return with_simulated(self.scenario, self._lineup, self._horizons)

    def _outline(self) -> dict[str, Any] | None:
        if (first := self._first_with_levels()) is None:
            return None
        rows, says_all = levels.outline(first, self.scenario), levels.says_all(first, self.scenario)
        return {"policy": first.name, "rows": rows, "is_whole_policy": says_all}

    def _best_figures(self) -> dict[str, float]:
        figures = {
            n: p.estimate if p.exact is None else p.exact for n, p in self._evaluations.items()
        }
        return {name: cost for name, cost in figures.items() if cost is not None}

    def _rows(self) -> list[dict[str, Any]]:
        costs, optimal = self._best_figures(), self._lineup.first(Optimal)
        base = costs.get(optimal.name) if optimal else None
        return [
            {
                "name": name,
                "exact_cost": each.exact,
                "estimated_cost": each.estimate,
                "gap": costs[name] / base - 1 if base and name in costs else None,
            }
            for name, each in self._evaluations.items()
        ]

    def _first_with_levels(self) -> OrderUpTo | None:
        found = (p for p in self._lineup.policies if has_levels(p))
        return next(found, None)

    def _asked(self, name: str | None) -> Policy:
        """With a backup, the first policy has no levels, and no other may stand in for it."""
        return self._lineup.find(name) if self.scenario.backup else self._with_levels(name)

    def _with_levels(self, name: str | None) -> OrderUpTo:
        policy = self._lineup.find(name) if name else self._first_with_levels()
        if not has_levels(policy):
            raise InputError("Only an order-up-to policy has levels. Add one, such as optimal.")
        return policy
