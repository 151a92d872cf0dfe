"""What announcements are worth where the optimum is unknown: `lookahead` at each ACI horizon."""

from typing import Any

import numpy as np

from policies import Lookahead, NoAci
from policies.contract import kind_of
from scenarios import InputError, Scenario, properties
from scenarios.runtime import progress
from scenarios.runtime.jit import cores
from simulator.engines.world import World
from simulator.experiments.experiment import Settings, run_experiment, unconverged
from simulator.experiments.lineup import Lineup, ready
from simulator.statistics import intervals
from simulator.statistics.sampling import Sample
from simulator.studies.solving.value_of_aci import Horizon, longest_useful

_MOST_HORIZONS = 6  # Each is tuned and simulated, so a long curve is sampled.


def with_simulated(plan: Scenario, lineup: Lineup, solved: list[Horizon]) -> list[dict[str, Any]]:
    """The `solved` horizons, then longer ones as savings over `no-aci` on the same draws."""
    rows: list[dict[str, Any]] = [
        each._asdict() | {"is_simulated": False, "value_low": None, "value_high": None}
        for each in solved
    ]
    if len(solved) > plan.aci_horizon:
        return rows
    properties.check_stable(plan)
    later = list(range(max(1, len(solved)), longest_useful(plan) + 1))
    if len(later) > _MOST_HORIZONS:
        later = sorted({round(x) for x in np.geomspace(later[0], later[-1], _MOST_HORIZONS)})
    settings, samples = Settings(), {}
    with progress.task("Simulating the value of ACI", 1 + len(later)) as advance:
        for horizon in (0, *later):
            samples[horizon], settings = _simulate(plan, horizon, lineup, settings)
            advance(1)
    blind = samples[0].cost
    for horizon in later if solved else samples:
        costs = samples[horizon].cost
        saving = intervals.ratio(blind - costs, blind, settings.confidence)
        row = Horizon(horizon, float(costs.mean()), saving.mean, is_estimate=True)._asdict()
        rows.append(
            row | {"is_simulated": True, "value_low": saving.low, "value_high": saving.high}
        )
    return rows


def _simulate(
    plan: Scenario, horizon: int, lineup: Lineup, settings: Settings
) -> tuple[Sample, Settings]:
    """Also returns the settings that give other horizons the same periods."""
    kind = Lookahead if horizon else NoAci
    is_own = horizon in (0, plan.aci_horizon)
    shorter = plan if is_own else plan.with_changes({"aci_horizon": horizon})
    prepared = (each for each in lineup.policies if is_own and kind_of(each) is kind)
    policy = next(prepared, None) or ready(kind(), shorter, cores())
    experiment = run_experiment(World(shorter), [policy], settings)
    (sample,), design = experiment.samples, experiment.design
    if sample is None or unconverged([policy], experiment):
        raise InputError(
            f"The value of ACI cannot be simulated here: at an ACI horizon of {horizon}, the cost "
            f"of {kind.name} does not settle. Try a finite number of periods."
        )
    if plan.horizon:
        return sample, Settings(replications=len(design.replications))
    return sample, Settings(length=design.length, warmup=design.warmup)
