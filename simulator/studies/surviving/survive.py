"""The time to survive the loss of each supplier (Simchi-Levi and others, 2015), by simulation."""

from dataclasses import replace

import numpy as np

from policies import Lookahead
from scenarios import DivergenceError, InputError
from scenarios.files import ScenarioLike
from scenarios.notes import kind_of
from scenarios.pmf import in_whole_cycles
from scenarios.runtime import progress
from scenarios.table import checked, number
from simulator.engines.world import World
from simulator.experiments.actor_specs import ActorsLike
from simulator.experiments.experiment import Settings
from simulator.experiments.lineup import Policies
from simulator.findings.survival import worst_first
from simulator.output.notes import note
from simulator.studies.study import checked_world, study_of_plan
from simulator.studies.surviving.shutdowns import Shutdowns
from simulator.studies.surviving.survival import Survival

_MOST_STARTS = 13


def survive(
    scenario: ScenarioLike,
    policies: Policies = None,
    *,
    start: int | None = None,
    actors: ActorsLike = None,
    replications: int | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    engine: str = "auto",
    workers: int | None = None,
) -> Survival:
    """Shut each node and the outside supplier in turn, and see how long customers are served.

    The time to survive is the longest unannounced shutdown whose extra unmet demand averages under
    a tenth of one period's demand of the customers below the node.

    Parameters
    ----------
    scenario
        The plan: a `Scenario`, a file's path, or a built-in's name.
    policies
        One or several, as in `compare`. The verdict is on the first. By default, `lookahead`.
    start
        In a finite run, the period in which a shutdown begins. By default, the first that has
        stock in place and could have had a full warning. The long run averages over a season.
    actors
        Your own `Supplier`, `Pipeline` or `Customers`, as in `compare`.
    replications
        The most runs for each length of shutdown. Fewer are taken if they settle it.
    seed, confidence, engine, workers
        As in `compare`.

    Returns
    -------
    Survival
        Each time to survive, and the loss over each `recovery_time`, the largest first.

    Examples
    --------
    >>> from acisim import Constant, Scenario, survive
    >>> costs = {"holding": 1, "backorder": 9}
    >>> shop = Scenario(periods="infinite", demand=Constant(10), costs=costs)
    >>> survive(shop, "base-stock:level=40").to_dict()["nodes"][0]["time_to_survive"]
    3
    """
    settings = Settings(
        replications, seed=seed, confidence=confidence, engine=engine, workers=workers
    )
    calm = checked_world(scenario, settings, actors)
    plan = calm.plan
    if start is not None:
        if not plan.horizon:
            raise InputError("start applies to a finite run, and this is the long run. Drop it.")
        start = checked("start", start, number(1, plan.horizon, whole=True))

    # This short run vets users' code, and finds how long the system takes to settle.
    brief = replace(settings, replications=2, length=None if plan.horizon else 1)
    planned = study_of_plan(calm, Lookahead.name if policies is None else policies, brief)
    planned, rules = replace(planned, settings=settings), planned.lineup.policies
    if endless := [policy.name for policy in rules if policy.name not in planned.samples]:
        raise DivergenceError(
            f"Under {endless[0]!r} stock or backlog grows without end even with no shutdown, so it "
            "has no time to survive."
        )
    starts = [start] if start else _starts(calm, planned.design.warmup)

    recovery_times: dict[int | None, int | None] = {None: plan.recovery_time}
    recovery_times |= {k: node.recovery_time for k, node in enumerate(plan.nodes.values())}
    exposures, runs = {}, []
    with progress.task("Shutdowns", len(recovery_times) * len(rules)) as advance:
        for policy in rules:
            shutdowns, by_node = Shutdowns(planned, policy, starts), []
            for node, recovery_time in recovery_times.items():
                with progress.listening(None):
                    by_node.append(shutdowns.exposure(node, recovery_time))
                advance(1)
            exposures[policy.name] = worst_first(by_node)
            runs.append(shutdowns.runs)

    notes = planned.notes + [x for x in planned.experiment.notes if kind_of(x) == "unsettled"]
    close = [each.is_close for by_node in exposures.values() for each in by_node]
    if sum(close) > len(close) / 2:
        notes.append(note("rough_survival", runs=max(runs)))
    return Survival(notes, planned, exposures, starts, max(runs))


def _starts(calm: World, warmup: int) -> list[int]:
    """The periods in which shutdowns begin."""
    plan, filling = calm.plan, calm.longest_lead_time + 1
    if plan.horizon:
        has_stock = any(point.opening_position > 0 for point in calm.network)
        return [min(1 + calm.window + (0 if has_stock else filling), (plan.horizon + 1) // 2)]
    settled = in_whole_cycles(max(warmup, filling) + calm.window + 2, plan.cycle)
    offsets = np.linspace(0, plan.cycle, min(plan.cycle, _MOST_STARTS), endpoint=False)
    return [settled + 1 + int(offset) for offset in offsets]
