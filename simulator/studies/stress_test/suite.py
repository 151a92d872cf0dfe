"""The standard stresses, sized to the scenario."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from scenarios import Markov, Scenario, Shock, Stress, properties
from scenarios.distributions import Distribution
from simulator.output.wording import counted

_CHANGE = 0.2
_ANNOUNCEMENT_ERROR = 0.3
_PERSISTENCE = 0.7
_LONGEST_OUTAGE = 3
# Beyond this utilisation a long run says little, so a milder stress is added.
_CROWDED = 0.95


def standard_stresses(plan: Scenario, warmup: int) -> list[Stress]:
    """The stresses that can apply to `plan`. In the long run, outages come after `warmup`."""
    changes = [*_demand(plan), *_capacity(plan)]
    return [
        *(Stress(name=name, actual=actual) for name, actual in changes),
        *_outages(plan, warmup),
        *(Stress(name=name, actual=actual) for name, actual in _lead_time_and_word(plan)),
    ]


Named = Iterator[tuple[str, dict[str, Any]]]


def _demand(plan: Scenario) -> Named:
    demand = plan.retailer.demand
    if demand.average == 0:
        return
    for share in _sizes(plan, lambda load: (1 - load) / load / 2, 1 + _CHANGE):
        yield f"Demand {100 * share:g}% higher", {"demand.scale": demand.scale * (1 + share)}
    yield f"Demand {_CHANGE:.0%} lower", {"demand.scale": demand.scale * (1 - _CHANGE)}
    if wider := _more_variable(demand):
        yield "Demand more variable", wider
    means = [pmf.mean for pmf in demand.pmfs()]
    if max(means) > 1.05 * min(means):
        early = max(1, min(len(means), plan.horizon or len(means)) // 12)
        yield (
            f"Peak {counted(early, 'period')} early",
            {"demand.shift": demand.shift + early},
        )


def _more_variable(demand: Distribution) -> dict[str, Any] | None:
    """Half as much spread again about the same means, and at least a quarter of the mean."""
    if isinstance(demand, Markov):
        centre, values = demand.average / demand.scale, np.array(demand.states())
        spread = centre + 1.5 * (values - centre)
        values = np.where(values < centre, np.floor(spread), np.ceil(spread)).clip(0).astype(int)
        # Cutting at zero and rounding move the mean, and the scale moves it back.
        wider = Markov(values=values.tolist(), transitions=demand.transitions)
        wider = Markov(**{**wider.entries(), "scale": demand.average / wider.average})
        if wider.pmfs()[0].variance < 1.2 * demand.pmfs()[0].variance:
            return None  # As when a state is 0 already.
        return {"demand.values": wider.values, "demand.scale": wider.scale}
    means = np.array([pmf.mean for pmf in demand.pmfs()])
    sds = np.maximum(1.5 * np.sqrt([pmf.variance for pmf in demand.pmfs()]), means / 4)
    family = "normal"
    if (sds > 0.4 * means).any():  # A wide normal is cut at zero, which would raise the mean.
        family, sds = "negative_binomial", np.maximum(sds, 1.01 * np.sqrt(means))
    table = {"distribution": family, "mean": means.round(9), "sd": sds.round(9)}
    return {"demand": table | ({"persistence": demand.persistence} if demand.persistence else {})}


def _capacity(plan: Scenario) -> Named:
    capacity = plan.capacity
    if capacity is None:
        limit = math.ceil(plan.retailer.demand.average * (1 + _CHANGE) / plan.yield_rate)
        yield (
            f"Capacity limited to {limit:,}",
            {"capacity": {"distribution": "constant", "value": limit}},
        )
        return
    if capacity.average < math.inf:
        for share in _sizes(plan, lambda load: (1 - load) / 2, 1 / (1 - _CHANGE)):
            yield (
                f"Capacity {100 * share:g}% lower",
                {"capacity.scale": capacity.scale * (1 - share)},
            )
    if capacity.is_random:
        persistence = min(0.9999, 1 - (1 - _PERSISTENCE) * (1 - capacity.persistence))
        yield "Shortages cluster", {"capacity.persistence": persistence}


def _sizes(plan: Scenario, half_the_slack: Callable[[float], float], loading: float) -> list[float]:
    """The usual change, and before it a milder one if the usual one overloads the long run."""
    load = properties.utilisation(plan)
    if plan.horizon or plan.lost_sales or load * loading <= _CROWDED or load >= 1:
        return [_CHANGE]
    return [float(f"{half_the_slack(load):.1g}"), _CHANGE]


def _outages(plan: Scenario, warmup: int) -> Iterator[Stress]:
    length, first = _LONGEST_OUTAGE, warmup + plan.aci_horizon + 21
    if plan.horizon:
        length = min(_LONGEST_OUTAGE, max(1, plan.horizon // 6))
        first = (plan.horizon - length) // 2 + 1
    for announced in (True, False) if plan.aci_horizon else (False,):
        shock = Shock(first=first, last=first + length - 1, capacity=0, announced=announced)
        name = f"{length}-period outage, {'announced' if announced else 'unannounced'}"
        yield Stress(name=name, shocks=(shock,))


def _lead_time_and_word(plan: Scenario) -> Named:
    if isinstance(plan.lead_time, int):
        extra = max(1, plan.lead_time // 2)
        yield f"Lead time {extra} longer", {"lead_time": plan.lead_time + extra}
    else:
        yield "Lead time 50% longer", {"lead_time.scale": 1.5 * plan.lead_time.scale}
    if plan.aci_horizon and plan.capacity:
        faults, late = plan.announcements, math.ceil(plan.aci_horizon / 2)
        yield "Noisy announcements", {"announcements.noise": faults.noise + _ANNOUNCEMENT_ERROR}
        yield "Optimistic announcements", {"announcements.bias": faults.bias + _ANNOUNCEMENT_ERROR}
        yield f"Announcements {late} late", {"announcements.delay": faults.delay + late}
