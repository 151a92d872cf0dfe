"""A stress test in words: what hurts, and which policy is safest."""

from collections.abc import Sequence

from simulator.findings.harm import Harm
from simulator.findings.ranking import is_clearly_positive
from simulator.findings.regret import Rank
from simulator.output import advice
from simulator.output.advice import Step
from simulator.output.glossary import spoken
from simulator.output.money import Money
from simulator.output.wording import DIVERGES, all_quoted, growth, percent, quoted

# A smaller fall in the fill rate is not worth a place in the verdict.
_NOTABLE_FALL = 0.005


def on_harms(harms: Sequence[Harm], money: Money) -> list[Step]:
    """What to guard against, whatever the policy. The `harms` come worst first."""
    steps = []
    if fatal := [each.stress for each in harms if each.policy is None]:
        reason = "No policy tested can keep up there."
        steps.append(Step(f"Make a fallback plan for {_quoted(*fatal)}.", reason))
    if dear := [each for each in harms if is_clearly_positive(each.rise)]:
        worst = dear[0]
        when = " around the disruption" if worst.around_shock else ""
        reason = (
            f"Even with the cheapest policy, the cost {money.span}{when} goes from "
            f"{money(worst.planned_cost)} to {money(worst.cost.mean)} ({size(worst, money)})"
        )
        before, after = worst.planned_fill_rate or 0, worst.fill_rate.mean or 0
        if before - after >= _NOTABLE_FALL:
            reason += f" and the fill rate from {percent(before)} to {percent(after)}"
        action = f"Guard against {_quoted(worst.stress)}, if it could happen to you."
        steps.append(Step(action, f"{reason}."))
    elif any(each.rise.mean is not None for each in harms):
        steps.append(Step(f"No {'other ' if fatal else ''}stress clearly raises the least cost."))
    return steps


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


def _quoted(*stresses: str) -> str:
    return all_quoted(map(spoken, stresses))


def size(harm: Harm, money: Money) -> str:
    """By how much the least cost rises."""
    share = harm.relative_rise.mean
    rise = money(harm.rise.mean, signed=True) if share is None else growth(share)
    return rise if harm.converged else f"{rise}, not settled"
