"""Finding the step at which a policy just meets a fill rate, in few tries."""

import math
from collections.abc import Callable

from policies import NoPlanError
from policies.rule import Rule
from simulator.experiments.service.setting import ServiceSetting
from simulator.experiments.service.trial import Service, ServiceTrial

_HALF_POINT = 0.005
_LONGEST_FIRST_MOVE = 4  # In halvings of the demand that goes unmet.


def tolerance(target: float) -> float:
    """How far above `target` a search need not look closer: half a point, or less near 100%."""
    return min(_HALF_POINT, (1 - target) / 4)


def is_near(rate: float, target: float) -> bool:
    return abs(rate - target) <= _HALF_POINT


def unmet_halvings(rate: float, target: float) -> float:
    """How often the demand that is missed must be halved to reach `target`."""
    return math.log2(max(1 - rate, 1e-7) / max(1 - target, 1e-7))


class Search:
    """Remembers each step's result, but only the latest policies, since a plan can be large."""

    def __init__(
        self, setting: ServiceSetting, trial: ServiceTrial, start: Rule, service: Service
    ) -> None:
        self.setting, self.trial = setting, trial
        self.tried = {0: service}
        self.on_try: Callable[[], None] = lambda: None
        self._latest = {0: start}
        self._lowest, self._highest = setting.lowest, setting.highest

    def policy_at(self, step: int) -> Rule:
        if step not in self._latest:
            self._latest = dict([*self._latest.items()][-2:])
            self._latest[step] = self.setting.policy_at(step)
        return self._latest[step]

    def forget_policies(self) -> None:
        self._latest = {}

    def rate(self, step: int) -> float:
        return self.tried[step].rate

    def assured(self, step: int) -> float:
        """The lower end of its fill rate's interval."""
        return self.tried[step].rate - self.tried[step].margin

    def close_in(self, target: float, precision: float) -> tuple[int | None, int | None]:
        """The steps nearest to `target` that fall short and that meet it, where there are any.

        It stops at a fill rate no more than `precision` above the target, or at a jump across it.
        """
        finest = max(1, int(self.setting.halving_steps * precision / (1 - target)))
        move = 0
        while True:
            short, meets = self.around(target)
            if meets is not None and self.assured(meets) - target <= precision:
                return short, meets
            aim = target + precision / 2
            if short is not None and meets is not None:
                if meets - short <= finest:
                    return short, meets
                step = self._between(short, meets, aim)
            else:
                last = max(self.tried) if meets is None else min(self.tried)
                move = self._onward(last, aim, move)
                step = min(max(last + move, self._lowest), self._highest)
                if step == last:
                    return short, meets
            try:
                self.try_step(step, target)
            except NoPlanError:  # A plan can outgrow its solver, and the setting then ends here.
                if short is not None and meets is not None:
                    return short, meets
                self._lowest, self._highest = min(self.tried), max(self.tried)

    def around(self, target: float) -> tuple[int | None, int | None]:
        meets = min((k for k in self.tried if self.assured(k) >= target), default=None)
        return max((k for k in self.tried if meets is None or k < meets), default=None), meets

    def try_step(self, step: int, target: float | None = None) -> None:
        if step not in self.tried and self._lowest <= step <= self._highest:
            self.tried[step] = self.trial.measure(self.policy_at(step), target)
            self.on_try()

    def _between(self, short: int, meets: int, aim: float) -> int:
        low, high = (unmet_halvings(self.assured(step), aim) for step in (short, meets))
        rates = [each.rate for each in self.tried.values()]
        # Where steps share a fill rate it rises in jumps, and a line through two says little.
        is_stepped = any(rates.count(self.rate(step)) > 1 for step in (short, meets))
        share = 0.5 if is_stepped or low <= high else min(max(low / (low - high), 0.1), 0.9)
        return min(max(short + round(share * (meets - short)), short + 1), meets - 1)

    def _onward(self, last: int, aim: float, previous: int) -> int:
        """The next move away from all the steps tried, at the pace that the previous one showed."""
        needed = unmet_halvings(self.assured(last), aim)
        halving_steps = self.setting.halving_steps
        size = min(abs(needed), _LONGEST_FIRST_MOVE) * halving_steps
        if last - previous in self.tried and previous:
            gained = abs(unmet_halvings(self.assured(last - previous), aim)) - abs(needed)
            longest = max(4 * abs(previous), halving_steps)
            size = min(abs(needed * previous) / gained, longest) if gained > 0 else longest
        return int(math.copysign(math.ceil(size) or 1, needed))
