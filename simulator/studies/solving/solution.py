"""The result of `solve`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from policies import Optimal
from policies.evaluation.exact_cost import Evaluation
from policies.level_rule import LevelRule
from policies.rule import Rule
from scenarios import InputError, Scenario
from simulator.engines.world import World
from simulator.experiments.lineup import Lineup
from simulator.findings.worth import Remedies, Worth
from simulator.output import networks, solutions
from simulator.output import worth as worth_words
from simulator.output.files import PathLike, write_csv_parts
from simulator.output.records import frame
from simulator.output.solutions import cost_of
from simulator.output.tables import TextTable
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.result import Result
from simulator.studies.solving import advice, export, levels, worth
from simulator.studies.solving.advice import Advice, BackupAdvice

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure, FigureBase

_NO_LEVELS = "Only an order-up-to policy has levels. Add one, such as optimal."
_NO_ECHELONS = "Only a central built-in policy has echelon levels, such as lookahead."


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
    >>> solve("peak-season", ["optimal", "myopic"]).verdict[:30]
    'Order by the policy “optimal”.'
    """

    notes: list[str]
    _world: World
    _lineup: Lineup
    _evaluations: dict[str, Evaluation]
    _simulation: Comparison | None  # A network's, for what has no exact figure.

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
        """Which policy to order by, and what announcements, a backup or central control save."""
        if self._simulation:
            return self._network_verdict(self._simulation)
        choice = solutions.verdict(self._rows(), self._money)
        if not self.scenario.backup:
            return choice
        return f"{choice} {worth_words.on_remedies(self._remedies)}"

    def simulation(self) -> Comparison:
        """The `Comparison` behind a network's simulated costs, and its figures by node."""
        if self._simulation is None:
            raise InputError("One link is solved without a simulation. Use compare for one.")
        return self._simulation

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

        horizons = self._horizons | (self._simulated_horizons if simulate else {})
        columns = ["aci_horizon", "cost", "value", "is_estimate"]
        table = pd.DataFrame(worth.horizon_records(horizons), columns=columns)
        if simulate:
            table["is_simulated"] = [row.basis == "simulated" for row in horizons.values()]
            table["value_low"] = [row.saving.low for row in horizons.values()]
            table["value_high"] = [row.saving.high for row in horizons.values()]
        shares = [name for name in table if str(name).startswith("value")]
        return table.astype(dict.fromkeys(shares, float)).set_index("aci_horizon")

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
        return frame(worth.remedy_records(self._remedies)).set_index("remedy")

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
        index = ["node", "period"] if self.scenario.nodes else ["period"]
        return frame(self._outline_of(policy)["rows"]).set_index(index)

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
        stock_by_age: Sequence[int] = (),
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
        stock_by_age
            With a shelf life, what expires at this period's close, at the next, and so on.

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
        known = position, announced, capacity, pipeline, backup_pipeline, last_demand, stock_by_age
        return advice.at_position(self._asked(policy), self.scenario, period, *known)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim solve --json` prints."""
        world = self._world
        facts: dict[str, Any] = {
            "actual": None if world.actual == world.plan else world.actual.to_dict(),
            "policies": self._rows(),
            "value_of_aci": worth.horizon_records(self._horizons),
            **({"remedies": worth.remedy_records(self._remedies)} if world.plan.backup else {}),
            "levels": self._outline,
            "left_out": self._lineup.reasons(),
        }
        if self._simulation:
            simulated = self._simulation.to_dict()
            facts["lower_bound"] = simulated["lower_bound"]
            facts["simulation"] = self._simulation._effort() | {"policies": simulated["policies"]}
        return self._json(facts)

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

        return plot_levels(self._outline_of(policy), self.scenario, figure=figure)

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

    def _network_verdict(self, simulation: Comparison) -> str:
        optimal = self._lineup.first(Optimal)
        row = next((row for row in self._rows() if optimal and row["name"] == optimal.name), None)
        if not row or cost_of(row) is None or self._world.actual != self.scenario:
            return simulation.verdict
        kind, money = "estimated" if row["exact_cost"] is None else "exact", self._money
        optimum = f"The {kind} optimum is {money(cost_of(row))} {money.span}."
        return " ".join([optimum, *simulation._findings])

    def _heading(self) -> list[str]:
        return self._simulation._heading() if self._simulation else super()._heading()

    def _tables(self) -> list[TextTable]:
        facts = self._facts
        tables = [solutions.costs(facts, self._money)]
        if self.scenario.backup:
            where = ", in the plan" if facts["actual"] else ""
            title = f"Announcements, the backup, or both{where}"
            tables.append(worth_words.table(title, "With", self._remedies.rows))
        else:
            tables += solutions.value_of_aci(facts, self._horizons)
        return [table for table in tables if len(table.header) > 1]  # Names alone say nothing.

    def _details(self) -> list[TextTable]:
        facts = self._facts
        tables = solutions.value_of_aci(facts, self._horizons) if self.scenario.backup else []
        if facts["levels"]:
            tables.append(solutions.levels(facts["levels"]))
        if simulation := self._simulation:
            tables += networks.by_node([simulation[simulation._best].to_dict()], self._money)
        return tables

    @property
    def _outline(self) -> Any:
        return levels.outline(self._lineup.policies, self.scenario)

    @cached_property
    def _facts(self) -> dict[str, Any]:
        return self.to_dict()

    @cached_property
    def _remedies(self) -> Remedies:
        return worth.remedies(self.scenario, self._lineup)

    @cached_property
    def _horizons(self) -> dict[int, Worth]:
        return worth.value_of_aci(self.scenario, self._lineup)

    @cached_property
    def _simulated_horizons(self) -> dict[int, Worth]:
        return worth.simulated_value_of_aci(self.scenario, self._lineup, len(self._horizons))

    def _rows(self) -> list[dict[str, Any]]:
        rows: dict[str, dict[str, Any]] = {
            name: {"name": name, "exact_cost": each.exact, "estimated_cost": each.estimate}
            for name, each in self._evaluations.items()
        }
        optimal = self._lineup.first(Optimal)
        least = cost_of(rows[optimal.name]) if optimal else None
        for name, row in rows.items():
            row["gap"] = cost / least - 1 if least and (cost := cost_of(row)) is not None else None
            if self._simulation:
                row["simulated_cost"] = self._simulation[name].cost._asdict()
                row["gap_to_bound"] = self._simulation[name].gap_to_bound._asdict()
        return list(rows.values())

    def _outline_of(self, name: str | None) -> dict[str, Any]:
        asked = [self._lineup.find(name)] if name else self._lineup.policies
        if outline := levels.outline(asked, self.scenario):
            return outline
        raise InputError(_NO_ECHELONS if self.scenario.nodes else _NO_LEVELS)

    def _asked(self, name: str | None) -> Rule:
        """With a backup, the first policy has no levels, and no other may stand in for it."""
        if self.scenario.nodes:
            raise InputError(
                "The whole table of levels, and advice at one position, do not take a network. "
                "levels() gives each node's level, and simulator.recommend_orders its order."
            )
        for policy in [self._lineup.find(name)] if name else self._lineup.policies:
            if self.scenario.backup or isinstance(policy, LevelRule):
                return policy
        raise InputError(_NO_LEVELS)
