"""A stress test in words: what hurts, and which policy is safest."""

import re
from collections.abc import Sequence

from scenarios import Scenario
from simulator.findings.harm import Harm, costly
from simulator.findings.regret import Rank
from simulator.output import advice, glossary
from simulator.output.advice import Step
from simulator.output.money import Money
from simulator.output.wording import DIVERGES, all_quoted, growth, listed, percent, quoted

_RUNNERS_UP = 2
# A smaller fall in the fill rate is not worth a place in the verdict.
_NOTABLE_FALL = 0.005


def on_harms(harms: Sequence[Harm], money: Money) -> list[Step]:
    """What to guard against, whatever the policy. The `harms` come worst first."""
    steps = []
    if fatal := [each.stress for each in harms if each.policy is None]:
        reason = "No policy tested can keep up there."
        steps.append(Step(f"Make a fallback plan for {_quoted(*fatal)}.", reason))
    others = _others(harms, money)
    if dear := costly(harms):
        worst = dear[0]
        reason = (
            f"Even with the cheapest policy, the cost {money.span}{_when(worst)} goes from "
            f"{money(worst.planned_cost)} to {money(worst.cost.mean)} ({size(worst, money)})"
        )
        if worst.lost_service >= _NOTABLE_FALL:
            reason += f" and the fill rate {_service(worst)}"
        action = f"Guard against {_quoted(worst.stress)}, if it could happen to you."
        steps.append(Step(action, " ".join([f"{reason}.", *others])))
    elif any(each.rise.mean is not None for each in harms):
        action = f"No {'other ' if fatal else ''}stress clearly raises the least cost."
        steps.append(Step(action, " ".join(others)))
    return steps


def _others(harms: Sequence[Harm], money: Money) -> list[str]:
    """Sentences on the stresses that come after the costliest."""
    measured, dear = [each for each in harms if each.rise.mean is not None], costly(harms)
    sentences = []
    if runners_up := [
        f"{_quoted(each.stress)} ({size(each, money)}{_when(each)})"
        for each in dear[1 : 1 + _RUNNERS_UP]
    ]:
        sentences.append(f"Next worst: {listed(runners_up)}.")
    poorest = max(measured, key=lambda each: each.lost_service, default=None)
    if poorest and poorest.lost_service >= _NOTABLE_FALL and poorest not in dear[:1]:
        sentences.append(
            f"The fill rate{_when(poorest)} falls most under "
            f"{_quoted(poorest.stress)}, {_service(poorest)}."
        )
    return sentences


def on_safety(ranks: Sequence[Rank], unconverged: Sequence[str], money: Money) -> Step:
    """Which policy is safest, unless the figures under some stresses are `unconverged`."""
    if not ranks or ranks[0].worst_regret.mean is None:
        return advice.ALL_DIVERGE
    first, last = ranks[0], ranks[-1]
    if len(ranks) == 1:
        action = f"Compare {quoted(first.policy)} with another policy before choosing it."
        return Step(action, "It was tested alone, so a safer one may exist.")
    if unconverged:
        return advice.unsettled(f"under {_quoted(*unconverged)}")
    if first.worst_regret.low is None:
        return Step(advice.MORE_RUNS, "One run cannot say which is safest.")

    def at_worst(each: Rank) -> str:
        if (excess := each.worst_regret.mean) is None:
            return f"{DIVERGES} under {_quoted(each.worst_stress)}"
        if excess == 0:
            return "is never beaten"
        return f"trails the best by up to {money(excess)}"

    reason, tied = f"It {at_worst(first)}.", [each.policy for each in ranks if each.may_be_safest]
    if len(tied) > 1:
        reason = f"The runs cannot separate them. {quoted(first.policy)} {at_worst(first)}."
    if last.may_be_safest:
        return Step("No policy is clearly the safest.", reason)
    action = f"For safety, order by the policy {all_quoted(tied, 'or')}."
    return Step(action, f"{reason} {quoted(last.policy)} {at_worst(last)}.", first.policy)


def spoken(name: str) -> str:
    """A stress's name. One that `--actual` made of its keys and numbers is put in words."""
    changes = [re.fullmatch(r"((\w+)[^=]*)=(-?[\d.]+)", part) for part in name.split(", ")]
    if not all(each and each[2] in Scenario.model_fields for each in changes):
        return name
    words = listed([f"{glossary.setting(each[1])} is {each[3]}" for each in changes if each])
    return words[0].upper() + words[1:]


def _quoted(*stresses: str) -> str:
    return all_quoted(map(spoken, stresses))


def size(harm: Harm, money: Money) -> str:
    """By how much the least cost rises."""
    share = harm.relative_rise.mean
    rise = money(harm.rise.mean, signed=True) if share is None else growth(share)
    return rise if harm.converged else f"{rise}, not settled"


def _when(harm: Harm) -> str:
    return " around the disruption" if harm.around_shock else ""


def _service(harm: Harm) -> str:
    return f"from {percent(harm.planned_fill_rate)} to {percent(harm.fill_rate.mean)}"
