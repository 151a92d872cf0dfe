"""The tables of a stress test."""

from collections.abc import Sequence

from simulator.findings.harm import Harm
from simulator.output import columns, glossary
from simulator.output.columns import Column, Facts
from simulator.output.glossary import AROUND_SHOCK, spoken
from simulator.output.money import Money
from simulator.output.stresses import size
from simulator.output.tables import TextTable, alike
from simulator.output.wording import (
    DIVERGES,
    NONE,
    amount,
    listed,
    percent,
    percent_with_margin,
    some,
    with_margin,
)
from simulator.statistics.intervals import Estimate

_MOST_CHANGES, _MOST_HARMS = 5, 10
_COST = columns.total_cost("Cost", "Its simulated cost.")
_BEHIND = "What it costs above the best policy under the same stress."
(_FILL_RATE,) = columns.of_measures("fill_rate")


def harms(planned: Harm, worst_first: Sequence[Harm], money: Money) -> TextTable:
    """The main table, which begins with the plan itself."""
    rows, caption = [], ""
    for each in (planned, *worst_first):
        name = _starred(each.stress, each.around_shock)
        name += "" if each.start is None else f" (period {each.start:,})"
        rise = NONE if each is planned or each.policy is None else size(each, money)
        if each.around_shock and each.planned_cost is not None:
            rise += f" on {money(each.planned_cost)}"
            caption = f"{AROUND_SHOCK} The rise is on the plan's cost over the same periods."
        cost = DIVERGES if each.policy is None else money(each.cost)
        rows.append([name, cost, rise, percent(each.fill_rate.mean)])
    terms = {
        "Least cost": f"The cost {money.span} of stock, shortages and any orders, with the policy "
        "that is cheapest under that stress.",
        "From plan": "How that compares with the least cost when all goes to plan. 2× is twice as "
        "much.",
        "Fill rate": _FILL_RATE.meaning,
    }
    title = "What hurts even the cheapest policy, worst first"
    return TextTable(title, ["Stress", *terms], rows, caption, terms, brief=1 + _MOST_HARMS)


def ranking(facts: Facts, money: Money) -> TextTable:
    cells = facts["stresses"][0]["policies"]
    groups = {cells[k]["policy"]: (name, cells[k]) for name, k in _alike(facts["stresses"])}
    ranks = [each for each in facts["ranking"] if each["policy"] in groups]
    has_tie = sum(each["may_be_safest"] for each in ranks) > 1
    rows = []
    for each in ranks:
        (name, planned), regret = groups[each["policy"]], Estimate(**each["worst_regret"])
        name += "\N{NO-BREAK SPACE}(tied)" if has_tie and each["may_be_safest"] else ""
        behind = DIVERGES if regret.mean is None else money(regret)
        under = NONE if regret.mean == 0 else spoken(each["worst_stress"])
        rows.append([name, _COST.cell(planned, money), behind, under])
    caption = f"Most behind: {_BEHIND} This is its worst case."
    if has_tie:
        caption += " The runs cannot separate the policies marked as tied."
    header = ["Policy", "As planned", "Most behind", "Under"]
    return TextTable("The policies, safest first", header, rows, caption)


def grids(facts: Facts, money: Money) -> list[TextTable]:
    """Stress by policy: one table of costs, and one of fill rates."""
    rows = [(_starred(each["name"], each["window"]), each) for each in facts["stresses"]]

    def of_policy(measure: Column, name: str, k: int) -> Column:
        return Column(name, lambda stress, money: measure.cell(stress["policies"][k], money))

    def grid(title: str, measure: Column, caption: str = "") -> TextTable:
        shown = [of_policy(measure, *group) for group in _alike(facts["stresses"])]
        return columns.table(title, "Stress", rows, shown, money, caption)

    caption = AROUND_SHOCK if any(each["window"] for each in facts["stresses"]) else ""
    return [grid(columns.cost_title(facts), _COST, caption), grid("Fill rate", _FILL_RATE)]


def in_full(facts: Facts, money: Money) -> list[TextTable]:
    """One table for each stress, with every measure."""
    change = "From the same policy's cost when all goes to plan."
    recovery = "From the end of the disruption until service is back to normal."
    peak = "The most units that customers wait for at one time, in an average run."
    shown = [
        _COST,
        Column("Change", _change, change),
        columns.of_interval("regret", "Behind", _BEHIND, "cost"),
        _FILL_RATE,
        columns.worst_cases(facts),
        columns.of_interval("peak_backlog", "Peak backlog", peak, "units"),
        Column("Periods to recover", _recovery, recovery),
    ]
    tables: list[TextTable] = []
    for stress in facts["stresses"]:
        cells, caption = stress["policies"], _changes(stress)
        if any(cell["unrecovered"] for cell in cells):
            caption.append("+ marks a policy that had not always recovered when the run ended.")
        if window := stress["window"]:
            caption.append("Measured, with the plan, over periods {:,} to {:,}.".format(*window))
        rows = [(name, cells[k]) for name, k in _alike([stress])]
        tables.append(
            columns.table(spoken(stress["name"]), "Policy", rows, shown, money, " ".join(caption))
        )
    return tables


def _change(cell: Facts, _: Money) -> str:
    return percent_with_margin(Estimate(**cell["relative_change"]), signed=True)


def _recovery(cell: Facts, _: Money) -> str:
    periods = Estimate(**cell["recovery"])
    return f"{amount(periods.mean, 2)}+" if cell["unrecovered"] else with_margin(periods, 2)


def _changes(stress: Facts) -> list[str]:
    """Sentences on what a stress changes."""
    parts = [
        glossary.setting(key) + (f" to {value:.6g}" if isinstance(value, int | float) else "")
        for key, value in stress["actual"].items()
    ]
    sentences = [f"It changes {some(parts, named=_MOST_CHANGES)}."] if parts else []
    for shock in stress["shocks"]:
        first, last = shock["first"], shock["last"]
        when = f"period {first:,}" if first == last else f"periods {first:,} to {last:,}"
        place = f" at {shock['node']}" if "node" in shock else ""
        factors = {key: shock.get(key, 1) for key in ("demand", "capacity")}
        changed = [f"{key} is {100 * x:g}% of normal" for key, x in factors.items() if x != 1]
        sentences.append(f"In {when}{place}, {listed(changed) or 'nothing changes'}.")
    return sentences


def _alike(stresses: Sequence[Facts]) -> list[tuple[str, int]]:
    """The place of each policy, or of the first of several that act alike under all `stresses`."""

    def figures(k: int) -> int | str:
        cells = [stress["policies"][k] for stress in stresses]
        if all(cell["diverges"] for cell in cells) and not stresses[0]["diverges"]:
            return k
        return str([{**cell, "policy": None} for cell in cells])

    return alike(((cell["policy"], k) for k, cell in enumerate(stresses[0]["policies"])), figures)


def _starred(name: str, around_shock: object) -> str:
    return spoken(name) + (" *" if around_shock else "")
