"""Finding the notch at which a policy just meets a fill rate, in few tries."""

import math
from collections.abc import Callable

from policies import NoPlanError, Policy
from simulator.experiments.service.dials import Dial
from simulator.experiments.service.trial import Reading, ServiceTrial

_HALF_POINT = 0.005
_LONGEST_FIRST_MOVE = 4  # In strides.


def tolerance(target: float) -> float:
    """How far short of `target` still counts as meeting it: half a point, or less near 100%."""
    return min(_HALF_POINT, (1 - target) / 4)


def is_near(fill_rate: float, target: float) -> bool:
    return -tolerance(target) <= fill_rate - target <= _HALF_POINT


def halvings(fill_rate: float, target: float) -> float:
    """How often the demand that is missed must be halved to reach `target`."""
    return math.log2(max(1 - fill_rate, 1e-7) / max(1 - target, 1e-7))


class Search:
    """Remembers every reading, and only the latest policies, since a large plan is large."""

    def __init__(self, dial: Dial, trial: ServiceTrial, start: Policy, reading: Reading) -> None:
        self.dial, self.trial = dial, trial
        self.readings = {0: reading}
        self.on_try: Callable[[], None] = lambda: None
        self._latest = {0: start}
        self._lowest, self._highest = dial.lowest, dial.highest

    def policy_at(self, notch: int) -> Policy:
        if notch not in self._latest:
            self._latest = dict([*self._latest.items()][-2:])
            self._latest[notch] = self.dial.policy_at(notch)
        return self._latest[notch]

    def forget_policies(self) -> None:
        self._latest = {}

    def fill_rate(self, notch: int) -> float:
        return self.readings[notch].fill_rate

    def close_in(self, target: float, precision: float) -> tuple[int | None, int | None]:
        """The notches nearest to `target` that fall short and that meet it, where there are any.

        It stops at a fill rate no more than `precision` above the target, or at a step across it.
        """
        finest = max(1, int(self.dial.stride * precision / (1 - target)))
        move = 0
        while True:
            short, meets = self.around(target)
            if meets is not None and self.fill_rate(meets) - target <= precision:
                return short, meets
            aim = target + precision / 2
            if short is not None and meets is not None:
                if meets - short <= finest:
                    return short, meets
                notch = self._between(short, meets, aim)
            else:
                last = max(self.readings) if meets is None else min(self.readings)
                move = self._onward(last, aim, move)
                notch = min(max(last + move, self._lowest), self._highest)
                if notch == last:
                    return short, meets
            try:
                self.try_notch(notch, target)
            except NoPlanError:  # A plan can outgrow its solver, and the dial then ends here.
                if short is not None and meets is not None:
                    return short, meets
                self._lowest, self._highest = min(self.readings), max(self.readings)

    def around(self, target: float) -> tuple[int | None, int | None]:
        meets = min((k for k in self.readings if self.fill_rate(k) >= target), default=None)
        return max((k for k in self.readings if meets is None or k < meets), default=None), meets

    def try_notch(self, notch: int, target: float | None = None) -> None:
        if notch not in self.readings and self._lowest <= notch <= self._highest:
            self.readings[notch] = self.trial.read(self.policy_at(notch), target)
            self.on_try()

    def _between(self, short: int, meets: int, aim: float) -> int:
        low, high = (halvings(self.fill_rate(notch), aim) for notch in (short, meets))
        rates = [each.fill_rate for each in self.readings.values()]
        # Where notches share a fill rate it rises in steps, and a line through two says little.
        is_stepped = any(rates.count(self.fill_rate(notch)) > 1 for notch in (short, meets))
        share = 0.5 if is_stepped or low <= high else min(max(low / (low - high), 0.1), 0.9)
        return min(max(short + round(share * (meets - short)), short + 1), meets - 1)

    def _onward(self, last: int, aim: float, previous: int) -> int:
        """The next move away from all the readings, at the pace that the previous one showed."""
        needed, stride = halvings(self.fill_rate(last), aim), self.dial.stride
        size = min(abs(needed), _LONGEST_FIRST_MOVE) * stride
        if last - previous in self.readings and previous:
            gained = abs(halvings(self.fill_rate(last - previous), aim)) - abs(needed)
            longest = max(4 * abs(previous), stride)
            size = min(abs(needed * previous) / gained, longest) if gained > 0 else longest
        return int(math.copysign(math.ceil(size) or 1, needed))
