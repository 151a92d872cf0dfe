"""The pages for this period's orders, and for their replay on past sales."""

from simulator.figures.orders import plot_items
from simulator.output import order_sheets
from simulator.output.advice import Step
from simulator.output.wording import counted
from simulator.report.parts import Block, Section, Story, picture
from simulator.studies.ordering.order_sheet import OrderSheet
from simulator.studies.ordering.refit import OrdersBacktest

_MOST_ROWS, _MOST_PLOTS = 25, 6


def story(sheet: OrderSheet) -> Story:
    rows, demand = sheet._rows(), sheet.fit.demand
    reasons = order_sheets.circumstances(rows, sheet._fill_rate, is_met=sheet._meets_target)
    reasons += order_sheets.without_order(sheet._left_out)
    steps = [Step(f"{order_sheets.total(rows)}.", " ".join(reasons))]
    flagged = order_sheets.flagged(rows)
    if flagged:
        points = [
            f"{flag.capitalize()}, {counted(count, 'item')}. {order_sheets.FLAGS[flag]}"
            for flag, count in order_sheets.flag_counts(rows).items()
        ]
        steps.append(Step(f"First look at {counted(len(flagged), 'item')}.", "", points=points))
    blocks: list[Block] = [*order_sheets.tables(rows, demand.records.per, _MOST_ROWS)]
    others = [row for row in rows if not row["flags"]]
    if len(rows) > _MOST_PLOTS:  # Otherwise all are drawn, in the table's order.
        others.sort(key=lambda row: -row["order"])
    names = [row["node"] for row in (*flagged, *others) if row["node"] in sheet.fit.items]
    title = "Sales and forecasts" + (", flagged items first" if flagged else "")
    blocks.insert(1, picture(title, plot_items(sheet.fit, names[:_MOST_PLOTS])))
    season = f", with a season of {counted(demand.season, demand.records.per)}"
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
