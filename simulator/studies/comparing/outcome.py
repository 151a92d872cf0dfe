"""What a comparison found for each policy."""

from typing import Any, NamedTuple

from policies.rule import Rule
from simulator import engine_choice
from simulator.engines.world import World
from simulator.experiments.experiment import Settings
from simulator.output.records import record
from simulator.output.tables import TextTable, as_html
from simulator.output.wording import DIVERGES, amount, percent_with_margin, printable, with_margin
from simulator.statistics.by_node import NodeMeasures, measure_nodes
from simulator.statistics.intervals import Estimate
from simulator.statistics.measures import SHARES, Measures, measure, reported
from simulator.statistics.sampling import Sample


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
    converged
        False if its simulated figures cannot be trusted. A note then says why.

    Examples
    --------
    >>> from acisim import compare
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
    converged: bool = True

    @property
    def cost(self) -> Estimate:
        """The simulated cost, with its interval."""
        return self.measures.cost

    def to_dict(self) -> dict[str, Any]:
        """This policy's entry in the JSON of `acisim run`."""
        measures = record(self.measures)
        return {
            "name": self.name,
            "exact_cost": self.exact_cost,
            **{name: measures[name] for name in reported(self.measures)},
            "gap_to_bound": self.gap_to_bound._asdict(),
            "batch_correlation": self.batch_correlation,
            "diverges": self.diverges,
            "converged": self.converged,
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
                rows.append(
                    [name, (percent_with_margin if name in SHARES else with_margin)(figure)]
                )
        table = TextTable("Measures", ["Measure", "Simulated"], rows)
        return as_html(f"{self._headline()}.", [], [table] if rows else [])

    def _headline(self) -> str:
        if self.diverges:
            return f"{self.name} {DIVERGES}"
        exact = "" if self.exact_cost is None else f" (exactly {amount(self.exact_cost)})"
        service = percent_with_margin(self.measures.fill_rate)
        return f"{self.name} costs {with_margin(self.cost)}{exact}, at a fill rate of {service}"


def outcome_of(world: World, policy: Rule, sample: Sample | None, settings: Settings) -> Outcome:
    """What the simulation alone says of a policy. Without a sample, it diverges."""
    by_node = sample.nodes if sample and world.is_network else None
    measures = measure(world, sample, settings.confidence, settings.tail) if sample else Measures()
    return Outcome(
        nodes=() if by_node is None else tuple(measure_nodes(world, by_node, settings.confidence)),
        name=policy.name,
        engine=engine_choice.resolve(settings.engine, policy, world.actors),
        parameters=dict(policy.parameters),
        diverges=sample is None,
        measures=measures,
    )
