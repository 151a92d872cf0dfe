"""How a policy was set to a fill rate, and what more service would take."""

from contextlib import suppress
from typing import Literal, NamedTuple

from policies import NoPlanError
from scenarios.runtime import progress
from simulator.experiments.service.search import Search, unmet_halvings
from simulator.experiments.service.trial import Service

Status = Literal["met", "stepped_over", "exceeded", "out_of_reach"]

_APART = 0.1  # In halvings of the demand that is missed.
# A curve is drawn from this many times the target's missed demand, down to that share of it.
_CURVE_SPAN, _CURVE_POINTS = 4, 9
_LEVELLED = 0.002


class Calibration(NamedTuple):
    """How one policy was set. Its fill rates are those of the trial's draws."""

    status: Status
    factor: float  # On the shortage costs that it plans with, or that it was tuned for.
    rate: float
    other_rate: float | None  # That of the step below or, if it is out of reach, the most.
    lacks_capacity: bool
    search: Search

    def stock_between(self, poorer: float, better: float) -> float:
        """Roughly the stock that it takes to raise a fill rate near its own by a little."""
        search = self.search
        if len({each.rate for each in search.tried.values()}) == 1:
            with suppress(NoPlanError):
                search.try_step(min(search.tried) - search.setting.halving_steps)
            search.forget_policies()

        def distance(service: Service) -> float:
            return abs(unmet_halvings(service.rate, self.rate))

        # Two results that nearly coincide would give a slope that is mostly chance.
        own, *others = sorted(search.tried.values(), key=distance)
        other = next((each for each in others if distance(each) > _APART), [own, *others][-1])
        if not distance(other):
            return 0.0
        return (
            abs(other.stock - own.stock) / distance(other) * max(unmet_halvings(poorer, better), 0)
        )

    def curve(self, target: float) -> list[Service]:
        """Stock and service around `target`, the least first. Each new one may take a new plan."""
        search, missed = self.search, 1 - target
        with progress.task("Tracing stock against fill rate", None), suppress(NoPlanError):
            poorest = max(1 - _CURVE_SPAN * missed, target / 2)
            poorest = min(poorest, 1 - 2 * (1 - self.rate)) if self.rate > 0.6 else poorest
            ends = []
            for aim in (poorest, 1 - missed / _CURVE_SPAN):
                short, meets = search.close_in(aim, (1 - aim) / 2)
                if meets is None:  # Beyond its most, the curve only goes straight up.
                    most = max(map(search.assured, search.tried))
                    short, meets = search.close_in(most - _LEVELLED, _LEVELLED / 2)
                ends += [each for each in (meets, short) if each is not None][:1]
            gap = (ends[1] - ends[0]) / (_CURVE_POINTS - 1)
            for step in (round(ends[0] + k * gap) for k in range(_CURVE_POINTS)):
                if min(abs(step - known) for known in search.tried) > gap / 2:
                    search.try_step(step)
        search.forget_policies()
        return list(dict.fromkeys(search.tried[step] for step in sorted(search.tried)))
