"""The result of `solve`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from policies import Optimal
from policies.central import EchelonPolicy
from policies.evaluation.exact_cost import Evaluation
from policies.level_rule import LevelRule
from policies.rule import Rule
from scenarios import InputError, Scenario
from simulator.engines.world import World
from simulator.experiments.lineup import Lineup
from simulator.findings.ranking import by_solved_costs
from simulator.findings.worth import Remedies, Worth
from simulator.output import headings, networks, solutions
from simulator.output import worth as worth_words
from simulator.output.files import PathLike, write_csv_parts
from simulator.output.records import frame
from simulator.output.tables import TextTable
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.result import Result
from simulator.studies.solving import advice, export, levels, worth
from simulator.studies.solving.advice import Advice, BackupAdvice

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure, FigureBase

_BY_HORIZON = ["aci_horizon", "cost", "value", "is_estimate"]
_IF_SIMULATED = ["is_simulated", "value_low", "value_high"]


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
        if not self.scenario.backup:
            return self._choice()
        how = "" if self._remedies.is_exact else "By simulation: "
        return f"{self._choice()} {how}{worth_words.on_remedies(self._remedies)}"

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
        table = pd.DataFrame(_by_horizon(horizons), columns=_BY_HORIZON + _IF_SIMULATED)
        table = table.astype(dict.fromkeys(["value", "value_low", "value_high"], float))
        return (table if simulate else table[_BY_HORIZON]).set_index("aci_horizon")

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
        if self.scenario.nodes:
            rows = levels.outline_by_node(self._planner(policy), self.scenario)
            return frame(rows).set_index(["node", "period"])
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
        world, horizons = self._world, _by_horizon(self._horizons)
        facts: dict[str, Any] = {
            "actual": None if world.actual == world.plan else world.actual.to_dict(),
            "policies": self._rows(),
            "value_of_aci": [{key: row[key] for key in _BY_HORIZON} for row in horizons],
            **({"remedies": self._remedy_rows()} if self.scenario.backup else {}),
            "levels": self._outline(),
            "left_out": self._lineup.reasons(),
        }
        if self._simulation:
            simulated = self._simulation.to_dict()
            effort = self._simulation._experiment.to_dict(world, self._simulation._settings)
            facts["lower_bound"] = simulated["lower_bound"]
            facts["simulation"] = effort | {"policies": simulated["policies"]}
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
        from simulator.figures.solution import plot_echelon_levels, plot_levels

        table, plan = self.levels(policy), self.scenario
        if plan.nodes:
            return plot_echelon_levels(table, self._planner(policy).name, plan, figure=figure)
        return plot_levels(table, self._with_levels(policy).name, plan, figure=figure)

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

    def _choice(self) -> str:
        costs = self._best_figures()
        is_exact = all(self._evaluations[name].exact is not None for name in costs)
        ranking = by_solved_costs(costs, "exact" if is_exact else "estimated")
        return solutions.verdict(ranking, len(self._evaluations), self._money)

    def _network_verdict(self, simulation: Comparison) -> str:
        optimal, solved = self._lineup.first(Optimal), self._best_figures()
        best, money = simulation[simulation._best], self._money
        if optimal and self._world.actual == self.scenario and optimal.name in solved:
            is_exact = self.costs[optimal.name] is not None
            opening = solutions.optimum(solved[optimal.name], money, is_exact=is_exact)
        elif simulation._findings and best.gap_to_bound.mean is not None:
            opening = solutions.unknown_optimum(best.name, best.cost, best.gap_to_bound, money)
        elif len(solved) == len(self._evaluations):
            opening = self._choice()
        else:
            return simulation.verdict
        return " ".join([opening, *networks.sentences(self.scenario.network, simulation._findings)])

    def _heading(self) -> list[str]:
        lines = super()._heading()
        if self._simulation:
            lines.append(f"Simulated figures: {headings.describe_run(self._simulation.to_dict())}")
        return lines

    def _tables(self) -> list[TextTable]:
        facts = self.to_dict()
        tables = [solutions.costs(facts, self._money)]
        if self.scenario.backup:
            where = ", in the plan" if facts["actual"] else ""
            title = f"Announcements, the backup, or both{where}"
            tables.append(worth_words.table(title, "With", self._remedies.rows))
        else:
            tables += solutions.value_of_aci(facts, self._horizons)
        return [table for table in tables if len(table.header) > 1]  # Names alone say nothing.

    def _details(self) -> list[TextTable]:
        facts = self.to_dict()
        tables = solutions.value_of_aci(facts, self._horizons) if self.scenario.backup else []
        tables += solutions.levels(facts)
        if self._simulation:
            best = self._simulation[self._simulation._best]
            for table in networks.by_node([best.to_dict()], best.name, self._money):
                tables.append(table._replace(title=f"{table.title} (simulated)"))
        return tables

    @cached_property
    def _remedies(self) -> Remedies:
        return worth.remedies(self.scenario, self._lineup)

    def _remedy_rows(self) -> list[dict[str, Any]]:
        return [
            {
                "remedy": name,
                **dict(zip(("announcements", "backup"), worth.REMEDIES[name], strict=True)),
                "cost": row.cost._asdict(),
                "saving": row.saving._asdict(),
                "is_exact": self._remedies.is_exact,
            }
            for name, row in self._remedies.rows.items()
        ]

    @cached_property
    def _horizons(self) -> dict[int, Worth]:
        return worth.value_of_aci(self.scenario, self._lineup)

    @cached_property
    def _simulated_horizons(self) -> dict[int, Worth]:
        return worth.simulated_value_of_aci(self.scenario, self._lineup, len(self._horizons))

    def _outline(self) -> dict[str, Any] | None:
        plan = self.scenario
        if any(isinstance(each, EchelonPolicy) for each in self._lineup.policies):
            planner = self._planner(None)
            return {"policy": planner.name, "rows": levels.outline_by_node(planner, plan)}
        if plan.nodes or (first := self._first_with_levels()) is None:
            return None
        rows, says_all = levels.outline(first, plan), levels.says_all(first, plan)
        return {"policy": first.name, "rows": rows, "is_whole_policy": says_all}

    def _best_figures(self) -> dict[str, float]:
        figures = {
            n: p.estimate if p.exact is None else p.exact for n, p in self._evaluations.items()
        }
        return {name: cost for name, cost in figures.items() if cost is not None}

    def _rows(self) -> list[dict[str, Any]]:
        costs, optimal = self._best_figures(), self._lineup.first(Optimal)
        base = costs.get(optimal.name) if optimal else None
        rows: list[dict[str, Any]] = [
            {
                "name": name,
                "exact_cost": each.exact,
                "estimated_cost": each.estimate,
                "gap": costs[name] / base - 1 if base and name in costs else None,
            }
            for name, each in self._evaluations.items()
        ]
        if self._simulation:
            for row, outcome in zip(rows, self._simulation.outcomes, strict=True):
                row["simulated_cost"] = outcome.cost._asdict()
                row["gap_to_bound"] = outcome.gap_to_bound._asdict()
        return rows

    def _first_with_levels(self) -> LevelRule | None:
        found = (p for p in self._lineup.policies if isinstance(p, LevelRule))
        return next(found, None)

    def _asked(self, name: str | None) -> Rule:
        """With a backup, the first policy has no levels, and no other may stand in for it."""
        return self._lineup.find(name) if self.scenario.backup else self._with_levels(name)

    def _planner(self, name: str | None) -> EchelonPolicy:
        for policy in [self._lineup.find(name)] if name else self._lineup.policies:
            if isinstance(policy, EchelonPolicy):
                return policy
        raise InputError("Only a central built-in policy has echelon levels, such as lookahead.")

    def _with_levels(self, name: str | None) -> LevelRule:
        if self.scenario.nodes:
            raise InputError(
                "The whole table of levels, and advice at one position, do not take a network. "
                "levels() gives each node's level, and simulator.recommend_orders its order."
            )
        policy = self._lineup.find(name) if name else self._first_with_levels()
        if not isinstance(policy, LevelRule):
            raise InputError("Only an order-up-to policy has levels. Add one, such as optimal.")
        return policy


def _by_horizon(horizons: dict[int, Worth]) -> list[dict[str, Any]]:
    return [
        {
            "aci_horizon": horizon,
            "cost": row.cost.mean,
            "value": row.saving.mean,
            "is_estimate": row.basis != "exact",
            "is_simulated": row.basis == "simulated",
            "value_low": row.saving.low,
            "value_high": row.saving.high,
        }
        for horizon, row in horizons.items()
    ]
