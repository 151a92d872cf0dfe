"""The page of a comparison: of costs, at a service target, or in a backtest."""

from simulator.figures.comparison import plot_comparison
from simulator.output import advice, columns, comparisons, networks, service
from simulator.output.columns import Column, Facts, by_policy
from simulator.output.readers import Manager
from simulator.output.tables import TextTable
from simulator.output.wording import as_typed, counted
from simulator.report.parts import Block, Picture, Section, Story, picture
from simulator.studies.backtest import Backtest
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.comparing.service import ServiceComparison

_FEWEST_PERIODS = 3


def story(result: Comparison, facts: Facts, reader: Manager, policies: dict[str, str]) -> Story:
    """`policies` says what each one does."""
    if isinstance(result, ServiceComparison):
        return _at_target(result, facts, reader, policies)
    ranking, measures = result._ranking, {each.name: each.measures for each in result.outcomes}
    why: list[Block] = [
        *advice.reasons(ranking, measures, reader),
        _with_terms(_choices(result, reader), policies),
    ]
    if ranking.costs:
        why.append(_costs_picture(result, facts, reader))
    kind, basis = "Policy comparison", "All policies met the same simulated demand and capacity."
    if isinstance(result, Backtest):
        kind = "Backtest"
        basis = f"The policies met the demand recorded in {result.replayed.span()}."
        if result.fit:
            basis += f" They were planned on the earlier {result.fit.demand.records.span()}."
    steps = advice.on_costs(ranking, measures, reader, is_past=isinstance(result, Backtest))
    return Story(kind, steps, basis, [Section("Why", why), *_closer_look(result, facts, reader)])


def _at_target(
    result: ServiceComparison, facts: Facts, reader: Manager, policies: dict[str, str]
) -> Story:
    ranking = result._service_ranking
    why: list[Block] = [_with_terms(service.table(facts, reader), policies)]
    if result._ranking.costs:
        caption = "Each line shows what more or less service would take in stock. Lower is better."
        why.append(picture("Stock against service", result.plot(), caption))
    target = as_typed(ranking.target)
    basis = (
        "Each built-in policy that plans from the costs was made just cautious enough for a fill "
        f"rate of {target}, as far as it could be. All then met the same simulated demand and "
        "capacity, which they had not seen before."
    )
    sections = [Section("Why", why), *_closer_look(result, facts, reader)]
    steps = [advice.on_service(ranking, reader)]
    return Story(f"Stock for a fill rate of {target}", steps, basis, sections)


def _with_terms(table: TextTable, policies: dict[str, str]) -> TextTable:
    joined = (
        " Policies joined by = gave the same figures." if len(table.rows) < len(policies) else ""
    )
    return table._replace(
        caption=(table.caption + joined).strip(), terms={**policies, **table.terms}
    )


def _choices(result: Comparison, reader: Manager) -> TextTable:
    ranking = result._ranking

    def cost(record: Facts, _: object) -> str:
        return reader.diverges if record["diverges"] else reader.cost(ranking.costs[record["name"]])

    how = "It is simulated." if ranking.basis == "simulated" else "It is calculated exactly."
    extra = "What it costs above the cheapest policy."
    if any(each.high != each.low for each in ranking.extra.values()):
        extra += " Both meet the same demand, so this is often known more closely than either cost."
    shown = [
        Column("Cost", cost, f"The cost of stock, shortages and any orders,{reader.span}. {how}"),
        comparisons.above_cheapest(ranking.extra, extra),
        columns.FILL_RATE,
        columns.STOCK,
    ]
    records = [result[name].to_dict() for name in dict.fromkeys([*ranking.costs, *result])]
    return by_policy("The policies, cheapest first", records, shown, reader)


def _costs_picture(result: Comparison, facts: Facts, reader: Manager) -> Picture:
    summary = result.summary().loc[list(result._ranking.costs)]
    label = f"Cost{reader.span}" + (f", {reader.currency}" if reader.currency else "")
    figure = plot_comparison(summary, result.scenario, facts["confidence"], label)
    caption = "Shorter bars are better."
    if summary["exact_cost"].notna().any():
        caption += " The bars are simulated, so chance sets them a little off the exact costs."
    return picture("Cost and service", figure, caption)


def _closer_look(result: Comparison, facts: Facts, reader: Manager) -> list[Section]:
    """At the best policy, and more figures for all."""
    if not result._ranking.costs:
        return []
    is_dense = bool(result.scenario.nodes) and not isinstance(result, Backtest)
    return [
        Section("Where the stock is", _network(result, reader) if result.scenario.nodes else []),
        Section("Period by period", _periods(result, result._best), is_folded=is_dense),
        Section("More figures", _details(result, facts, reader), is_folded=True),
    ]


def _network(result: Comparison, reader: Manager) -> list[Block]:
    best, network = result._best, result.scenario.network
    caption = "Each mark is a stock point, or node, with its average stock and its fill rate."
    blocks: list[Block] = [
        *networks.by_node([result[best].to_dict()], best, reader),
        picture("Stock and service", result.plot_network(best), caption),
    ]
    # One stretch of history cannot say what central control or announcements are worth.
    findings = None if isinstance(result, Backtest) else result._findings
    if findings and (savings := networks.savings(findings, reader)):
        blocks.insert(0, " ".join(savings))
    if len(network.shops) < len(network) and _has_periods(result):
        caption = (
            "The orders are of one run. A bullwhip ratio above 1 means that orders swing more "
            "than customers' demand."
        )
        blocks.append(picture("How orders swing on their way up", result.plot_bullwhip(), caption))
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
    elif not result.scenario.horizon:
        caption += " If supply ever fell short, it shows the periods around one such time."
    caption += " Backlog is demand that is waiting to be met."
    return [picture(title, result.plot_trace(name), caption)]


def _details(result: Comparison, facts: Facts, reader: Manager) -> list[Block]:
    running, floor = [result[name].to_dict() for name in result._ranking.costs], ""
    blocks: list[Block] = [
        comparisons.parts(facts, running, reader),
        *comparisons.suppliers(running, reader),
        comparisons.service(running, reader),
    ]
    if bound := facts["lower_bound"]:
        floor = (
            f"How far the cost lies above {reader.cost(comparisons.bound_of(facts))}, which no "
            "policy can beat. The best possible policy may cost well above that too."
        ) + (" Both figures are approximate." if bound["is_estimate"] else "")
    if bound or any(each["exact_cost"] is not None for each in running):
        checks = [columns.SIMULATED, columns.EXACT, comparisons.gap(floor)]
        blocks.append(by_policy("Checks on the cost", running, checks, reader))
    if result._experiment.pilots:
        caption = (
            f"The first {counted(facts['warmup'], 'period')} of each run are not counted, so that "
            "the opening stock does not sway the figures."
        )
        blocks.append(picture("How costs settle", result.plot_warmup(), caption))
    return blocks
