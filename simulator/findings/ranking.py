"""Which policy is best. Every verdict, table, plot and report goes by one of these rankings."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from scenarios import Scenario
from scenarios.opening import unreachable_periods
from simulator.statistics.by_node import NodeMeasures
from simulator.statistics.intervals import Estimate
from simulator.statistics.measures import Measures

SOLVERS_PRECISION = 1e-6

Basis = Literal["exact", "estimated", "simulated"]


def is_clearly_positive(figure: Estimate) -> bool:
    """By its whole interval or, where it has none, by its mean."""
    return ((figure.mean if figure.low is None else figure.low) or 0) > 0


class Ranking(NamedTuple):
    """The policies that have a cost, cheapest first."""

    costs: dict[str, Estimate]
    extra: dict[str, Estimate]  # Above the first one's.
    basis: Basis
    unconverged: Sequence[str] = ()  # The policies whose simulated figures cannot be trusted.

    @property
    def best(self) -> str:
        return next(iter(self.costs))

    @property
    def dearer(self) -> list[str]:
        return [name for name in self.costs if is_clearly_positive(self.extra[name])]

    @property
    def tied(self) -> list[str]:
        """The first, and those that are not clearly dearer."""
        return [name for name in self.costs if not is_clearly_positive(self.extra[name])]

    @property
    def is_exact_tie(self) -> bool:
        return not any(any(self.extra[name]) for name in self.tied)

    @property
    def is_one_sample(self) -> bool:
        return self.basis == "simulated" and self.costs[self.best].low is None

    def savings(self) -> dict[str, float]:
        """The share that the first saves on the nearest and on the farthest of the dearer ones."""
        least, rivals = self.costs[self.best].mean or 0, self.dearer[:1] + self.dearer[-1:]
        return {name: 1 - least / (self.costs[name].mean or 1) for name in rivals}


def by_solved_costs(costs: Mapping[str, float], basis: Basis = "exact") -> Ranking:
    """Costs that agree within the solvers' precision tie, and keep the order that they have."""
    least = min(costs.values(), default=0)
    tie = least * (1 + SOLVERS_PRECISION) + 1e-12
    extra = {name: 0 if cost <= tie else cost - least for name, cost in costs.items()}
    names = sorted(costs, key=extra.__getitem__)
    return Ranking(
        {name: Estimate(costs[name]) for name in names},
        {name: Estimate(extra[name]) for name in names},
        basis,
    )


def rank(
    simulated: Mapping[str, Estimate],
    exact: Mapping[str, float],
    difference: Callable[[str, str], Estimate],
    unconverged: Sequence[str],
) -> Ranking:
    """By exact costs if every policy has one, and otherwise by the paired differences."""
    solved = by_solved_costs(exact)
    if exact.keys() == simulated.keys():
        return solved._replace(unconverged=unconverged)
    names = sorted(simulated, key=lambda name: simulated[name].mean or 0)
    if names[0] in exact:  # Chance must not put it ahead of one that is known to cost less.
        names.sort(key=lambda name: name != solved.best)
    extra = {name: difference(name, names[0]) for name in names}
    return Ranking({name: simulated[name] for name in names}, extra, "simulated", unconverged)


class Target(NamedTuple):
    """A service target."""

    measure: Literal["fill_rate", "in_stock_rate"]
    rate: float

    @property
    def words(self) -> str:
        return "a fill rate" if self.measure == "fill_rate" else "an in-stock rate"

    def of(self, measures: Measures) -> Estimate:
        return measures.fill_rate if self.measure == "fill_rate" else measures.in_stock_rate


def worst_served(plan: Scenario, nodes: Sequence[NodeMeasures]) -> NodeMeasures | None:
    """Of the nodes whose customers a service target covers, if there are several."""
    network, unreachable = plan.network, unreachable_periods(plan)
    covered = [
        shop
        for shop in network.shops
        if network[shop].demand.average and unreachable.get(shop, 0) != plan.horizon
    ]
    if not nodes or len(covered) < 2:
        return None
    return min((nodes[shop] for shop in covered), key=lambda node: node.fill_rate.mean or 0)


def served_record(node: NodeMeasures | None) -> dict[str, Any] | None:
    """The worst served node, as JSON."""
    return node and {"name": node.name, "fill_rate": node.fill_rate._asdict()}
