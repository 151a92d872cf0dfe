"""The least cost with and without announcements, and with and without the backup supplier."""

from contextlib import suppress

import numpy as np

from policies import Lookahead, NoPlanError, Optimal, Policy
from policies.evaluation.exact_cost import evaluate
from scenarios import DivergenceError, Scenario, properties
from scenarios.pmf import Floats
from scenarios.runtime.jit import cores
from simulator.engines.world import World
from simulator.experiments.experiment import Settings, run_experiment, unconverged
from simulator.experiments.lineup import Lineup, ready
from simulator.findings.remedies import Remedies, Remedy
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate

Case = tuple[bool, bool]  # Whether there are announcements, and whether there is a backup.


def remedies(plan: Scenario, lineup: Lineup) -> Remedies:
    """Exact if every optimum is known. Otherwise all are simulated, on the same draws."""
    heeded = (False, True) if properties.announcements_matter(plan) else (False,)
    cases = [(announced, backup) for backup in (False, True) for announced in heeded]
    best: dict[Case, tuple[Scenario, Policy]] = {}
    for announced, backup in cases:
        # A backup that ships nothing leaves a finite run's costed periods as they are.
        changes = {} if backup else {"backup.capacity": 0}
        own = plan.with_changes(changes | ({} if announced else {"aci_horizon": 0}))
        with suppress(DivergenceError):
            best[announced, backup] = own, (own == plan and lineup.first(Optimal)) or _best(own)

    exact = {}
    if not any(policy._why_inexact for _, policy in best.values()):
        exact = {case: evaluate(policy, own, own).exact for case, (own, policy) in best.items()}
    if exact and None not in exact.values():
        return _found(cases, {case: np.array([x]) for case, x in exact.items()}, is_exact=True)
    costs, is_converged, design = {}, True, None
    for case, (own, policy) in best.items():
        experiment = run_experiment(World(own), [policy], Settings(), like=design)
        design = experiment.design
        is_converged &= not unconverged([policy], experiment)
        if sample := experiment.samples[0]:
            costs[case] = sample.cost
    return _found(cases, costs, is_exact=False)._replace(is_converged=is_converged)


def _best(plan: Scenario) -> Policy:
    properties.check_stable(plan)
    try:
        return ready(Optimal(), plan, cores())
    except NoPlanError as error:  # Its table is too large.
        policy = ready(Lookahead(), plan, cores())
        policy._why_inexact = str(error)
        return policy


def _found(cases: list[Case], costs: dict[Case, Floats], *, is_exact: bool) -> Remedies:
    base, confidence = next(iter(costs.values()), None), Settings().confidence
    rows, overlap = [], Estimate()
    for case in cases:
        cost = saving = Estimate()
        if case in costs and base is not None:
            cost = intervals.mean(costs[case], confidence)
            if costs[case] is not base:
                saving = intervals.ratio(base - costs[case], base, confidence)
        rows.append(Remedy(*case, cost, saving))
    if len(costs) == 4:
        neither, announced, bought, both = costs.values()
        overlap = intervals.ratio(neither - announced - bought + both, neither, confidence)
    return Remedies(rows, is_exact, overlap=overlap)
