"""What the page of each study shows: its own tables, with pictures among them."""

from scenarios.phrases import counted
from simulator.output import networks, stress_tables
from simulator.output.glossary import spoken
from simulator.output.wording import as_typed, quoted
from simulator.report.parts import Block, Picture, Section, Story, picture
from simulator.studies.backtest import Backtest
from simulator.studies.comparing.comparison import Comparison
from simulator.studies.exploring.exploration import Exploration
from simulator.studies.stress_test.result import StressTest
from simulator.studies.surviving.survival import Survival

_FEWEST_PERIODS = 3  # For a picture through time.


def of_comparison(result: Comparison) -> Story:
    kind, basis = "Policy comparison", "All policies met the same simulated demand and capacity."
    title, caption = "Cost and service", "The bars are simulated, and shorter ones are better."
    actual = result.to_dict()["actual"]
    settings: dict[str, object] = {}
    if isinstance(result, Backtest):
        kind, basis = "Backtest", f"The policies met the demand in {result.replayed.span()}."
        if result.fit:
            basis += f" They were planned on the earlier {result.fit.demand.records.span()}."
        settings["records"] = result.replayed.describe()
    elif result._service:
        target = result._service.target
        aim, title = f"{target.words} of {as_typed(target.rate)}", "Stock against service"
        kind, settings[target.measure] = f"Stock for {aim}", target.rate
        basis += f" On other runs, each that can be set was made just cautious enough for {aim}."
        caption = "Each line shows what more or less service would take in stock. Lower is better."
    elif result._study.settings.objective == "cvar":
        settings = {"objective": "cvar", "tail": result._study.settings.tail}
    why: list[Block] = [*result._tables()]
    sections = [Section("Why", why)]
    if result._ranking.costs:  # Not all diverge.
        why.append(picture(title, result.plot(), caption))
        sections += _closer_look(result)
    files = {"The actual world": actual} if actual else {}
    return Story(kind, result._steps(), basis, sections, settings, files)


def _closer_look(result: Comparison) -> list[Section]:
    """At the best policy, and more figures for all."""
    plan, best = result.scenario, result._best
    has_periods = (plan.horizon or _FEWEST_PERIODS) >= _FEWEST_PERIODS
    by_node: list[Block] = []
    if plan.nodes:
        by_node += [*result._findings, *networks.by_node([result[best].to_dict()], result._money)]
        caption = "Each mark is a stock point, or node, with its average stock and its fill rate."
        by_node.append(picture("Stock and service", result.plot_network(best), caption))
    if len(plan.network.shops) < len(plan.network) and has_periods:
        caption = "In one run. A bullwhip ratio above 1 means that orders swing more than demand."
        by_node.append(picture("How orders swing on their way up", result.plot_bullwhip(), caption))
    details: list[Block] = [table for table in result._details() if table not in by_node]
    if not plan.horizon and not isinstance(result, Backtest):
        warmup = counted(result._study.design.warmup, "period")
        caption = (
            f"The first {warmup} of each run are not counted, as the opening stock sways them."
        )
        details.append(picture("How costs settle", result.plot_warmup(), caption))
    is_dense = bool(by_node) and not isinstance(result, Backtest)
    return [
        Section("Where the stock is", by_node),
        Section("Period by period", [_one_run(result)] if has_periods else [], is_folded=is_dense),
        Section("More figures", details, is_folded=True),
    ]


def _one_run(result: Comparison) -> Picture:
    name = result._best
    title, caption = f"One simulated run under {quoted(name)}", "It is an example, not a forecast."
    if isinstance(result, Backtest):
        title, caption = f"What {quoted(name)} would have done", "Demand is as recorded."
        if result.scenario.nodes:
            caption += " All stock points are added up."
        if len(result._study.design.replications) > 1:
            caption += " What has no records is from one simulated run."
    elif not result.scenario.horizon:
        caption += " If supply ever fell short, it shows the periods around one such time."
    return picture(title, result.plot_trace(name), f"{caption} Backlog is demand that is waiting.")


def of_stress_test(result: StressTest) -> Story:
    facts, money = result.to_dict(), result._money
    unit = f" Costs are in {money.currency}." if money.currency else ""
    hurts: list[Block] = [*result._tables()]
    if facts["worst_stresses"]:
        caption = f"Beside each bar is the cost under that stress.{unit}"
        hurts.append(picture("Cost and service by stress", result.plot_worst_stresses(), caption))
    heat_map = picture("Each policy under each stress", result.plot(), f"Darker is worse.{unit}")
    caption = "The lines are averages over the runs, at the end of each period."
    shocks = [picture(spoken(name), result.plot_shock(name), caption) for name in result.shocks]
    sections = [
        Section("Why: what hurts", hurts),
        Section("Why: which policy is safest", [stress_tables.ranking(facts, money), heat_map]),
        Section("Through a disruption", shocks, is_folded=True),
        Section("Every stress in figures", stress_tables.in_full(facts, money), is_folded=True),
    ]
    basis = (
        "A stress is a way in which the plan turns out wrong. Each policy was set up for the plan, "
        "and then simulated under each stress. The test shows how much a stress would hurt, and "
        "not how likely it is."
    )
    keys = ("name", "actual", "shocks")
    stresses = [{key: each[key] for key in keys if each[key]} for each in facts["stresses"][1:]]
    files = {"The stresses": {"stresses": stresses}}
    return Story("Stress test", result._steps(), basis, sections, files=files)


def of_exploration(result: Exploration) -> Story:
    facts = result.to_dict()
    failing = next((each for each in result._ranked if each.failure_share), result._ranked[0]).name
    caption = "Each mark is a world. The bars show which keys matter."
    drawing = picture(f"Where {quoted(failing)} fails", result.plot(failing), caption)
    (policies, drivers), (regions, *others) = result._tables(), result._details()
    sections = [
        Section("Why", [policies, regions, drawing, drivers]),
        Section("What drives the other policies", others, is_folded=True),
    ]
    world = (
        "In a world, each key takes some value from its range, whatever the others do. A share of "
        "worlds is a chance only if all those values are equally likely."
    )
    if facts["resampled"]:
        world = (
            "A world is what the plan would have been, had chance given other records. It does "
            "not allow for a future that differs from the past."
        )
    basis = f"Each policy was set up for the plan, and then simulated in many worlds. {world}"
    settings = {key: facts[key] for key in ("worlds", "max_cost", "fill_rate")}
    files = {"The ranges": facts["ranges"]}
    return Story("Search for failures", result._steps(), basis, sections, settings, files)


def of_survival(result: Survival) -> Story:
    caption = "Goods flow from left to right. A ring marks a supplier that recovers too late."
    drawing = picture("The time to survive each shutdown", result.plot(), caption)
    basis = (
        "Each stock point was shut in turn, and so was the outside supplier. Nothing then reaches "
        "it or leaves it, though a shop goes on selling its stock. The policy had no warning, and "
        "demand went on varying. The test shows how much a shutdown would hurt, and not how likely "
        "it is."
    )
    sections = [Section("Why: how long we last", [drawing, *result._tables()])]
    settings = {"starts": result.to_dict()["starts"]}
    return Story("Time to survive", result._steps(), basis, sections, settings)
