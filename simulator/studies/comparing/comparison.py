"""The result of `compare`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any

from scenarios import InputError, properties
from simulator.findings.ranking import Ranking, rank
from simulator.output import advice, comparisons, networks
from simulator.output.advice import Step
from simulator.output.records import chosen, frame, record
from simulator.output.tables import TextTable
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate
from simulator.statistics.measures import by_replication
from simulator.studies.comparing import network, service_words
from simulator.studies.comparing.bound import Bound
from simulator.studies.comparing.outcome import Outcome
from simulator.studies.comparing.service import AtTarget
from simulator.studies.comparing.traces import Traces
from simulator.studies.result import StudyResult
from simulator.studies.study import Study

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure, FigureBase


@dataclass(frozen=True, repr=False)
class Comparison(StudyResult):
    """Policies simulated on common random numbers: the result of `compare`.

    `result["myopic"]` is one policy's `Outcome`. Iteration, `in` and `len` go by the names.

    Attributes
    ----------
    outcomes
        An `Outcome` for each policy, in the order given.
    notes
        Caveats, such as that a figure is approximate or unconverged.

    Examples
    --------
    >>> from acisim import compare
    >>> list(compare("peak-season", ["optimal", "myopic"]))
    ['optimal', 'myopic']
    """

    outcomes: list[Outcome]
    notes: list[str]
    _study: Study
    _bound: Bound | None
    # With a target, the built-in policies were set to just meet it, and the least stock wins.
    _service: AtTarget | None = field(default=None, kw_only=True)
    _is_past = False  # Whether the demand is that of records.

    def __getitem__(self, name: str) -> Outcome:
        return self.outcomes[self._study.lineup.policies.index(self._study.lineup.find(name))]

    def __iter__(self) -> Iterator[str]:
        return (outcome.name for outcome in self.outcomes)

    def __len__(self) -> int:
        return len(self.outcomes)

    @property
    def verdict(self) -> str:
        """Which policy to order by, and why. For a network, also where stock and savings lie."""
        return " ".join([super().verdict, *self._findings])

    def difference(self, policy: str, versus: str) -> Estimate:
        """One policy's cost less another's, on the same draws.

        Parameters
        ----------
        policy, versus
            The names of the two.

        Returns
        -------
        Estimate
            The intervals of all pairs hold together. It is undefined if either diverges.

        Examples
        --------
        >>> from acisim import compare
        >>> compare("peak-season").difference("myopic", "optimal").low > 0
        True
        """
        if self[policy].diverges or self[versus].diverges:
            return Estimate()
        differences = self._study.samples[policy].cost - self._study.samples[versus].cost
        return intervals.mean(differences, self._study.paired_confidence)

    def summary(self, *measures: str) -> "pd.DataFrame":
        """The policies' figures as one table.

        Parameters
        ----------
        *measures
            The columns wanted, each with its interval. By default, all.

        Returns
        -------
        DataFrame
            One row for each policy.

        Examples
        --------
        >>> from acisim import compare
        >>> list(compare("peak-season", "myopic").summary("exact_cost", "fill_rate"))
        ['exact_cost', 'fill_rate', 'fill_rate_low', 'fill_rate_high']
        """
        table = frame(outcome.to_dict() for outcome in self.outcomes)
        return chosen(table.rename(columns={"name": "policy"}).set_index("policy"), measures)

    def by_node(self, *measures: str) -> "pd.DataFrame":
        """A network's figures for each node.

        Parameters
        ----------
        *measures
            The columns wanted, each with its interval. By default, all those of `NodeMeasures`.

        Returns
        -------
        DataFrame
            Indexed by policy and node. A policy that diverges has no rows.

        Examples
        --------
        >>> from acisim import compare
        >>> compare("beer-game", "anchoring").by_node("cost")["cost"].tolist()
        [742.5, 962.5, 695.0, 299.0]
        """
        rows = ({"policy": o.name, **record(node)} for o in self._with_nodes() for node in o.nodes)
        table = frame(rows).rename(columns={"name": "node"})
        return chosen(table.set_index(["policy", "node"]), measures)

    def replications(self, *measures: str) -> "pd.DataFrame":
        """Each replication's own figures, for statistics of your own.

        Parameters
        ----------
        *measures
            The columns wanted. By default `cost`, and the other `Measures` that one run has.

        Returns
        -------
        DataFrame
            Indexed by policy and replication, which counts from 1 as in `trace`. All policies met
            the same draws in a replication, so pair them by it. One that diverges has no rows.

        Examples
        --------
        >>> from acisim import compare
        >>> costs = compare("peak-season").replications()["cost"].unstack("policy")
        >>> bool((costs["myopic"] - costs["optimal"]).mean() > 100)
        True
        """
        import pandas as pd

        is_one_run = self._study.design.batches > 1
        tables = {
            name: pd.DataFrame(by_replication(self._study.world, sample, is_one_run=is_one_run))
            for name, sample in self._study.samples.items()
        }
        if not tables:
            raise InputError("Every policy diverges, so no replication has figures.")
        for table in tables.values():
            table.index += 1
        return chosen(pd.concat(tables, names=["policy", "replication"]), measures)

    def differences(self) -> "pd.DataFrame":
        """A DataFrame with the difference in cost for each pair of policies."""
        table = frame(self._differences())
        return table.set_index(["policy", "versus"]) if len(table) else table

    def service_curves(self) -> "pd.DataFrame":
        """With a `fill_rate`, the stock that each policy needs for fill rates around it.

        Returns
        -------
        DataFrame
            Indexed by policy: `fill_rate` and `average_stock` at each setting that was tried, on
            the draws that set it. The first call tries some more settings.

        Examples
        --------
        >>> from acisim import compare
        >>> list(compare("peak-season", "heuristic", fill_rate=0.95).service_curves())
        ['fill_rate', 'average_stock']
        """
        if self._service is None:
            raise InputError("Only a comparison at a service target has this. Give it a fill_rate.")
        return self._service.curves()

    def trace(self, policy: str | None = None, replication: int = 1) -> "pd.DataFrame":
        """One of the replications behind the figures, period by period.

        Parameters
        ----------
        policy
            Its name. By default, the first.
        replication
            Which run, counting from 1.

        Returns
        -------
        DataFrame
            One row a period, as from `simulator.trace`.

        Examples
        --------
        >>> from acisim import compare
        >>> len(compare("peak-season").trace("myopic", replication=3))
        6
        """
        return self._traces.trace(self._study.lineup.find(policy), replication)

    def events(self, policy: str | None = None, replication: int = 1) -> "pd.DataFrame":
        """One of the replications behind the figures, event by event.

        Parameters
        ----------
        policy
            Its name. By default, the first.
        replication
            Which run, counting from 1.

        Returns
        -------
        DataFrame
            One row an event, as from `simulator.events`.

        Examples
        --------
        >>> from acisim import compare
        >>> log = compare("peak-season").events("myopic", replication=3)
        """
        return self._traces.events(self._study.lineup.find(policy), replication)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim run --json` prints."""
        world, bound = self._study.world, self._bound
        load = properties.utilisation(world.actual)
        facts = {
            "actual": None if world.actual == world.plan else world.actual.to_dict(),
            "precision_reached": self._study.experiment.precision_reached,
            "utilisation": load if load < float("inf") else None,
            "policies": [outcome.to_dict() for outcome in self.outcomes],
            "differences": self._differences(),
            "lower_bound": bound and {**bound.cost._asdict(), "is_estimate": bound.is_estimate},
            **({"service_target": self._service.to_dict()} if self._service else {}),
        }
        return self._json(facts)

    def plot(self, *, figure: "FigureBase | None" = None) -> "Figure":
        """Draw each policy's cost and fill rate or, with a `fill_rate`, `service_curves`.

        Parameters
        ----------
        figure
            A Matplotlib figure or subfigure to draw into. By default, a new one.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from acisim import compare
        >>> figure = compare("peak-season").plot()
        """
        from simulator.figures.comparison import plot_comparison
        from simulator.figures.service import plot_service

        if self._service:
            curves, target = self.service_curves(), self._service.target
            return plot_service(curves, self.summary(), target, self.scenario, figure=figure)
        label = f"Cost {self._money.span} {self._currency}".strip()
        ranked = self.summary().loc[list(dict.fromkeys([*self._ranking.costs, *self]))]
        confidence = self._study.settings.confidence
        return plot_comparison(ranked, self.scenario, confidence, label, figure=figure)

    def plot_trace(
        self, policy: str | None = None, replication: int = 1, *, figure: "FigureBase | None" = None
    ) -> "Figure":
        """Draw one replication's supply, demand and stock. A long one is cut around a shortage.

        Parameters
        ----------
        policy
            Its name. By default, the first.
        replication
            Which run, counting from 1.
        figure
            A Matplotlib figure or subfigure to draw into. By default, a new one.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from acisim import compare
        >>> figure = compare("peak-season").plot_trace("myopic")
        """
        from simulator.figures.trajectory import plot_network_trace, plot_trace

        rule = self._study.lineup.find(policy)
        table, marks = self._traces.around_shortage(rule, replication)
        title = f"{rule.name} on {self.scenario.name}, replication {replication}"
        if self.scenario.nodes:
            return plot_network_trace(self.scenario.network, table, title, marks, figure=figure)
        return plot_trace(table, title, marks=marks, figure=figure)

    def plot_network(
        self, policy: str | None = None, *, figure: "FigureBase | None" = None
    ) -> "Figure":
        """Draw a network, with each node's mean stock and fill rate.

        Parameters
        ----------
        policy
            Its name. By default, the one that the verdict leads with.
        figure
            A Matplotlib figure or subfigure to draw into. By default, a new one.

        Returns
        -------
        Figure
            A large network has names without figures, and a dot for every node.

        Examples
        --------
        >>> from acisim import compare
        >>> figure = compare("beer-game", "anchoring").plot_network()
        """
        from simulator.figures.network import plot_network

        self._with_nodes(policy)
        name = policy or self._best
        title = f"{self.scenario.name}: stock and service under {name}"
        return plot_network(self.scenario.network, self.by_node().xs(name), title, figure=figure)  # type: ignore[arg-type]

    def plot_bullwhip(
        self, policy: str | None = None, replication: int = 1, *, figure: "FigureBase | None" = None
    ) -> "Figure":
        """Draw the orders up a chain or, in another network, up its busiest route.

        Parameters
        ----------
        policy
            Its name. By default, the one with the highest bullwhip ratio at any node, set against
            the cheapest or, if that is the same, the one with the lowest.
        replication
            Which run, counting from 1.
        figure
            A Matplotlib figure or subfigure to draw into. By default, a new one.

        Returns
        -------
        Figure
            That run's orders at each node after any warm-up, and every policy's bullwhip ratios.

        Examples
        --------
        >>> from acisim import compare
        >>> figure = compare("beer-game", "anchoring").plot_bullwhip()
        """
        from simulator.figures.bullwhip import most_unlike, plot_bullwhip

        ratios = {
            x.name: tuple(node.bullwhip_ratio for node in x.nodes) for x in self._with_nodes()
        }
        names = [outcome.name for outcome in self._with_nodes(policy)]
        traces = {
            name: self._traces.after_warmup(self._study.lineup.find(name), replication)
            for name in most_unlike({name: ratios[name] for name in names}, self._best)
        }
        under = " and ".join(traces)
        title = f"{self.scenario.name}: orders under {under}, replication {replication}"
        return plot_bullwhip(self.scenario.network, traces, ratios, title, figure=figure)

    def plot_warmup(self, *, figure: "FigureBase | None" = None) -> "Figure":
        """Draw Welch's plot: the pilot runs' smoothed cost by period, with the warm-up marked.

        Parameters
        ----------
        figure
            A Matplotlib figure or subfigure to draw into. By default, a new one.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from acisim import compare
        >>> figure = compare("outages", "myopic", replications=2).plot_warmup()
        """
        from simulator.figures.trajectory import plot_welch

        if self._study.world.horizon:
            raise InputError('Only the long run has a warm-up. Set periods to "infinite".')
        pilots = zip(self.outcomes, self._study.experiment.pilots, strict=True)
        costs = {outcome.name: pilot.costs for outcome, pilot in pilots}
        return plot_welch(costs, self._study.design.warmup, self.scenario.cycle, figure=figure)

    @property
    def _traces(self) -> Traces:
        return Traces(self._study)

    @cached_property
    def _ranking(self) -> Ranking:
        running = [each for each in self.outcomes if not each.diverges]
        return rank(
            {each.name: each.cost for each in running},
            {each.name: each.exact_cost for each in running if each.exact_cost is not None},
            self.difference,
            [each.name for each in running if not each.converged],
        )

    @property
    def _best(self) -> str:
        """The policy that the verdict leads with, or the first if all diverge."""
        if self._service:
            return self._service.ranked[0].name
        if not self._ranking.costs:
            return self.outcomes[0].name
        return self._steps()[0].policy or self._ranking.best

    @cached_property
    def _findings(self) -> list[str]:
        """What a network's costs show, unless some figures are unconverged."""
        # Policies at a target were not set to keep costs low, and one history proves little.
        if len(self.scenario.network) == 1 or self._service or self._is_past:
            return []
        if self._ranking.unconverged or not self._ranking.costs:
            return []
        return network.findings(self._study, [self[name] for name in self._ranking.costs])

    def _steps(self) -> list[Step]:
        if self._service:
            return [service_words.choice(self._service)]
        ranking, measures = self._ranking, {each.name: each.measures for each in self.outcomes}
        if self._study.settings.objective == "cvar" and ranking.costs and not ranking.unconverged:
            choice = advice.on_tails(ranking, measures, self._study.settings.tail, self._money)
            return [choice, *advice.on_rivals(ranking, measures)]
        return advice.on_costs(ranking, measures, self._money, is_past=self._is_past)

    def _tables(self) -> list[TextTable]:
        facts, money = self.to_dict(), self._money
        if self._service:
            main = service_words.table(self._service, money)
        elif self._is_past:
            main = comparisons.replay(facts, money)
        else:
            main = comparisons.costs(facts, self._ranking, money)
        return [main, *comparisons.suppliers(facts, money)]

    def _details(self) -> list[TextTable]:
        facts, money = self.to_dict(), self._money
        return comparisons.details(facts, money) + networks.by_node(facts["policies"], money)

    def _with_nodes(self, policy: str | None = None) -> list[Outcome]:
        """The outcome of `policy`, or all, as far as they have figures by node."""
        if not self.scenario.nodes:
            raise InputError("Only a network has figures by node, and this scenario is one link.")
        asked = self.outcomes if policy is None else [self[policy]]
        if all(outcome.diverges for outcome in asked):
            raise InputError(f"{policy or 'Every policy'} diverges, so it has no figures by node.")
        return [outcome for outcome in asked if outcome.nodes]

    def _differences(self) -> list[dict[str, Any]]:
        return [
            {"policy": name, "versus": other, "difference": self.difference(name, other)._asdict()}
            for other, name in combinations(self, 2)
        ]
