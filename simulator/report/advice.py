"""What to do about a comparison or a backtest, and no more than its figures show."""

from typing import NamedTuple

from simulator.experiments.experiment import unconverged
from simulator.output.wording import amount, percent, percent_with_margin
from simulator.report import glossary
from simulator.report.glossary import quoted
from simulator.report.money import Money
from simulator.report.parts import Step
from simulator.statistics.intervals import Estimate
from simulator.studies.backtest import Backtest
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.comparing.outcome import Outcome

_SOLVERS_PRECISION = 1e-6
_NOTABLE_SERVICE, _POOR_SERVICE = 0.005, 0.9


class Standing(NamedTuple):
    """The policies that settle, cheapest first. Costs are exact only if all of them are."""

    ranked: list[Outcome]
    costs: dict[str, Estimate]
    extra: dict[str, Estimate]  # Above the cheapest.
    is_exact: bool

    def is_dearer(self, name: str) -> bool:
        mean, low, _ = self.extra[name]
        return ((mean if low is None else low) or 0) > 0

    @property
    def level(self) -> list[str]:
        """The cheapest, and those that are not clearly dearer."""
        return [each.name for each in self.ranked if not self.is_dearer(each.name)]


def standing_of(result: Comparison) -> Standing:
    running = [each for each in result.outcomes if not each.diverges]
    is_exact = all(each.exact_cost is not None for each in running)
    costs = {each.name: Estimate(each.exact_cost) if is_exact else each.cost for each in running}
    means = {name: cost.mean or 0 for name, cost in costs.items()}
    least = min(means.values(), default=0)
    if is_exact:
        tied = least * (1 + _SOLVERS_PRECISION) + 1e-12
        means = {name: least if mean <= tied else mean for name, mean in means.items()}
    ranked = sorted(running, key=lambda each: means[each.name])
    extra = {
        name: Estimate(mean - least) if is_exact else result.difference(name, ranked[0].name)
        for name, mean in means.items()
    }
    return Standing(ranked, costs, extra, is_exact)


def span(result: Comparison) -> str:
    """What a cost covers, such as "over 6 periods"."""
    unit = result.replayed.per if isinstance(result, Backtest) else "period"
    return glossary.span(result.scenario, unit)


def share(rate: Estimate) -> str:
    """With its margin, if it has one."""
    return percent(rate.mean) if rate.low == rate.high else percent_with_margin(rate)


def obstacle(result: Comparison) -> list[Step]:
    """What to do instead of choosing, if the simulated figures allow no choice."""
    if all(each.diverges for each in result.outcomes):
        reason = "Under each one, stock or backlog grows without end."
        return [Step("Do not use any policy tested here.", reason)]
    if doubtful := unconverged(result._lineup.policies, result._experiment):
        reason = f"The figures of {quoted(doubtful)} had not settled, so they may mislead."
        return [Step("Do not choose yet: ask for a longer simulation.", reason)]
    return []


def steps(result: Comparison, standing: Standing, money: Money) -> list[Step]:
    """Which policy to use, and what to check before doing so."""
    instead = obstacle(result)
    if instead and not (standing.ranked and standing.is_exact):
        return instead
    choice = _choice(result, standing, money)
    is_chance = standing.ranked[0].cost.low is None and not isinstance(result, Backtest)
    return [choice] if instead or is_chance else [choice, *_service(standing)]


def _choice(result: Comparison, standing: Standing, money: Money) -> Step:
    best, level, is_past = standing.ranked[0], standing.level, isinstance(result, Backtest)
    cost = f"{money.with_margin(standing.costs[best.name])} {span(result)}"
    service = f"{share(best.measures.fill_rate)} of demand at once"
    figures = f"“{best.name}” is expected to cost {cost}, and to meet {service}."
    if is_past:
        figures = f"On these records “{best.name}” would have cost {cost}, and met {service}."
    if len(result) == 1:
        reason = f"{figures} No other policy was tested, so a better one may exist."
        return Step(f"Compare “{best.name}” with another policy before choosing it.", reason)
    sentences = [figures, *_savings(standing, money)]
    if lost := [each.name for each in result.outcomes if each.diverges]:
        sentences.append(f"Avoid {quoted(lost)}: stock or backlog grows without end.")
    if len(level) > 1:
        is_same = not any(any(standing.extra[name]) for name in level)
        tie = "cost the same" if is_same else "are too close in cost to tell apart"
        sentences.insert(0, f"These {tie}.")
    explained = glossary.explained(result._lineup.find(best.name), result.scenario)
    if is_past:
        sentences.append("This is one stretch of history, and another may rank them otherwise.")
        return Step(f"Shortlist the policy {quoted(level, 'or')}.", " ".join(sentences), explained)
    if not standing.is_exact and best.cost.low is None:
        reason = f"“{best.name}” was cheapest, at {cost}, but one run cannot say which is best."
        return Step("Do not choose yet: ask for more runs.", reason)
    return Step(f"Order by the policy {quoted(level, 'or')}.", " ".join(sentences), explained)


def _savings(standing: Standing, money: Money) -> list[str]:
    """Against the nearest and the farthest of the dearer policies."""
    dearer = [each.name for each in standing.ranked if standing.is_dearer(each.name)]
    farthest = [name for name in dearer[-1:] if standing.costs[name] != standing.costs[dearer[0]]]
    phrases = []
    for name in dearer[:1] + farthest:
        saving = standing.extra[name].mean or 0
        part = saving / (standing.costs[name].mean or 1)
        size = percent(part) if part >= 1e-4 else "under 0.01%"
        phrases.append(f"{money(saving)} ({size}) less than “{name}”")
    return [f"Its cost is {', and '.join(phrases)}."] if phrases else []


def _service(standing: Standing) -> list[Step]:
    """The cheapest policy need not serve customers well."""
    best = standing.ranked[0]
    rival = max(standing.ranked, key=lambda each: each.measures.fill_rate.mean or 0)
    own, other = best.measures.fill_rate, rival.measures.fill_rate
    found = []
    if own.mean is not None and own.mean < _POOR_SERVICE:
        found.append(f"Under “{best.name}”, {percent(1 - own.mean)} of demand is late or lost.")
    if (other.low or other.mean or 0) - (own.high or own.mean or 0) >= _NOTABLE_SERVICE:
        stocks = (amount(each.measures.average_stock.mean, 3) for each in (rival, best))
        stock = " units in stock against ".join(stocks)
        found.append(
            f"“{rival.name}” meets {percent(other.mean)} of demand at once, against "
            f"{percent(own.mean)} for “{best.name}”, with {stock}."
        )
    if not found:
        return []
    return [Step(f"Decide whether a fill rate of {percent(own.mean)} is enough.", " ".join(found))]


def reasons(result: Comparison, standing: Standing, money: Money) -> list[str]:
    """Where the difference between the cheapest and the dearest policy comes from."""
    if obstacle(result):
        return []
    best, worst = standing.ranked[0], standing.ranked[-1]
    if not standing.is_dearer(worst.name):
        return []
    parts = {"holding stock": "holding_cost", "shortages": "shortage_cost", "orders": "order_cost"}
    spent = {
        part: [getattr(each.measures, key).mean or 0 for each in (best, worst)]
        for part, key in parts.items()
    }
    part = max(spent, key=lambda each: spent[each][1] - spent[each][0])
    own, other = spent[part]
    if own >= other:  # By chance, a simulation can contradict the exact costs.
        return []
    stocks = [amount(each.measures.average_stock.mean, 3) for each in (best, worst)]
    return [
        f"Against “{worst.name}”, “{best.name}” saves most on {part}: {money(own)} instead of "
        f"{money(other)} in the simulation. It holds {stocks[0]} units on average, where "
        f"“{worst.name}” holds {stocks[1]}."
    ]
