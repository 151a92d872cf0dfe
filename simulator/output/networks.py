"""A network's findings in words, and its tables by node."""

from collections.abc import Sequence

from scenarios.network import Network
from simulator.findings.worth import NetworkFindings
from simulator.output import columns
from simulator.output.columns import Column, Facts
from simulator.output.money import Money
from simulator.output.tables import TextTable, alike
from simulator.output.wording import amount, counted, listed, percent, quoted
from simulator.output.worth import evidence, saved

MOST_NODES = 12
_NAMED_NODES, _COSTLIEST, _POOREST = 4, 7, 3
_COST = columns.total_cost("Cost", "")
_MEASURES = [_COST, columns.STOCK, columns.FILL_RATE, columns.BULLWHIP]


def sentences(network: Network, findings: NetworkFindings | None) -> list[str]:
    """Where the stock is, and what central control and announcements save."""
    if findings is None:
        return []
    found = [_where(network, findings)]
    if control := findings.central_control:
        informed = " with announcements" if findings.includes_announcements else ""
        found.append(
            f"Central control{informed} saves {saved(control.worth)} over the best rule here that "
            f"leaves each stock point to itself ({evidence(control)})."
        )
    if notice := findings.announcements:
        on_top = " on top" if control and control.worth.is_clear else ""
        found.append(f"Announcements save {saved(notice.worth)}{on_top} ({evidence(notice)}).")
    return found


def _where(network: Network, findings: NetworkFindings) -> str:
    stock = findings.stock
    if not (total := sum(stock)):
        return f"{quoted(findings.best)} holds no stock."
    ranked = sorted(range(len(stock)), key=stock.__getitem__, reverse=True)
    opening = f"{quoted(findings.best)} holds {amount(total, 3)} units on average"

    def at(node: int) -> str:
        return f"{percent(stock[node] / total)} at {network[node].name}"

    if len(network) <= _NAMED_NODES:
        return f"{opening}: {listed([at(node) for node in ranked])}."
    if 1 < len(network.shops) < len(network):
        share = sum(stock[shop] for shop in network.shops) / total
        shops = counted(len(network.shops), "stock point")
        opening += f", {percent(share)} of them at the {shops} with customers"
    return f"{opening}. The largest shares are {listed([at(node) for node in ranked[:2]])}."


def by_node(policies: Sequence[Facts], best: str, money: Money) -> list[TextTable]:
    """One table if the policies act alike, and otherwise one for each measure."""
    named = {each["name"]: each for each in policies if each.get("nodes")}
    if not named:
        return []
    groups = alike(named.items(), lambda each: str(each["nodes"]))
    nodes = named[best]["nodes"]
    numbers, selection = _that_matter(nodes, best)
    # A row holds each policy's figures at one node, and the last row those of the whole network.
    rows: list[tuple[str, Facts]] = [
        (nodes[k]["name"], {name: each["nodes"][k] for name, each in groups}) for k in numbers
    ]
    total = f"All {len(nodes):,} stock points", dict(groups)

    def of_policy(measure: Column, policy: str, heading: str) -> Column:
        return Column(heading, lambda row, _: measure.cell(row[policy], money))

    def table(title: str, measures: list[Column], shown: list[Column]) -> TextTable:
        captions = [selection] if _COST in measures else []
        if columns.FILL_RATE in measures:
            captions.append(
                "The fill rate of all is that of customers. A stock point that supplies others "
                "has one of their orders, and a central planner asks it only for what it has."
            )
        lines = rows if measures == [columns.BULLWHIP] else [*rows, total]
        found = columns.table(title, "Stock point", lines, shown, money, " ".join(captions))
        return found._replace(terms={x.heading: x.meaning for x in measures if x.meaning})

    if len(groups) == 1:
        name = groups[0][0]
        shown = [of_policy(each, name, each.heading) for each in _MEASURES]
        return [table(f"By stock point, under {quoted(name)}", _MEASURES, shown)]
    tables = [
        table(
            f"{each.heading} at each stock point",
            [each],
            [of_policy(each, x, x) for x, _ in groups],
        )
        for each in _MEASURES
    ]
    return [each for each in tables if len(each.header) > 1]


def _that_matter(nodes: Sequence[Facts], policy: str) -> tuple[list[int], str]:
    """The nodes to show, and how they were chosen."""
    numbers = list(range(len(nodes)))
    if len(nodes) <= MOST_NODES:
        return numbers, ""
    costliest = sorted(numbers, key=lambda k: -nodes[k]["cost"]["mean"])[:_COSTLIEST]
    others = (k for k in numbers if k not in costliest)
    poorest = sorted(others, key=lambda k: nodes[k]["fill_rate"]["mean"])[:_POOREST]
    return costliest + poorest, (
        f"The {_COSTLIEST} costliest stock points under {quoted(policy)}, then the "
        f"{_POOREST} others with the lowest fill rates."
    )
