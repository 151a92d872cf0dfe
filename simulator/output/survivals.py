"""Times to survive, in words and tables."""

from collections.abc import Mapping, Sequence

from scenarios.phrases import counted
from simulator.findings.ranking import is_clearly_positive
from simulator.findings.survival import Exposure, may_lose_most
from simulator.output.advice import Step
from simulator.output.glossary import OUTSIDE_SUPPLIER
from simulator.output.money import Money
from simulator.output.tables import TextTable
from simulator.output.wording import NONE, quoted, some, with_margin

_BRIEF_ROWS = 10
_LATE = "!"


def steps(policy: str, exposures: Sequence[Exposure], notice: int, money: Money) -> list[Step]:
    """The `exposures` come worst first. The outside supplier gives so many periods of `notice`."""
    outside = next(each for each in exposures if each.name is None)
    warning = [_on_warning(outside, notice)] if outside.warning_adds is not None else []
    return [_on_risk(policy, exposures, money), *warning]


def _on_risk(policy: str, exposures: Sequence[Exposure], money: Money) -> Step:
    known = [each for each in exposures if each.recovery_time is not None]
    if late := [each for each in known if each.recovers_too_late]:
        return _on_late(policy, late, money)
    soonest = min(exposures, key=lambda each: each.time_to_survive)
    tied = [each for each in exposures if each.time_to_survive == soonest.time_to_survive]
    least = f"If {_some(tied, 'or')} stops, {_lasting(soonest)} under {quoted(policy)}."
    if not known:
        return Step(least, "No recovery time is given to set against that.", policy)
    action = "Customers outlast every recovery time"
    if untried := [each for each in known if (each.recovery_time or 0) > each.time_to_survive]:
        action += f", though that of {_some(untried)} is longer than any shutdown that was tried"
    elif len(known) < len(exposures):
        action += " that is given"
    return Step(f"{action}.", least, policy)


def _on_late(policy: str, late: Sequence[Exposure], money: Money) -> Step:
    worst, tied = late[0], may_lose_most(late)
    subject = f"None clearly loses most. Of these, {_some([worst])}" if tied[1:] else "It"
    reason = (
        f"{subject} needs {counted(worst.recovery_time or 0, 'period')} to recover, and under "
        f"{quoted(policy)} {_lasting(worst)}. A shutdown that long leaves "
        f"{with_margin(worst.loss, 3)} more units late or lost"
    )
    cost = worst.extra_cost
    reason += f", and costs {money(cost.mean)}." if is_clearly_positive(cost) else "."
    if others := [each for each in late if each not in tied]:
        reason += f" Also too slow to recover: {_some(others)}."
    return Step(f"Guard against a shutdown of {_some(tied, 'or')} first.", reason, policy)


def _on_warning(outside: Exposure, notice: int) -> Step:
    subject = f"A warning of {counted(notice, 'period')} from {OUTSIDE_SUPPLIER}"
    if (added := outside.warning_adds or 0) <= 0:
        return Step(f"{subject} adds no whole period to the time that it can be shut.")
    return Step(
        f"{subject} adds about {counted(added, 'period')}.",
        f"It can then be shut for about {outside.time_to_survive + added:,}, and not "
        f"{outside.time_to_survive:,}.",
    )


def _lasting(exposure: Exposure) -> str:
    if not exposure.time_to_survive:
        return f"customers {'may ' * exposure.is_close}feel even one period without it"
    bound = "at least " if exposure.is_lower_bound else "about " if exposure.is_close else ""
    return f"customers can do without it for {bound}{counted(exposure.time_to_survive, 'period')}"


def _some(exposures: Sequence[Exposure], last: str = "and") -> str:
    return some([each.name or OUTSIDE_SUPPLIER for each in exposures], last)


def table(by_policy: Mapping[str, Sequence[Exposure]], money: Money) -> TextTable:
    """The first policy's nodes, beside their times to survive under the others."""
    (policy, exposures), *others = by_policy.items()
    terms = {
        "Survives": "The longest unannounced shutdown, in periods, that on average leaves under a "
        "tenth of a period's demand of its customers late or lost. ~ marks one that the runs leave "
        "in some doubt, and ≥ the longest that was tried."
    }
    rows = {each.name: [each.name or "Outside supplier", each.marked] for each in exposures}
    if any(each.recovery_time is not None for each in exposures):
        terms["Recovers in"] = "The periods that it would take to restart."
        terms["Loss"] = "The extra units that are late or lost if it is shut for that long."
        terms["Extra cost"] = "What that shutdown adds to the cost, in all."
        for each in exposures:
            rows[each.name] += [_recovery(each), with_margin(each.loss, 3), money(each.extra_cost)]
    for other, alternatives in others:
        terms[f"Under {other}"] = "The periods that it can be shut under that policy."
        for each in alternatives:
            rows[each.name].append(each.marked)
    order = "the most units missed" if "Loss" in terms else "the soonest felt"
    title = f"Shutdowns under {quoted(policy)}, {order} first"
    is_marked = any(each.recovers_too_late for each in exposures)
    caption = f"{_LATE} It recovers later than customers can wait." if is_marked else ""
    return TextTable(title, ["Shut", *terms], [*rows.values()], caption, terms, brief=_BRIEF_ROWS)


def _recovery(exposure: Exposure) -> str:
    if exposure.recovery_time is None:
        return NONE
    return f"{_LATE} " * exposure.recovers_too_late + f"{exposure.recovery_time:,}"
