"""What a comparison found for each policy, and the sentence that sums it up."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from policies import Policy
from simulator.engines import choice
from simulator.engines.world import World
from simulator.experiments.experiment import Settings
from simulator.output.records import record
from simulator.output.tables import TextTable, as_html
from simulator.output.wording import (
    amount,
    listed,
    percent,
    percent_with_margin,
    printable,
    with_margin,
)
from simulator.statistics.by_node import NodeMeasures, measure_nodes
from simulator.statistics.intervals import Estimate
from simulator.statistics.measures import Measures, measure
from simulator.statistics.sampling import Sample

_SOLVERS_PRECISION = 1e-6


class Outcome(NamedTuple):
    """One policy's results in a `Comparison`.

    Attributes
    ----------
    name
        The policy's name.
    engine
        The engine that ran it.
    parameters
        Its numbers as given or tuned, such as the level of base-stock.
    diverges
        Whether its stock or backlog grows without bound. Its measures are then undefined.
    measures
        Its simulated costs and service, as `Measures`.
    exact_cost
        Its expected cost without sampling error, or None.
    gap_to_bound
        The share by which it exceeds the lower bound, where that is reported.
    batch_correlation
        Between neighbouring batches of a single long run, or None.
    nodes
        In a network, each node's own `NodeMeasures`.

    Examples
    --------
    >>> from simulator import compare
    >>> round(compare("peak-season")["myopic"].exact_cost, 1)
    182.1
    """

    name: str
    engine: str
    parameters: dict[str, float]
    diverges: bool
    measures: Measures
    exact_cost: float | None = None
    gap_to_bound: Estimate = Estimate()
    batch_correlation: float | None = None
    nodes: tuple[NodeMeasures, ...] = ()

    @property
    def cost(self) -> Estimate:
        """The simulated cost, with its interval."""
        return self.measures.cost

    def to_dict(self) -> dict[str, Any]:
        """This policy's entry in the JSON of `acisim run`."""
        return {
            "name": self.name,
            "exact_cost": self.exact_cost,
            **record(self.measures),
            "gap_to_bound": self.gap_to_bound._asdict(),
            "batch_correlation": self.batch_correlation,
            "diverges": self.diverges,
            "engine": self.engine,
            "parameters": self.parameters,
            **({"nodes": [record(node) for node in self.nodes]} if self.nodes else {}),
        }

    def __repr__(self) -> str:
        return printable(f"<Outcome: {self._headline()}>")

    def _repr_html_(self) -> str:
        rows = []
        for name, value in self.measures._asdict().items():
            figure = value if isinstance(value, Estimate) else Estimate(value)
            if figure.mean is not None:
                is_share = name in ("fill_rate", "in_stock_rate", "capacity_use")
                rows.append([name, (percent_with_margin if is_share else with_margin)(figure)])
        table = TextTable("Measures", ["Measure", "Simulated"], rows)
        return as_html(f"{self._headline()}.", [], [table] if rows else [])

    def _headline(self) -> str:
        if self.diverges:
            return f"{self.name} diverges"
        exact = "" if self.exact_cost is None else f" (exactly {amount(self.exact_cost)})"
        service = percent_with_margin(self.measures.fill_rate)
        return f"{self.name} costs {with_margin(self.cost)}{exact}, at a fill rate of {service}"


def outcome_of(world: World, policy: Policy, sample: Sample | None, settings: Settings) -> Outcome:
    """What the simulation alone says of a policy. Without a sample, it diverges."""
    by_node = sample.nodes if sample and world.is_network else None
    return Outcome(
        nodes=() if by_node is None else tuple(measure_nodes(world, by_node, settings.confidence)),
        name=policy.name,
        engine=choice.resolve(settings.engine, policy),
        parameters=dict(policy._parameters()),
        diverges=sample is None,
        measures=measure(world, sample, settings.confidence) if sample else Measures(),
    )


def verdict(
    outcomes: Sequence[Outcome],
    difference: Callable[[str, str], Estimate],
    unconverged: Sequence[str],
) -> str:
    """Which policy wins and by how much: by exact costs if all have one, else by the intervals."""
    costs = {each.name: each.cost.mean for each in outcomes if each.cost.mean is not None}
    exact = {each.name: each.exact_cost for each in outcomes if each.exact_cost is not None}
    if not costs:
        return "No policy has a long-run cost: stock or backlog grows without bound."
    if exact.keys() == costs.keys():
        return exact_verdict(exact)
    if unconverged:
        doubt = f"figures of {listed(unconverged)} are unconverged."
        return f"No winner can be named: the {doubt}" if len(costs) > 1 else f"The {doubt}"
    best = min(costs, key=costs.__getitem__)
    others = [name for name in costs if name != best]
    if not others:
        return f"{best} costs {amount(costs[best])}."
    if difference(others[0], best).low is None:
        lead = _lead(costs, best, [name for name in others if costs[name] > costs[best]])
        return f"{best} is cheapest{lead and ', ' + lead}, but one sample cannot say which is best."
    level = [name for name in others if (difference(name, best).low or 0) <= 0]
    lead = _lead(costs, best, [name for name in others if name not in level])
    if not level:
        return f"{best} wins: it costs {lead}."
    tied = f"These draws cannot separate {listed([best, *level])}"
    if all(difference(name, best) == (0, 0, 0) for name in level):
        tied = f"{listed([best, *level])} tie on every draw"
    return f"{tied}; {best} costs {lead}." if lead else f"{tied}."


def exact_verdict(costs: dict[str, float], kind: str = "exact") -> str:
    least = min(costs.values())
    level = [
        name for name, cost in costs.items() if cost <= least * (1 + _SOLVERS_PRECISION) + 1e-12
    ]
    lead = _lead(costs, level[0], [name for name in costs if name not in level])
    subject = f"{listed(level)} tie" if len(level) > 1 else f"{level[0]} wins"
    if len(costs) == 1:
        return f"{level[0]} has an {kind} cost of {amount(least)}."
    return f"{subject} with an {kind} cost of {amount(least)}{lead and ', ' + lead}."


def _lead(costs: dict[str, float], best: str, beaten: list[str]) -> str:
    """The lead over the nearest and the farthest of the `beaten`."""
    ranked = sorted(beaten, key=costs.__getitem__)
    phrases = []
    for name in dict.fromkeys(ranked[:1] + ranked[-1:]):
        saving = 1 - costs[best] / costs[name]
        phrases.append(f"{percent(saving) if saving >= 1e-4 else 'under 0.01%'} less than {name}")
    return listed(phrases)
