"""What each stress does even to the policy that copes best with it."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from simulator.output.wording import amount, growth, listed, percent
from simulator.statistics.intervals import Estimate

_RUNNERS_UP = 2
# A smaller fall in the fill rate is not worth a place in the verdict.
_NOTABLE_FALL = 0.005


class Harm(NamedTuple):
    """The cheapest `policy` under a stress, beside the cheapest in the plan over the same periods.

    If every policy diverges there is none, and no figure.
    """

    stress: str
    policy: str | None = None
    cost: Estimate = Estimate()
    planned_cost: float | None = None
    rise: Estimate = Estimate()
    relative_rise: Estimate = Estimate()
    fill_rate: Estimate = Estimate()
    planned_fill_rate: float | None = None
    around_shock: bool = False  # Measured over a window, and not over the long run.
    converged: bool = True

    @property
    def lost_service(self) -> float:
        return (self.planned_fill_rate or 0) - (self.fill_rate.mean or 0)


def worst_first(harms: Sequence[Harm]) -> list[Harm]:
    """By the relative rise in cost, or by the plain one if somewhere the plan costs nothing."""
    relative = all(each.planned_cost for each in harms if each.policy is not None)

    def size(each: Harm) -> float:
        rise = (each.relative_rise if relative else each.rise).mean
        return math.inf if rise is None else rise

    return sorted(harms, key=size, reverse=True)


def verdict(harms: Sequence[Harm]) -> list[str]:
    """Sentences on the stresses that hurt, from `harms` in their order."""
    fatal = [each.stress for each in harms if each.policy is None]
    sentences = [f"No policy can keep up with {listed(fatal)}."] if fatal else []
    measured = [each for each in harms if each.rise.mean is not None]
    costly = [each for each in measured if _is_costly(each)]
    if costly:
        worst, runners_up = costly[0], costly[1 : 1 + _RUNNERS_UP]
        lead = f"Of the rest, {worst.stress}" if fatal else worst.stress
        verb = "hurts most" if len(measured) > 1 else "hurts"
        sentence = (
            f"{lead} {verb}: even with the cheapest policy, the cost{_when(worst)} goes from "
            f"{amount(worst.planned_cost)} to {amount(worst.cost.mean)} ({_size(worst)})"
        )
        if worst.lost_service >= _NOTABLE_FALL:
            sentence += f" and the fill rate {_service(worst)}"
        sentences.append(f"{sentence}.")
        if runners_up:
            named = [f"{each.stress} ({_size(each)}{_when(each)})" for each in runners_up]
            sentences.append(f"Next worst: {listed(named)}.")
    elif measured:
        sentences.append(f"No {'other ' if fatal else ''}stress clearly raises the least cost.")
    poorest = max(measured, key=lambda each: each.lost_service, default=None)
    if poorest and poorest.lost_service >= _NOTABLE_FALL and poorest not in costly[:1]:
        sentences.append(
            f"The fill rate{_when(poorest)} falls most under {poorest.stress}, {_service(poorest)}."
        )
    return sentences


def worst_shutdown(
    harms: Mapping[str, Harm], suppliers: int, excess: Callable[[Harm, Harm], Estimate]
) -> list[str]:
    """A sentence on which node is missed most, from the `harms` of shutting each, worst first."""
    measured = {node: each for node, each in harms.items() if each.rise.mean is not None}
    if len(measured) < 2:
        return []
    scope = f"Of the {len(measured)} supplying nodes"
    if len(measured) < suppliers:
        scope = f"Of the {len(measured)} supplying nodes tried, out of {suppliers:,}"
    (node, worst), *others = measured.items()
    if not _is_costly(worst):
        return [f"{scope}, none clearly raises the least cost by shutting."]
    if level := [name for name, each in others if (excess(worst, each).low or 0) <= 0]:
        return [
            f"{scope}, these draws cannot separate {listed([node, *level])} as the worst to shut "
            f"(up to {_size(worst)}{_when(worst)})."
        ]
    second, runner_up = others[0]
    return [
        f"{scope}, shutting {node} hurts most ({_size(worst)}{_when(worst)}), then {second} "
        f"({_size(runner_up)})."
    ]


def _is_costly(harm: Harm) -> bool:
    mean, low, _ = harm.rise
    return ((mean if low is None else low) or 0) > 0


def _size(harm: Harm) -> str:
    share = harm.relative_rise.mean
    size = f"+{amount(harm.rise.mean)}" if share is None else growth(share)
    return size if harm.converged else f"{size}, unconverged"


def _when(harm: Harm) -> str:
    return " around the shock" if harm.around_shock else ""


def _service(harm: Harm) -> str:
    return f"from {percent(harm.planned_fill_rate)} to {percent(harm.fill_rate.mean)}"
