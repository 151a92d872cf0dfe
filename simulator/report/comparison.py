"""The page of a comparison or a backtest."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from simulator.figures.comparison import plot_comparison
from simulator.output.tables import alike
from simulator.output.wording import (
    NONE,
    amount,
    counted,
    with_margin,
)
from simulator.report import advice, glossary
from simulator.report.advice import Standing, share
from simulator.report.money import Money
from simulator.report.parts import Block, Picture, Section, Story, Table, picture
from simulator.statistics.intervals import Estimate
from simulator.studies.backtest import Backtest
from simulator.studies.comparing import node_tables
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.comparing.outcome import Outcome

Facts = Mapping[str, Any]
Column = Callable[[Outcome], str]

_FEWEST_PERIODS = 3


def story(result: Comparison, facts: Facts, money: Money) -> Story:
    standing = advice.standing_of(result)
    why: list[Block] = [*advice.reasons(result, standing, money), _choices(result, standing, money)]
    if standing.ranked:
        why.append(_costs_picture(result, standing, facts, money))
    sections = [Section("Why", why), *further_sections(result, standing.ranked, facts, money)]
    kind, basis = "Policy comparison", "All policies met the same simulated demand and capacity."
    if isinstance(result, Backtest):
        kind = "Backtest"
        basis = f"The policies met the demand recorded in {result.replayed.span()}."
        if result.fit:
            basis += f" They were planned on the earlier {result.fit.demand.records.span()}."
    return Story(kind, advice.steps(result, standing, money), basis, sections)


def further_sections(
    result: Comparison, ranked: Sequence[Outcome], facts: Facts, money: Money
) -> list[Section]:
    """A closer look at the first of the `ranked` policies, and more figures for all."""
    if not ranked:
        return []
    is_dense = bool(result.scenario.nodes) and not isinstance(result, Backtest)
    return [
        Section("Where the stock is", _network(result, ranked[0], money)),
        Section("Period by period", _periods(result, ranked[0].name), is_folded=is_dense),
        Section("More figures", _details(result, ranked, facts, money), is_folded=True),
    ]


def _choices(result: Comparison, standing: Standing, money: Money) -> Table:
    def extra(each: Outcome) -> str:
        above = standing.extra[each.name]
        return money.with_margin(above, signed=True) if any(above) else NONE

    columns: dict[str, Column] = {
        "Cost": lambda each: money.with_margin(standing.costs[each.name]),
        "Extra cost": extra,
        "Fill rate": lambda each: share(each.measures.fill_rate),
        "Average stock": lambda each: units(each.measures.average_stock),
    }
    how = "It is calculated exactly." if standing.is_exact else "It is simulated."
    paired = ""
    if any(each.high != each.low for each in standing.extra.values()):
        paired = " Both meet the same demand, so this is often known more closely than either cost."
    terms = {
        "Cost": f"The cost of stock, shortages and any orders, {advice.span(result)}. {how}",
        "Extra cost": f"What it costs above the cheapest policy.{paired}",
    }
    return policy_table(result, "The policies, cheapest first", standing.ranked, columns, terms)


def policy_table(
    result: Comparison,
    title: str,
    ranked: Sequence[Outcome],
    columns: Mapping[str, Column],
    terms: Mapping[str, str],
) -> Table:
    """The `ranked` policies and then those that diverge, with a line on what each does."""
    table = _table(title, ranked, columns, terms)
    blank = [NONE] * (len(table.header) - 2)
    lost = [[each.name, "grows without end", *blank] for each in result.outcomes if each.diverges]
    lines = glossary.policy_lines(result._lineup.policies, result.scenario)
    return table._replace(
        header=table.header if ranked else ["Policy", "Cost"],
        rows=[*table.rows, *lost],
        terms={**{each.name: lines[each.name] for each in ranked}, **lines, **table.terms},
    )


def _costs_picture(result: Comparison, standing: Standing, facts: Facts, money: Money) -> Picture:
    summary = result.summary().loc[[each.name for each in standing.ranked]]
    label = f"Cost {advice.span(result)}" + (f", {money.currency}" if money.currency else "")
    figure = plot_comparison(summary, result.scenario, facts["confidence"], label)
    caption = "Shorter bars are better."
    if summary["exact_cost"].notna().any():
        caption += " The bars are simulated, so chance sets them a little off the exact costs."
    return picture("Cost and service", figure, caption)


def _network(result: Comparison, best: Outcome, money: Money) -> list[Block]:
    if not best.nodes:
        return []
    facts = best.to_dict()["nodes"]
    shown, selection = node_tables._that_matter(facts, best.name)
    rows = [
        [
            node.name,
            money.with_margin(node.cost),
            share(node.fill_rate),
            units(node.average_stock),
            amount(node.bullwhip_ratio, 3),
        ]
        for node in (best.nodes[number] for number in shown)
    ]
    caption = ""
    if selection:
        caption = f"Of {len(facts):,} stock points, the costliest and then the worst served. "
    has_tiers = len(result.scenario.network.shops) < len(facts)
    if has_tiers:
        caption += "A stock point that supplies others has a fill rate of their orders."
    header = ["Stock point", "Cost", "Fill rate", "Average stock", "Bullwhip ratio"]
    caption += " Cost includes shortages."
    terms = {"Bullwhip ratio": glossary.MEASURES["Bullwhip ratio"]}
    blocks: list[Block] = [
        Table(f"Each stock point under {best.name}", header, rows, caption.strip(), terms),
        picture(
            "Stock and service",
            result.plot_network(best.name),
            "Each mark is a stock point, or node, with its average stock and its fill rate.",
        ),
    ]
    # One stretch of history cannot say what central control or announcements are worth.
    if not isinstance(result, Backtest) and (findings := result._findings()[1:]):
        blocks.insert(0, " ".join(findings).replace("each node for", "each stock point for"))
    if has_tiers and _has_periods(result):
        title = f"How orders swing on their way up, under {best.name}"
        blocks.append(picture(title, result.plot_bullwhip(best.name), "The orders are of one run."))
    return blocks


def _has_periods(result: Comparison) -> bool:
    return (result.scenario.horizon or _FEWEST_PERIODS) >= _FEWEST_PERIODS


def _periods(result: Comparison, name: str) -> list[Picture]:
    if not _has_periods(result):
        return []
    title = f"One simulated run under {name}"
    caption = "This is an example, and not a forecast."
    if isinstance(result, Backtest):
        title, caption = f"What {name} would have done", "Demand is as recorded."
        if result.scenario.nodes:
            caption += " All stock points are added up."
        if len(result._experiment.design.replications) > 1:
            caption += " What has no records is from one simulated run."
    caption += " Backlog is demand that is waiting to be met."
    return [picture(title, result.plot_trace(name), caption)]


def _details(
    result: Comparison, ranked: Sequence[Outcome], facts: Facts, money: Money
) -> list[Block]:
    def cost(key: str) -> Column:
        has_some = any(getattr(each.measures, key).mean for each in ranked)
        return lambda each: money.with_margin(getattr(each.measures, key)) if has_some else NONE

    has_cases = facts["replications"] > 1 or not result.scenario.horizon
    parts = {
        "Holding": cost("holding_cost"),
        "Shortage": cost("shortage_cost"),
        "Ordering": cost("order_cost"),
        "Worst 5%": cost("cost_cvar") if has_cases else lambda each: NONE,
        "Start-up": cost("startup_cost"),
    }
    service: dict[str, Column] = {
        "In stock": lambda each: share(each.measures.in_stock_rate),
        "Backlog": lambda each: units(each.measures.average_backlog),
        "Capacity use": lambda each: share(each.measures.capacity_use),
    }
    checks: dict[str, Column] = {
        "Simulated cost": lambda each: money.with_margin(each.cost),
        "Exact cost": lambda each: money(each.exact_cost),
        "Above the floor": lambda each: share(each.gap_to_bound),
    }
    terms = {
        "Worst 5%": glossary.worst_cases(result.scenario),
        "Start-up": "The cost before the first order is due. It is not part of the cost above.",
        "Simulated cost": "The average over the runs.",
        "Exact cost": "The expected cost, calculated without simulation.",
    }
    if bound := facts["lower_bound"]:
        rough = " Both figures are approximate." if bound["is_estimate"] else ""
        floor = money.with_margin(Estimate(bound["mean"], bound["low"], bound["high"]))
        terms["Above the floor"] = (
            f"How far the cost lies above {floor}, which no policy can beat. The best possible "
            f"policy may cost well above that floor too.{rough}"
        )
    blocks: list[Block] = [
        _table("Parts of the simulated cost", ranked, parts, terms),
        _table("Service", ranked, service, terms),
    ]
    if bound or any(each.exact_cost is not None for each in ranked):
        blocks.append(_table("Checks on the cost", ranked, checks, terms))
    if result._experiment.pilots:
        caption = (
            f"The first {counted(facts['warmup'], 'period')} of each run are not counted, so that "
            "the opening stock does not sway the figures."
        )
        blocks.append(picture("How costs settle", result.plot_warmup(), caption))
    return blocks


def _table(
    title: str, outcomes: Sequence[Outcome], columns: Mapping[str, Column], terms: Mapping[str, str]
) -> Table:
    """A row for each policy, or for several that act alike, without the columns that are empty."""
    shown = {name: cell for name, cell in columns.items() if set(map(cell, outcomes)) - {NONE}}
    named = ((each.name, each) for each in outcomes)
    groups = alike(named, lambda each: (each.measures, *(cell(each) for cell in shown.values())))
    rows = [[name, *(cell(each) for cell in shown.values())] for name, each in groups]
    known = {**glossary.MEASURES, **terms}
    caption = "Policies joined by = gave the same figures." if len(rows) < len(outcomes) else ""
    return Table(title, ["Policy", *shown], rows, caption, {name: known[name] for name in shown})


def units(count: Estimate) -> str:
    return amount(count.mean, 3) if count.low == count.high else with_margin(count, 3)
