"""Times to survive, in words and tables."""

from collections.abc import Mapping, Sequence

from simulator.findings.ranking import is_clearly_positive
from simulator.findings.survival import Exposure, may_lose_most
from simulator.output.advice import Step
from simulator.output.conditions import OUTSIDE_SUPPLIER
from simulator.output.money import Money
from simulator.output.tables import TextTable
from simulator.output.wording import NONE, counted, listed, quoted, with_margin

_NAMED = 3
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
    subject = f"None clearly loses most. Of these, {_name(worst)}" if tied[1:] else "It"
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
        return Step(f"{subject} adds nothing to the time that it can be shut.")
    return Step(
        f"{subject} adds {counted(added, 'period')}.",
        f"It can then be shut for {outside.time_to_survive + added:,}, and not "
        f"{outside.time_to_survive:,}.",
    )


def _lasting(exposure: Exposure) -> str:
    if not exposure.time_to_survive:
        return f"customers {'may ' * exposure.is_close}feel even one period without it"
    bound = "at least " if exposure.is_lower_bound else "about " if exposure.is_close else ""
    return f"customers can do without it for {bound}{counted(exposure.time_to_survive, 'period')}"


def _some(exposures: Sequence[Exposure], last: str = "and") -> str:
    names = [_name(each) for each in exposures]
    if len(names) > _NAMED + 1:
        names[_NAMED:] = [f"{'one of ' * (last == 'or')}{len(names) - _NAMED:,} others"]
    return listed(names, last)


def _name(exposure: Exposure) -> str:
    return exposure.name or OUTSIDE_SUPPLIER


def periods(exposure: Exposure) -> str:
    """The time to survive, marked if it is uncertain or a lower bound."""
    mark = "≥" if exposure.is_lower_bound else "~" if exposure.is_close else ""
    return f"{mark}{exposure.time_to_survive:,}"


def table(by_policy: Mapping[str, Sequence[Exposure]], money: Money, part: slice) -> TextTable:
    """A `part` of the first policy's nodes, beside their times to survive under the others."""
    (policy, exposures), *others = by_policy.items()
    shown = exposures[part]
    terms = {
        "Survives": "The longest unannounced shutdown, in periods, that on average leaves under a "
        "tenth of a period's demand of its customers late or lost. ~ marks one that the runs leave "
        "in some doubt, and ≥ the longest that was tried."
    }
    columns = [[each.name or "Outside supplier" for each in shown], [*map(periods, shown)]]
    if any(each.recovery_time is not None for each in shown):
        terms |= {
            "Recovers in": "The periods that it would take to restart.",
            "Loss": "The extra units that are late or lost if it is shut for that long.",
            "Extra cost": "What that shutdown adds to the cost, in all.",
        }
        columns += [
            [*map(_recovery, shown)],
            [with_margin(each.loss, 3) for each in shown],
            [money(each.extra_cost) for each in shown],
        ]
    for other, alternatives in others:
        terms[f"Under {other}"] = "The periods that it can be shut under that policy."
        by_name = {each.name: periods(each) for each in alternatives}
        columns.append([by_name[each.name] for each in shown])
    title = f"Shutdowns under {quoted(policy)}, the most units missed first"
    if shown and len(shown) < len(exposures):
        first = (part.start or 0) + 1
        title += f": {first:,} to {first + len(shown) - 1:,} of {len(exposures):,}"
    is_marked = any(each.recovers_too_late for each in shown)
    caption = f"{_LATE} It recovers later than customers can wait." if is_marked else ""
    return TextTable(title, ["Shut", *terms], [*zip(*columns, strict=True)], caption, terms)


def _recovery(exposure: Exposure) -> str:
    if exposure.recovery_time is None:
        return NONE
    return f"{_LATE} " * exposure.recovers_too_late + f"{exposure.recovery_time:,}"
