"""The pages for this period's orders, and for their replay on past sales."""

from scenarios.phrases import counted
from simulator.figures.orders import plot_items
from simulator.output import order_sheets, order_workings
from simulator.output.advice import Step
from simulator.report.parts import Block, Section, Story, picture
from simulator.studies.ordering.order_sheet import OrderSheet
from simulator.studies.ordering.refit import OrdersBacktest

_MOST_PLOTS = 6


def story(sheet: OrderSheet) -> Story:
    rows, demand = sheet._worked_rows, sheet.fit.demand
    per = demand.records.per
    reasons = [f"These are the orders for {order_sheets.period_name(per, sheet._ordered_for)}."]
    reasons += order_sheets.circumstances(rows, sheet._fill_rate, is_met=sheet._meets_target)
    reasons += order_sheets.without_order(sheet._left_out)
    steps = [Step(f"{order_sheets.total(rows)}.", " ".join(reasons))]
    flagged = order_sheets.flagged(rows)
    if flagged:
        points = [
            f"{flag.capitalize()}, {counted(count, 'item')}. {order_sheets.FLAGS[flag]}"
            for flag, count in order_sheets.flag_counts(rows).items()
        ]
        steps.append(Step(f"First look at {counted(len(flagged), 'item')}.", "", points=points))
    groups = order_sheets.groups(rows, per, sheet._ordered_for)
    names = [row["node"] for group in groups.values() for row in group]
    drawn = [name for name in names if name in sheet.fit.items][:_MOST_PLOTS]
    title = "Sales and forecasts" + (", flagged items first" if flagged else "")
    blocks: list[Block] = [
        picture(title, plot_items(sheet.fit, drawn)),
        *order_workings.explanation(rows, per),
        *order_workings.tables(groups),
    ]
    season = f", with a season of {counted(demand.season, per)}"
    basis = (
        f"{demand.records.describe()} Each item is forecast from its own sales"
        f"{season if demand.season > 1 else ''}. The safety stock is what would have served best "
        "in a replay of the recent past."
    )
    return Story("Orders", steps, basis, [Section("The orders", blocks)])


def replay_story(result: OrdersBacktest) -> Story:
    action, _, reason = result.verdict.partition(". ")
    basis = (
        f"{result.replayed.describe()} In each {result.replayed.per}, both rules knew only the "
        "sales before it. One history is one sample, so another stretch could turn out otherwise."
    )
    sections = [Section("The replay", result._tables())]
    return Story("Orders on past sales", [Step(f"{action}.", reason)], basis, sections)
