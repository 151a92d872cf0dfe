"""A comparison at a service target in words: what to do, and its table."""

from collections.abc import Iterable, Iterator

from simulator.findings.ranking import worst_served
from simulator.output import advice, columns
from simulator.output.advice import Step
from simulator.output.columns import Column, Facts
from simulator.output.money import Money
from simulator.output.tables import TextTable
from simulator.output.wording import DIVERGES, all_quoted, amount, as_typed, listed, percent, quoted
from simulator.studies.comparing.outcome import Outcome
from simulator.studies.comparing.service import AtTarget

_NOTABLE_SERVICE = 0.002


def choice(service: AtTarget) -> Step:
    best, target = service.ranked[0], service.target
    if best.diverges:
        return advice.ALL_DIVERGE
    if unconverged := [each for each in service.outcomes if not each.converged]:
        return advice.unsettled(f"of {_names(unconverged)}")
    aim = f"{target.words} of {as_typed(target.rate)}"
    figures = f"{_rate(service, best)} from an average stock of {amount(_stock(best), 3)} units"
    poorest = advice.on_worst_served(worst_served(service.study.world.plan, best.nodes), best.name)
    if not service.meeting:
        is_short = any(each.lacks_capacity for each in service.calibrations.values())
        cause = ": capacity is too short" if is_short else ""
        reason = (
            f"No policy here reaches it{cause}. {_names([best])} comes closest, with {figures}."
        )
        return Step(f"Do not promise {aim}.", " ".join([reason, *poorest]))
    if best.measures.average_stock.low is None:
        reason = f"In one run, {quoted(best.name)} met {aim}: {figures}."
        return Step(advice.MORE_RUNS, " ".join([reason, *poorest]))

    # The least stock is no saving if it takes many shipments, or a dear backup.
    chosen = [service.cheaper] if service.cheaper else service.tied
    sentences = [f"It meets the target: {figures}."]
    if service.meeting[1:]:
        sentences = list(_on_least_stock(service, figures))
    if short := service.ranked[len(service.meeting) :]:
        sentences.append(f"{_names(short)} {'fall' if short[1:] else 'falls'} short of the target.")
    if len(service.ranked) == 1:
        sentences.append("No other policy was tested, so one that needs less stock may exist.")
    action = f"For {aim}, order by the policy {_names(chosen, 'or')}."
    return Step(action, " ".join(sentences + poorest), chosen[0].name)


def _on_least_stock(service: AtTarget, figures: str) -> Iterator[str]:
    best, *others = service.tied
    beaten = [each for each in service.meeting if each not in service.tied]
    subject, verb = "It", "needs the least stock"
    if others:
        subject, verb = "These", "tie for the least stock"
        if any(any(service.extra(each, best, "stock")) for each in others):
            verb = f"need about the same stock{', and the least' if beaten else ''}"
    yield f"{_names(service.tied) if service.cheaper else subject} {verb}: {figures}."
    if beaten:
        savings = [
            f"{percent(1 - _stock(best) / (_stock(each) or 1))} less than {quoted(each.name)} "
            f"(at {_rate(service, each)})"
            for each in [beaten[0], *beaten[1:][-1:]]
        ]
        yield f"That is {listed(savings)}."
        if (service.rate(beaten[0]).mean or 0) - (service.rate(best).mean or 0) > _NOTABLE_SERVICE:
            yield f"Some of the extra stock of {quoted(beaten[0].name)} buys better service."
    if service.cheaper:
        yield f"Counting what stock and orders cost, {quoted(service.cheaper.name)} is cheapest."


def _names(outcomes: Iterable[Outcome], last: str = "and") -> str:
    return all_quoted((each.name for each in outcomes), last)


def _rate(service: AtTarget, outcome: Outcome) -> str:
    return percent(service.rate(outcome).mean)


def _stock(outcome: Outcome) -> float:
    return outcome.measures.average_stock.mean or 0


def table(service: AtTarget, money: Money) -> TextTable:
    """The stock that each policy needs, in the order of the ranking."""
    target = service.target
    shown = [
        *columns.of_measures("average_stock", target.measure),
        Column("Target", _standing, "Whether it meets the target, to within its ± margin."),
        Column("Worst served", _lowest, "The lowest fill rate of any item or shop."),
        *columns.of_measures("holding_cost", "order_cost", "waste_cost"),
    ]
    title = f"Stock for {target.words} of {as_typed(target.rate)}"
    caption = f"Stock is the average on hand. Costs are {money.span}, and leave out shortages."
    policies = [each.to_dict() | service.record(each) for each in service.ranked]
    return columns.by_policy(title, policies, shown, money, caption)


def _standing(policy: Facts, _: Money) -> str:
    if policy["diverges"]:
        return DIVERGES
    if policy["status"] == "out_of_reach":
        return "out of reach"
    words = "met" if policy["meets_target"] else "missed"
    return f"{words}, as given" if policy["status"] == "as_given" else words


def _lowest(policy: Facts, _: Money) -> str:
    return percent(policy["worst_served"] and policy["worst_served"]["fill_rate"]["mean"])
