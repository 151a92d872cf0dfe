"""Replaying recorded demand and capacity against policies that have not seen them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from scenarios import Fit, InputError, Records
from scenarios.files import ScenarioLike, as_scenario
from scenarios.fitting.draft import Draft, Request
from scenarios.fitting.fit import completed
from scenarios.fitting.sources import FactsLike, Source, as_facts, as_records
from scenarios.notes import prefixed
from scenarios.properties import random_parts
from simulator.engines.world import World
from simulator.experiments.experiment import Experiment, Settings, finite_replications
from simulator.experiments.lineup import Policies, line_up
from simulator.experiments.vetting import check_independent
from simulator.output.notes import note
from simulator.output.wording import listed
from simulator.statistics.collector import Design
from simulator.statistics.sampling import sample
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.comparing.outcome import outcome_of
from simulator.studies.replay import before, check_unbroken, cut_to, held_out, recorded_world
from simulator.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure, FigureBase

_REPLICATIONS = 500
_NO_FITTING = (None, 1, None, None, "auto", None, None)


@dataclass(frozen=True, repr=False)
class Backtest(Comparison):
    """A `Comparison` on recorded demand: the result of `backtest`.

    Attributes
    ----------
    outcomes, notes
        As in a `Comparison`.
    replayed
        The `Records` that were replayed.
    fit
        The `Fit` that made the plan, or None if a plan was given.

    Examples
    --------
    >>> from acisim import backtest
    >>> result = backtest([4, 6, 7, 5, 3, 6, 5, 8, 4], "myopic", holdout=3)
    >>> len(result.replayed)
    3
    """

    replayed: Records
    fit: Fit | None
    _is_past = True

    @property
    def _period(self) -> str:
        return self.replayed.per

    def plot_trace(
        self, policy: str | None = None, replication: int = 1, *, figure: "FigureBase | None" = None
    ) -> "Figure":
        """Draw the replay by date, or its start if it is long. A catalogue's items are added up.

        Parameters
        ----------
        policy
            Its name. By default, the cheapest.
        replication
            Which run, counting from 1.
        figure
            A Matplotlib figure or subfigure to draw into. By default, a new one.
        """
        from simulator.figures.trajectory import plot_replay

        name = self._study.lineup.find(policy or self._best).name
        rank = ", the cheapest," if self._ranking.tied == [name] and len(self.outcomes) > 1 else ""
        title = f"{name}{rank} on {self.scenario.name}"
        if self.replayed.items:
            title += f", over all {len(self.scenario.nodes):,} items"
        if drawn := random_parts(self._study.world.actual):
            title += f", with one draw of {listed(drawn)}"
        table = self._traces.opening(self._study.lineup.find(name), replication)
        return plot_replay(table, self.replayed, title, figure=figure)

    def to_dict(self) -> dict[str, Any]:
        """What `acisim backtest --json` prints."""
        earlier = self.fit and self.fit.demand.to_dict()
        return {**super().to_dict(), "replayed": self.replayed.to_dict(), "planned_on": earlier}


def backtest(
    demand: Source,
    policies: Policies = None,
    *,
    capacity: Source | None = None,
    holdout: int | None = None,
    plan: ScenarioLike | None = None,
    season: int = 1,
    distribution: str | None = None,
    capacity_ratio: float | None = None,
    changes: Mapping[str, Any] | None = None,
    replications: int | None = None,
    seed: int = 0,
    engine: str = "auto",
    workers: int | None = None,
    trend: str = "auto",
    last: int | None = None,
    facts: FactsLike | None = None,
) -> Backtest:
    """Fit a plan to the earlier records, and replay the later ones against policies.

    Parameters
    ----------
    demand
        The history, as in `scenarios.fit`. That of a catalogue is replayed item by item.
    policies
        One or several, as in `compare`.
    capacity
        The supplier's history over the same periods, if there is one.
    holdout
        How many of the last records to replay. By default, a third.
    plan
        A scenario to use instead of fitting one. Every record is then replayed, from the plan's
        period 1.
    season, distribution, capacity_ratio, changes, trend, last, facts
        As in `scenarios.fit`.
    replications
        For whatever is random and has no records. By default 500, or 1 if nothing is.
    seed, engine, workers
        As in `compare`.

    Returns
    -------
    Backtest
        A comparison on the replayed records.

    Examples
    --------
    >>> from acisim import backtest
    >>> result = backtest([4, 6, 7, 5, 3, 6, 5, 8, 4], "myopic", holdout=3)
    >>> result.trace()["demand"].tolist()
    [5, 8, 4]
    """
    settings = Settings(replications, seed=seed, engine=engine, workers=workers)
    records = as_records(demand, "demand")
    records.check_limited()
    supply = None if capacity is None else as_records(capacity, "capacity")
    notes = [*records.notes, *(prefixed("Capacity: ", x) for x in (supply.notes if supply else ()))]
    if plan is None:
        if "periods" in (changes or {}):
            raise InputError("A backtest lasts as long as its records. Give --holdout instead.")
        if facts := as_facts(facts):  # They decide what an item is, in the replayed records too.
            records, facts = facts.matched(records)
        request = Request(season, distribution, trend, changes, last, None, capacity_ratio)
        split = len(records) - held_out(holdout, len(records), request.season)
        earlier, replayed = records[:split], records[split:]
        span = int(records.periods[-1] - earlier.periods[-1])
        request = replace(request, capacity=supply and before(supply, replayed), periods=span)
        draft = Draft(earlier, facts, request)
        if draft.records.items and not replayed.items:  # The facts have named the one history.
            replayed = replace(replayed, items=dict.fromkeys(draft.records.items, replayed))
        fit = completed(draft, draft.outlook)
        plan, first = fit.scenario, fit.demand.origin
        # The line-up adds those that the plan carries.
        notes += [warning for warning in fit.warnings if warning not in plan.caveats.warnings]
    elif (holdout, season, distribution, capacity_ratio, trend, last, facts) != _NO_FITTING:
        raise InputError(
            "With --plan nothing is fitted, so leave out --holdout, --season, --distribution, "
            "--capacity-ratio, --trend, --last and --facts."
        )
    else:
        plan, replayed, fit = as_scenario(plan).with_changes(changes or {}), records, None
        if bool(plan.nodes) != bool(records.items):
            raise InputError(
                "The plan is a network, so give each node's records with --each-item."
                if plan.nodes
                else "The plan is one link, so leave out --each-item."
            )
        first = int(records.periods[0])
    forecast_season = fit.demand.season if fit and fit.demand.forecast else None
    check_unbroken(replayed, first, plan, season=forecast_season)
    plan, length = cut_to(plan, len(replayed), notes if fit is None else [])
    world = World(plan, recorded_world(plan, replayed, supply, notes))

    if empty := sum(int(x.stocked_out.sum()) for x in replayed.items.values() or [replayed]):
        notes.append(note("replayed_stockouts", count=empty))
    if drawn := random_parts(world.actual):
        notes.append(note("drawn", parts=drawn))
    count = settings.replications or (finite_replications(world, _REPLICATIONS) if drawn else 1)
    settings = replace(settings, replications=count)
    lineup = line_up(world.plan, policies, settings.tuner(world))
    for policy in lineup.policies:
        check_independent(world, policy, settings.seed)
    design = Design(settings.seed, range(count), world.uncosted if world.horizon else 0, length)
    samples = [sample(world, policy, design, settings.runner) for policy in lineup.policies]
    outcomes = [
        outcome_of(world, policy, result, settings)
        for policy, result in zip(lineup.policies, samples, strict=True)
    ]
    experiment = Experiment(design, list(samples), [], [], None)
    notes += lineup.notes
    return Backtest(
        outcomes, notes, Study(world, lineup, settings, experiment), None, replayed, fit
    )
