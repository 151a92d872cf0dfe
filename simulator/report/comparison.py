"""The page of a comparison: of costs, at a service target, or in a backtest."""

from simulator.figures.comparison import plot_comparison
from simulator.output import advice, networks
from simulator.output.wording import as_typed, counted, quoted
from simulator.report.parts import Block, Picture, Section, Story, picture
from simulator.studies.backtest import Backtest
from simulator.studies.comparing.comparison import Comparison

_FEWEST_PERIODS = 3


def story(result: Comparison, policies: dict[str, str]) -> Story:
    """`policies` says what each one does."""
    main, *others = result._tables()
    if len(main.rows) < len(policies):
        main = main._replace(caption=f"{main.caption} Policies joined by = gave the same figures.")
    why: list[Block] = [main._replace(terms={**policies, **main.terms}), *others]
    if not result._target:
        why[:0] = advice.reasons(result._ranking, result._measures, result._money)
    sections = [Section("Why", why)]
    if result._ranking.costs:
        why.append(_main_picture(result))
        sections += _closer_look(result)
    kind, basis = _kind_and_basis(result)
    return Story(kind, result._steps(), basis, sections)


def _kind_and_basis(result: Comparison) -> tuple[str, str]:
    if isinstance(result, Backtest):
        basis = f"The policies met the demand recorded in {result.replayed.span()}."
        if result.fit:
            basis += f" They were planned on the earlier {result.fit.demand.records.span()}."
        return "Backtest", basis
    if result._target:
        target = f"{result._target.target.words} of {as_typed(result._target.rate)}"
        return f"Stock for {target}", (
            f"Each policy that can be set was made just cautious enough for {target}, as far as it "
            "could be. All then met the same simulated demand and capacity, which they had not "
            "seen before."
        )
    return "Policy comparison", "All policies met the same simulated demand and capacity."


def _main_picture(result: Comparison) -> Picture:
    if result._target:
        caption = "Each line shows what more or less service would take in stock. Lower is better."
        return picture("Stock against service", result.plot(), caption)
    summary, money = result.summary().loc[list(result._ranking.costs)], result._money
    label = f"Cost {money.span}" + (f", {money.currency}" if money.currency else "")
    figure = plot_comparison(summary, result.scenario, result._settings.confidence, label)
    caption = "Shorter bars are better."
    if summary["exact_cost"].notna().any():
        caption += " The bars are simulated, so chance sets them a little off the exact costs."
    return picture("Cost and service", figure, caption)


def _closer_look(result: Comparison) -> list[Section]:
    """At the best policy, and more figures for all."""
    by_node = _network(result) if result.scenario.nodes else []
    details: list[Block] = [table for table in result._details() if table not in by_node]
    if result._experiment.pilots:
        caption = (
            f"The first {counted(result._experiment.design.warmup, 'period')} of each run are not "
            "counted, so that the opening stock does not sway the figures."
        )
        details.append(picture("How costs settle", result.plot_warmup(), caption))
    is_dense = bool(by_node) and not isinstance(result, Backtest)
    return [
        Section("Where the stock is", by_node),
        Section("Period by period", _periods(result, result._best), is_folded=is_dense),
        Section("More figures", details, is_folded=True),
    ]


def _network(result: Comparison) -> list[Block]:
    best, network = result._best, result.scenario.network
    caption = "Each mark is a stock point, or node, with its average stock and its fill rate."
    blocks: list[Block] = [
        *networks.sentences(network, result._findings),
        *networks.by_node([result[best].to_dict()], best, result._money),
        picture("Stock and service", result.plot_network(best), caption),
    ]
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
    title = f"One simulated run under {quoted(name)}"
    caption = "This is an example, and not a forecast."
    if isinstance(result, Backtest):
        title, caption = f"What {quoted(name)} would have done", "Demand is as recorded."
        if result.scenario.nodes:
            caption += " All stock points are added up."
        if len(result._experiment.design.replications) > 1:
            caption += " What has no records is from one simulated run."
    elif not result.scenario.horizon:
        caption += " If supply ever fell short, it shows the periods around one such time."
    caption += " Backlog is demand that is waiting to be met."
    return [picture(title, result.plot_trace(name), caption)]
