"""The result of `solve` for a network."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from policies import Optimal, OrderUpTo
from policies.central import EchelonPolicy
from policies.evaluation.exact_cost import lower_bound
from policies.solvers.echelons.optimum import why_not_optimal
from scenarios import InputError
from simulator.output import networks, solutions
from simulator.output.records import frame
from simulator.output.tables import TextTable
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.solving import levels
from simulator.studies.solving.solution import Solution
from simulator.studies.solving.value_of_aci import Horizon, by_horizon

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure, FigureBase


@dataclass(frozen=True, repr=False)
class NetworkSolution(Solution):
    """A `Solution` whose levels go by node, with a simulation for what has no exact figure."""

    _simulation: Comparison

    def simulation(self) -> Comparison:
        return self._simulation

    @property
    def verdict(self) -> str:
        simulation = self._simulation
        optimal = self._lineup.first(Optimal)
        solved = self._best_figures()
        best = simulation[simulation._best]
        if optimal and self._world.actual == self.scenario and optimal.name in solved:
            is_exact = self.costs[optimal.name] is not None
            opening = solutions.optimum(solved[optimal.name], is_exact=is_exact)
        elif simulation._findings and best.gap_to_bound.mean is not None:
            opening = solutions.unknown_optimum(best.name, best.cost, best.gap_to_bound)
        elif len(solved) == len(self._evaluations):
            opening = super().verdict
        else:
            return solutions.by_simulation(simulation.verdict)
        return " ".join([opening, *networks.sentences(self.scenario.network, simulation._findings)])

    def levels(self, policy: str | None = None) -> "pd.DataFrame":
        rows = levels.outline_by_node(self._planner(policy), self.scenario)
        return frame(rows).set_index(["node", "period"])

    def to_dict(self) -> dict[str, Any]:
        simulated = self._simulation.to_dict()
        effort = self._simulation._experiment.to_dict(self._world, self._simulation._settings)
        return super().to_dict() | {
            "lower_bound": simulated["lower_bound"],
            "simulation": effort | {"policies": simulated["policies"]},
        }

    def plot(self, policy: str | None = None, *, figure: "FigureBase | None" = None) -> "Figure":
        from simulator.figures.solution import plot_echelon_levels

        return plot_echelon_levels(
            self.levels(policy), self._planner(policy).name, self.scenario, figure=figure
        )

    def _details(self) -> list[TextTable]:
        best = self._simulation._best
        by_node = networks.by_node([self._simulation[best].to_dict()], best)
        return [*super()._details(), *(x._replace(title=f"{x.title} (simulated)") for x in by_node)]

    @cached_property
    def _horizons(self) -> list[Horizon]:
        plan, optimal = self.scenario, self._lineup.first(Optimal)
        if why_not_optimal(plan):  # A difference between bounds would bound nothing.
            return []
        if optimal and self._world.actual == plan:
            solved = self._evaluations[optimal.name]
            return by_horizon(plan, lambda each: solved if each is plan else lower_bound(each))
        return by_horizon(plan, lambda each: lower_bound(each, quick=not optimal))

    def _rows(self) -> list[dict[str, Any]]:
        outcomes = self._simulation.outcomes
        return [
            row
            | {"simulated_cost": each.cost._asdict(), "gap_to_bound": each.gap_to_bound._asdict()}
            for row, each in zip(super()._rows(), outcomes, strict=True)
        ]

    def _outline(self) -> dict[str, Any] | None:
        if not any(isinstance(each, EchelonPolicy) for each in self._lineup.policies):
            return None
        first = self._planner(None)
        return {"policy": first.name, "rows": levels.outline_by_node(first, self.scenario)}

    def _planner(self, name: str | None) -> EchelonPolicy:
        for policy in [self._lineup.find(name)] if name else self._lineup.policies:
            if isinstance(policy, EchelonPolicy):
                return policy
        raise InputError("Only a central built-in policy has echelon levels, such as lookahead.")

    def _with_levels(self, name: str | None) -> OrderUpTo:
        raise InputError(
            "The whole table of levels, and advice at one position, do not take a network. "
            "levels() gives each node's level, and simulator.recommend_orders its order."
        )
