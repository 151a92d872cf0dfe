"""The page of a comparison at a service target, where the least stock wins."""

from collections.abc import Mapping
from typing import Any

from simulator.experiments.service.setting import share
from simulator.output.wording import NONE, amount, percent
from simulator.report import advice, comparison, glossary
from simulator.report.glossary import quoted
from simulator.report.money import Money
from simulator.report.parts import Block, Section, Step, Story, Table, picture
from simulator.studies.comparing.outcome import Outcome
from simulator.studies.comparing.service import ServiceComparison


def story(result: ServiceComparison, facts: Mapping[str, Any], money: Money) -> Story:
    target = share(result._target.fill_rate)
    ranked = [each for each in result._ranked() if not each.diverges]
    why: list[Block] = [_choices(result, ranked, money)]
    if ranked:
        caption = "Each line shows what more or less service would take in stock. Lower is better."
        why.append(picture("Stock against service", result.plot(), caption))
    steps = advice.obstacle(result) or [_choice(result, ranked, target)]
    basis = (
        f"Each built-in policy that plans from the costs was made just cautious enough for a fill "
        f"rate of {target}, as far as it could be. All then met the same simulated demand and "
        "capacity, which they had not seen before."
    )
    sections = [Section("Why", why), *comparison.further_sections(result, ranked, facts, money)]
    return Story(f"Stock for a fill rate of {target}", steps, basis, sections)


def _choice(result: ServiceComparison, ranked: list[Outcome], target: str) -> Step:
    best, meeting = ranked[0], [each for each in ranked if result._meets(each)]
    stock = best.measures.average_stock
    figures = (
        f"meets {advice.share(best.measures.fill_rate)} of demand at once, with "
        f"{amount(stock.mean, 3)} units in stock on average."
    )
    if not meeting:
        reason = f"No policy tested reaches it. The closest, “{best.name}”, {figures}"
        if any(each and each.lacks_capacity for each in map(result._setting, ranked)):
            reason += " Capacity is too short for it."
        return Step(f"Do not promise a fill rate of {target}.", reason)
    if stock.low is None:
        reason = f"In one run “{best.name}” {figures} One run cannot say that this will hold."
        return Step("Do not choose yet: ask for more runs.", reason)
    level = [each.name for each in result._level(meeting)]
    sentences = [f"“{best.name}” {figures}"]
    if len(level) > 1:
        sentences.insert(0, "For the same service, none of these clearly needs more stock.")
    if beaten := [each for each in meeting if each.name not in level]:
        saving = 1 - (stock.mean or 0) / (beaten[-1].measures.average_stock.mean or 1)
        service = percent(beaten[-1].measures.fill_rate.mean)
        sentences.append(
            f"That is {percent(saving)} less stock than “{beaten[-1].name}”, which meets {service}."
        )
    sentences += result._reservations(meeting)
    if short := [each.name for each in result.outcomes if not result._meets(each)]:
        sentences.append(f"The target is missed by {quoted(short)}.")
    if len(result) == 1:
        sentences.append("No other policy was tested, so one that needs less stock may exist.")
    action = f"For a fill rate of {target}, order by the policy {quoted(level, 'or')}."
    explained = glossary.explained(result._lineup.find(best.name), result.scenario)
    return Step(action, " ".join(sentences), explained)


def _choices(result: ServiceComparison, ranked: list[Outcome], money: Money) -> Table:
    def spent(each: Outcome) -> str:
        parts = each.measures.holding_cost.mean, each.measures.order_cost.mean
        return NONE if None in parts else money(sum(part or 0 for part in parts))

    columns: dict[str, comparison.Column] = {
        "On target": lambda each: "yes" if result._meets(each) else "no",
        "Fill rate": lambda each: advice.share(each.measures.fill_rate),
        "Average stock": lambda each: comparison.units(each.measures.average_stock),
        "Stock cost": spent,
    }
    terms = {
        "On target": "Whether it meets the target, to within half a point and its ± margin.",
        "Stock cost": f"The simulated cost of stock and any orders, {advice.span(result)}. It "
        "leaves out shortages.",
    }
    title = "The policies, those on target first, by their stock"
    return comparison.policy_table(result, title, ranked, columns, terms)
