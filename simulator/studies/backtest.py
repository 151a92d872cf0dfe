"""Replaying recorded demand and capacity against policies that have not seen them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import scenarios
from scenarios import Announcements, Constant, Fit, InputError, Records, Scenario, limits
from scenarios.distributions import Distribution
from scenarios.files import ScenarioLike, as_scenario
from scenarios.fitting.fit import Source, as_records, is_aligned, same_period
from scenarios.table import checked, number
from simulator.engines.world import World
from simulator.experiments.experiment import Experiment, Settings
from simulator.experiments.lineup import Policies, line_up
from simulator.output.tables import TextTable
from simulator.output.wording import amount, counted, listed
from simulator.statistics.collector import Design
from simulator.statistics.sampling import sample
from simulator.studies.comparing import tables
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.comparing.outcome import outcome_of

_REPLICATIONS = 500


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
    >>> from simulator import backtest
    >>> result = backtest([4, 6, 7, 5, 3, 6, 5, 8, 4], "myopic", holdout=3)
    >>> len(result.replayed)
    3
    """

    replayed: Records
    fit: Fit | None

    @property
    def verdict(self) -> str:
        """Which policy was cheapest on these records."""
        costs = {each.name: each.cost.mean or 0.0 for each in self.outcomes}
        least = min(costs.values())
        if len(costs) == 1:
            return f"On these records {self.outcomes[0].name} costs {amount(least)}."
        best = [name for name, cost in costs.items() if cost <= least * (1 + 1e-12)]
        if self.outcomes[0].cost.low is not None:
            level = (name for name in costs if (self.difference(name, best[0]).low or 0) <= 0)
            best += [name for name in level if name not in best]
        lead = f"{listed(best)} {'are level' if len(best) > 1 else 'is cheapest'}"
        return (
            f"On these records {lead}, at {amount(least)}. Other records may rank them otherwise."
        )

    def to_dict(self) -> dict[str, Any]:
        """What `acisim backtest --json` prints."""
        earlier = self.fit and self.fit.demand.to_dict()
        return {**super().to_dict(), "replayed": self.replayed.to_dict(), "planned_on": earlier}

    def _tables(self) -> list[TextTable]:
        return [tables.replay(self.to_dict())]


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
) -> Backtest:
    """Fit a plan to the earlier records, and replay the later ones against policies.

    Parameters
    ----------
    demand
        The history, as in `scenarios.fit`.
    policies
        One or several, as in `compare`.
    capacity
        The supplier's history over the same periods, if there is one.
    holdout
        How many of the last records to replay. By default, a third.
    plan
        A scenario to use instead of fitting one. Every record is then replayed, from the plan's
        period 1.
    season, distribution, capacity_ratio, changes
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
    >>> from simulator import backtest
    >>> result = backtest([4, 6, 7, 5, 3, 6, 5, 8, 4], "myopic", holdout=3)
    >>> result.trace()["demand"].tolist()
    [5, 8, 4]
    """
    settings = Settings(replications, seed=seed, engine=engine, workers=workers)
    records = as_records(demand, "demand")
    records.check_limited()
    supply = None if capacity is None else as_records(capacity, "capacity")
    notes = [*records.notes, *(f"Capacity: {note}" for note in (supply.notes if supply else ()))]
    if plan is None:
        if "periods" in (changes or {}):
            raise InputError("A backtest lasts as long as its records. Give --holdout instead.")
        split = len(records) - _holdout(holdout, len(records), season)
        earlier, replayed = records[:split], records[split:]
        fit = scenarios.fit(
            earlier,
            season=season,
            distribution=distribution,
            capacity=supply and _before(supply, replayed),
            capacity_ratio=capacity_ratio,
            changes=changes,
        )
        plan, first = fit.scenario, fit.demand.origin
        # The line-up adds those that the plan carries.
        notes += [warning for warning in fit.warnings if warning not in plan.caveats.warnings]
    elif (holdout, season, distribution, capacity_ratio) != (None, 1, None, None):
        raise InputError(
            "With --plan nothing is fitted, so leave out --holdout, --season, --distribution and "
            "--capacity-ratio."
        )
    else:
        plan, replayed, fit = as_scenario(plan).with_changes(changes or {}), records, None
        if plan.nodes:
            raise InputError("A backtest does not take a network yet. Give a plan of one link.")
        first = int(records.periods[0])
    _check_unbroken(replayed, first, plan)
    plan, length = _cut_to(plan, len(replayed), notes if fit is None else [])
    world = World(plan, _recorded_world(plan, replayed, supply))
    return _replay(world, length, policies, settings, notes, replayed, fit)


def _holdout(holdout: int | None, size: int, season: int) -> int:
    if size < 2:
        raise InputError("A backtest needs records to plan on and records to replay. Give more.")
    if holdout is None:
        # Where it can, the default leaves the two seasons that a fit needs.
        spare = size - 2 * checked("season", season, number(1, limits.PERIODS, whole=True))
        return max(1, min(size // 3, spare, limits.PERIODS))
    return int(checked("holdout", holdout, number(1, size - 1, whole=True)))


def _places(supply: Records, replayed: Records) -> list[int]:
    """The numbers of the replayed periods in the capacity history."""
    if not is_aligned(replayed, supply) and (supply.spacing or replayed.spacing):
        raise InputError("Only one of the histories has dates. Give dates to both, or to neither.")
    return [same_period(period, replayed, supply) for period in replayed.periods.tolist()]


def _before(supply: Records, replayed: Records) -> Records:
    earlier = supply[: int(np.searchsorted(supply.periods, _places(supply, replayed[:1])[0]))]
    if not earlier:
        start = replayed.label(replayed.periods[0])
        raise InputError(f"Capacity has no records before {start} to plan on. Lower --holdout.")
    return earlier


def _check_unbroken(replayed: Records, first: int, plan: Scenario) -> None:
    """Closing up a gap is harmless, unless it puts the plan's season out of step."""
    expected = first + np.arange(len(replayed))
    if plan.cycle > 1 and (slipped := (replayed.periods - expected) % plan.cycle > 0).any():
        after = replayed.label(replayed.periods[np.argmax(slipped)])
        raise InputError(
            f"Records are missing before {after}, which would put the season out of step. Fill "
            "them in, count them with --missing zero, or replay only what follows with --holdout."
        )


def _cut_to(plan: Scenario, size: int, notes: list[str]) -> tuple[Scenario, int]:
    """The plan that lasts as long as the records, and the number of periods that it measures."""
    # A finite run goes on until its last order arrives; a long run always looks n periods ahead.
    beyond = plan.mean_lead_time if plan.horizon else plan.aci_horizon
    if size > limits.PERIODS:
        raise InputError(f"At most {limits.PERIODS:,} records can be replayed, not {size:,}.")
    if size <= beyond:
        cause = "lead time" if plan.horizon else "ACI horizon"
        raise InputError(
            f"There is too little to replay: {counted(size, 'record')}, and the {cause} is "
            f"{beyond}. Give more records, or a larger --holdout."
        )
    length = size - beyond
    if plan.horizon is None:
        notes.append(f"Costs average the first {counted(length, 'period')}, with no warm-up.")
    elif plan.horizon != length:
        notes.append(f"To match the records, the plan's periods were set to {length:,}.")
        plan = plan.with_changes({"periods": length})
    return plan, length


def _recorded_world(plan: Scenario, replayed: Records, supply: Records | None) -> dict[str, Any]:
    # In the long run a schedule repeats, and is padded to repeat together with the seasons.
    size = len(replayed) + (0 if plan.horizon else -len(replayed) % plan.cycle)
    actual: dict[str, Any] = {"demand": Constant(value=np.resize(replayed.units, size).tolist())}
    if supply is not None:
        places = _places(supply, replayed)
        if (absent := ~np.isin(places, supply.periods)).any():
            raise InputError(
                f"Capacity has no record for {replayed.label(replayed.periods[np.argmax(absent)])}"
                ", which is to be replayed. Give both histories for the same periods."
            )
        rows = np.searchsorted(supply.periods, places)
        schedule = Constant(value=np.resize(supply.units[rows], size).tolist())
        actual["capacity"] = "unlimited" if np.isinf(supply.quantities[rows]).all() else schedule
    # The records already hold whatever a shock did to them.
    undone = dict.fromkeys(actual, 1)
    return {**actual, "shocks": [{**shock.to_dict(), **undone} for shock in plan.shocks]}


def _still_random(actual: Scenario) -> list[str]:
    lead_time = actual.lead_time
    parts = {
        "capacity": actual.capacity is not None and actual.capacity.is_random,
        "lead time": isinstance(lead_time, Distribution) and lead_time.is_random,
        "yield": actual.yield_rate < 1,
        "announcements": actual.announcements != Announcements(),
    }
    return [name for name, is_random in parts.items() if is_random]


def _replay(
    world: World,
    length: int,
    policies: Policies,
    settings: Settings,
    notes: list[str],
    replayed: Records,
    fit: Fit | None,
) -> Backtest:
    drawn = _still_random(world.actual)
    count = settings.replications or (_REPLICATIONS if drawn else 1)
    settings = replace(settings, replications=count)
    if drawn:
        notes.append(f"Drawn from the plan, for want of records: {listed(drawn)}.")
    lineup = line_up(world.plan, policies, settings.runner.workers)
    uncounted = world.plan.mean_lead_time if world.horizon else 0
    design = Design(settings.seed, range(count), uncounted, length)
    samples = [sample(world, policy, design, settings.runner) for policy in lineup.policies]
    outcomes = [
        outcome_of(world, policy, result, settings)
        for policy, result in zip(lineup.policies, samples, strict=True)
    ]
    experiment = Experiment(design, list(samples), [], [], None)
    notes += lineup.notes
    return Backtest(outcomes, notes, world, lineup, settings, experiment, None, replayed, fit)
