"""What announcements and a backup are worth: the plan's least cost with and without them."""

from contextlib import suppress
from typing import Any

import numpy as np

from scenarios import DivergenceError, InputError, Scenario, properties
from simulator.experiments.experiment import Settings
from simulator.experiments.lineup import Lineup
from simulator.findings.worth import Cost, Remedies, Worth, worth
from simulator.statistics import intervals
from simulator.statistics.intervals import Estimate
from simulator.studies.solving import least_costs
from simulator.studies.solving.least_costs import Key

# Whether each has announcements, and whether it has the backup.
_REMEDIES = {
    "neither": (False, False),
    "announcements": (True, False),
    "backup": (False, True),
    "both": (True, True),
}
_MOST_HORIZONS = 6  # Each is tuned and simulated, so a long curve is sampled.
_CONFIDENCE = Settings().confidence


def value_of_aci(plan: Scenario, lineup: Lineup) -> dict[int, Worth]:
    """By the optimum at each ACI horizon up to the plan's, or until it is not known."""
    useful = _longest_useful(plan)
    costs = least_costs.solved(_at_horizons(plan, list(range(useful + 1))), plan, lineup)
    if useful in costs:
        costs |= dict.fromkeys(range(useful, plan.aci_horizon + 1), costs[useful])
    return _over_the_first(costs)


def simulated_value_of_aci(plan: Scenario, lineup: Lineup, first: int) -> dict[int, Worth]:
    """At some of the horizons from the `first`, which are those with no known optimum."""
    if first > plan.aci_horizon:
        return {}
    properties.check_stable(plan)
    later = list(range(max(1, first), _longest_useful(plan) + 1))
    if len(later) > _MOST_HORIZONS:
        later = sorted({round(x) for x in np.geomspace(later[0], later[-1], _MOST_HORIZONS)})
    variants = _at_horizons(plan, [0, *later])
    costs, unsettled = least_costs.simulated(variants, plan, lineup)
    for horizon in variants:
        if horizon in unsettled or horizon not in costs:
            raise InputError(
                f"The value of ACI cannot be simulated here: at an ACI horizon of {horizon}, the "
                "cost does not settle. Try a finite number of periods."
            )
    return {horizon: x for horizon, x in _over_the_first(costs).items() if horizon >= first}


def remedies(plan: Scenario, lineup: Lineup) -> Remedies:
    """Exact if every optimum is known. Otherwise all are simulated."""
    names = list(_REMEDIES) if properties.announcements_matter(plan) else ["neither", "backup"]
    variants = {}
    for name in names:
        has_announcements, has_backup = _REMEDIES[name]
        # A backup that ships nothing leaves a finite run's costed periods as they are.
        changes = {} if has_backup else {"backup.capacity": 0}
        variant = plan.with_changes(changes | ({} if has_announcements else {"aci_horizon": 0}))
        with suppress(DivergenceError):
            properties.check_stable(variant)
            variants[name] = variant

    costs, unsettled = least_costs.solved(variants, plan, lineup, thorough=True), list[str]()
    if len(costs) < len(variants):
        costs, unsettled = least_costs.simulated(variants, plan, lineup)
    rows, overlap = _over_the_first(costs), Estimate()
    for name in list(rows)[:1]:  # The others' savings are on this one.
        rows[name] = rows[name]._replace(saving=Estimate())
    if len(costs) == len(_REMEDIES):
        neither, announced, bought, both = (each.runs for each in costs.values())
        overlap = intervals.ratio(neither - announced - bought + both, neither, _CONFIDENCE)
    return Remedies({name: rows.get(name, Worth()) for name in names}, not unsettled, overlap)


def _over_the_first(costs: dict[Key, Cost]) -> dict[Key, Worth]:
    every = list(costs.values())
    return {key: worth(cost, every[0], _CONFIDENCE) for key, cost in costs.items()}


def _longest_useful(plan: Scenario) -> int:
    """Looking further changes nothing once the end is in sight, or if capacity is no surprise."""
    if not (plan.capacity and plan.capacity.is_random):
        return 0
    if plan.horizon:
        return min(plan.aci_horizon, plan.horizon - 1 + plan.announcements.delay)
    return plan.aci_horizon


def _at_horizons(plan: Scenario, horizons: list[int]) -> dict[int, Scenario]:
    """The plan itself stands for the longest that is of use, since its policies are prepared."""
    useful = _longest_useful(plan)
    return {x: plan if x == useful else plan.with_changes({"aci_horizon": x}) for x in horizons}


def horizon_records(horizons: dict[int, Worth]) -> list[dict[str, Any]]:
    return [
        {
            "aci_horizon": horizon,
            "cost": row.cost.mean,
            "value": row.saving.mean,
            "is_estimate": row.basis != "exact",
        }
        for horizon, row in horizons.items()
    ]


def remedy_records(remedies: Remedies) -> list[dict[str, Any]]:
    return [
        {
            "remedy": name,
            **dict(zip(("announcements", "backup"), _REMEDIES[name], strict=True)),
            "cost": row.cost._asdict(),
            "saving": row.saving._asdict(),
            "is_exact": remedies.is_exact,
        }
        for name, row in remedies.rows.items()
    ]
