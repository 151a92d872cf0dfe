"""A comparison as tables of text, from its JSON."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from simulator.experiments.service.setting import share
from simulator.output.tables import TextTable, alike
from simulator.output.wording import NONE, amount, percent_with_margin, with_margin
from simulator.statistics.intervals import Estimate
from simulator.statistics.measures import Measures
from simulator.studies.comparing.node_tables import by_node

Facts = Mapping[str, Any]
Column = Callable[[Facts], str]


def overview(facts: Facts) -> list[TextTable]:
    if "service_target" in facts:
        return [at_target(facts), totals(facts)[-1], *_service_by_node(facts)]
    return [*totals(facts), *by_node(facts["policies"])]


def at_target(facts: Facts) -> TextTable:
    """The stock that each policy needs for a service target."""
    target = facts["service_target"]
    settings = {each["name"]: each for each in target["policies"]}
    policies = sorted(facts["policies"], key=lambda each: target["ranking"].index(each["name"]))

    def standing(each: Facts) -> str:
        own = settings[each["name"]]
        words = "met" if own["meets_target"] else "missed"
        if own["status"] == "out_of_reach" and not own["meets_target"]:
            return "out of reach"
        return f"{words}, as given" if own["status"] == "as_given" else words

    has_order_costs = any(each["order_cost"]["mean"] for each in policies)
    columns: dict[str, Column] = {
        "Stock": lambda each: "diverges" if each["diverges"] else _plain("average_stock")(each),
        "Fill rate": _share("fill_rate"),
        "Target": standing,
        "Holding": _plain("holding_cost"),
        "Orders": _plain("order_cost") if has_order_costs else lambda each: NONE,
    }
    caption = (
        "Stock is the average number of units on hand. Costs are "
        f"{'for a period' if facts['length'] else 'totals'}, and leave out shortages."
    )
    return _table(
        f"Stock for a fill rate of {share(target['fill_rate'])}", policies, columns, caption
    )


def totals(facts: Facts) -> list[TextTable]:
    """Costs, their parts, and service."""
    policies = facts["policies"]

    def if_any(key: str) -> Column:
        return _plain(key) if any(each[key]["mean"] for each in policies) else lambda each: NONE

    parts = {
        "Holding": _plain("holding_cost"),
        "Shortage": _plain("shortage_cost"),
        "Orders": if_any("order_cost"),
        "95th pct": lambda each: amount(each["cost_p95"], 3),
        "CVaR": _plain("cost_cvar"),
    }
    service = {
        "Fill rate": _share("fill_rate"),
        "In stock": _share("in_stock_rate"),
        "Stock": _plain("average_stock"),
        "Backlog": if_any("average_backlog"),
        "Capacity use": _share("capacity_use"),
    }
    title = f"Parts of the cost, and its worst 5%{' of periods' if facts['length'] else ''}"
    return [
        _costs(facts, {}),
        _table(title, policies, parts, _startup(policies)),
        _table("Service", policies, service),
    ]


def headline(facts: Facts) -> TextTable:
    """Cost and fill rate, in one table."""
    return _costs(facts, {"Fill rate": _share("fill_rate")})


def replay(facts: Facts) -> TextTable:
    """The table of a backtest."""
    columns = {
        "Cost": _plain("cost", 4),
        "Holding": _plain("holding_cost"),
        "Shortage": _plain("shortage_cost"),
        "Fill rate": _share("fill_rate"),
    }
    return _table("Cost a period" if facts["length"] else "Total cost", facts["policies"], columns)


def describe_network_bound(bound: Facts) -> str:
    figure = f"{'about ' if bound['is_estimate'] else ''}{amount(bound['mean'])}"
    return (
        f"The lower bound, from letting stock move freely between branches, is {figure}. "
        "The optimum is not known, and can lie well above it."
    )


def _service_by_node(facts: Facts) -> list[TextTable]:
    leader = facts["service_target"]["ranking"][0]
    return by_node([each for each in facts["policies"] if each["name"] == leader])


def _costs(facts: Facts, further: Mapping[str, Column]) -> TextTable:
    policies = facts["policies"]
    best = min(policies, key=lambda each: (each["diverges"], each["cost"]["mean"]))["name"]
    above = {best: Estimate()}
    for pair in facts["differences"]:
        mean, low, high = difference = Estimate(**pair["difference"])
        if not any(difference) and mean is not None:  # They act alike, and share a line.
            mean, low, high = difference = Estimate()
        if pair["versus"] == best:
            above[pair["policy"]] = difference
        elif pair["policy"] == best:
            above[pair["versus"]] = Estimate(mean, high, low).shifted(0, -1)

    caption = "Differences are paired, and their intervals hold together." if len(above) > 1 else ""
    bound = facts["lower_bound"]
    if bound and "nodes" in facts["scenario"]:
        caption += f" {describe_network_bound(bound)}"
    elif bound:
        figure = with_margin(Estimate(bound["mean"], bound["low"], bound["high"]))
        caption += f" The lower bound, from knowing all capacity in advance, is {figure}."
        how = "estimated, on a coarser grid," if bound["is_estimate"] else "measured"
        caption += f" Each gap is {how} on the bound's own capacity paths."
    columns: dict[str, Column] = {
        "Simulated": lambda each: "diverges" if each["diverges"] else _plain("cost", 4)(each),
        "Exact": lambda each: amount(each["exact_cost"]),
        "Above cheapest": lambda each: with_margin(above[each["name"]], 3, signed=True),
        "Gap to bound": _share("gap_to_bound"),
        **further,
    }
    title = "Long-run cost a period" if facts["length"] else "Expected total cost"
    return _table(title, policies, columns, caption.strip())


def _table(
    title: str, policies: Sequence[Facts], columns: Mapping[str, Column], caption: str = ""
) -> TextTable:
    """A row for each policy, or for several that act alike, without the columns that are empty."""
    cells = {name: [cell(each) for each in policies] for name, cell in columns.items()}
    shown = {name: column for name, column in cells.items() if set(column) != {NONE}}

    def figures(k: int) -> tuple[Any, ...]:
        each = policies[k]
        draws = k if each["diverges"] else str([each[key] for key in Measures._fields])
        return draws, *(column[k] for column in shown.values())

    groups = alike(((each["name"], k) for k, each in enumerate(policies)), figures)
    rows = [(name, *(column[k] for column in shown.values())) for name, k in groups]
    return TextTable(title, ["Policy", *shown], rows, caption)


def _plain(key: str, digits: int = 3) -> Column:
    return lambda each: with_margin(Estimate(**each[key]), digits)


def _share(key: str) -> Column:
    return lambda each: percent_with_margin(Estimate(**each[key]))


def _startup(policies: Sequence[Facts]) -> str:
    costs = {each["name"]: Estimate(**each["startup_cost"]) for each in policies}
    if not any(cost.mean for cost in costs.values()):
        return ""
    figures = ", ".join(f"{with_margin(cost, 3)} ({name})" for name, cost in costs.items())
    if len(set(costs.values())) == 1:  # As it is, unless an order can arrive early.
        figures = _plain("startup_cost")(policies[0])
    return f"Not counted: the periods before the first order is due cost {figures}."
