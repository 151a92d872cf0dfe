"""A network's findings in words, and its tables by node."""

from collections.abc import Sequence

from scenarios.network import Network
from simulator.findings.ranking import NetworkFindings, Saving, is_clearly_positive
from simulator.output import columns
from simulator.output.columns import Column, Facts
from simulator.output.readers import ANALYST, Reader
from simulator.output.tables import TextTable, alike
from simulator.output.wording import amount, as_typed, counted, listed, percent, percent_with_margin
from simulator.statistics.intervals import Estimate

MOST_NODES = 12
_NAMED_NODES, _COSTLIEST, _POOREST = 4, 7, 3
_LEAST_SHOWN = 0.001  # Of a saving.
_COST = columns.total_cost("Cost", "", 3)
_MEASURES = [_COST, columns.STOCK, columns.FILL_RATE, columns.BULLWHIP]


def sentences(network: Network, findings: NetworkFindings | None) -> list[str]:
    """Where the stock is, and what central control and announcements save."""
    return [_where(network, findings), *savings(findings)] if findings else []


def savings(findings: NetworkFindings, reader: Reader = ANALYST) -> list[str]:
    found = []
    if saving := findings.central_control:
        informed = " with announcements" if findings.includes_announcements else ""
        over = f" over the best {reader.local_rule}"
        found.append(_saves(f"Central control{informed} saves", over, saving, reader))
    if saving := findings.announcements:
        over = " on top" if findings.central_control and findings.central_control.is_clear else ""
        found.append(_saves("Announcements save", over, saving, reader))
    return found


def _where(network: Network, findings: NetworkFindings) -> str:
    stock = findings.stock
    if not (total := sum(stock)):
        return f"{findings.best} holds no stock."
    ranked = sorted(range(len(stock)), key=stock.__getitem__, reverse=True)
    opening = f"{findings.best} holds {amount(total, 3)} units on average"

    def at(node: int) -> str:
        return f"{percent(stock[node] / total)} at {network[node].name}"

    if len(network) <= _NAMED_NODES:
        return f"{opening}: {listed([at(node) for node in ranked])}."
    if 1 < len(network.shops) < len(network):
        share = sum(stock[shop] for shop in network.shops) / total
        shops = counted(len(network.shops), "node")
        opening += f", {percent(share)} of them at the {shops} with customers"
    return f"{opening}. The largest shares are {listed([at(node) for node in ranked[:2]])}."


def _saves(subject: str, over: str, saving: Saving, reader: Reader) -> str:
    share, policy, versus = saving.share, reader.name(saving.policy), reader.name(saving.versus)
    how = "exact" if saving.is_exact else "in one sample" if share.low is None else "simulated"
    loss, figure, pair = share.shifted(0, -1), "nothing", f"{policy} against {versus}"
    if saving.is_clear:
        figure = _size(share)
    elif share.mean is None:  # The other costs nothing.
        pass
    elif saving.is_nil:
        pair = f"{policy} costs the same as {versus}"
    elif is_clearly_positive(loss):
        pair = f"{policy} costs {_size(loss)} more than {versus}"
    else:
        figure = "nothing clear"
        how += f": cost {percent_with_margin(loss, signed=True)}"
    return f"{subject} {figure}{over} ({pair}, {how})."


def _size(share: Estimate) -> str:
    if (share.high or share.mean or 0) < _LEAST_SHOWN:
        return f"under {as_typed(_LEAST_SHOWN)}"
    return percent(share.mean) if share.high == share.low else percent_with_margin(share)


def by_node(policies: Sequence[Facts], best: str, reader: Reader = ANALYST) -> list[TextTable]:
    """One table if the policies act alike, and otherwise one for each measure."""
    named = {each["name"]: each for each in policies if each.get("nodes")}
    if not named:
        return []
    groups = alike(named.items(), lambda each: str(each["nodes"]))
    nodes = named[best]["nodes"]
    numbers, selection = _that_matter(nodes, best, reader)
    # A row holds each policy's figures at one node, and the last row those of the whole network.
    rows: list[tuple[str, Facts]] = [
        (nodes[k]["name"], {name: each["nodes"][k] for name, each in groups}) for k in numbers
    ]
    total = f"All {len(nodes):,} {reader.node}s", dict(groups)

    def of_policy(measure: Column, policy: str, heading: str) -> Column:
        return Column(heading, lambda row, to: measure.cell(row[policy], to), measure.meaning)

    def table(title: str, measures: list[Column], shown: list[Column]) -> TextTable:
        captions = [selection] if _COST in measures else []
        if columns.FILL_RATE in measures:
            captions.append(
                f"The fill rate of all is that of customers. A {reader.node} that supplies others "
                "has one of their orders, and a central planner asks it only for what it has."
            )
        if columns.BULLWHIP in measures and reader is ANALYST:
            captions.append(f"Bullwhip ratio: {columns.BULLWHIP.meaning}")
        lines = rows if measures == [columns.BULLWHIP] else [*rows, total]
        heading = reader.node.capitalize()
        return columns.table(title, heading, lines, shown, reader, " ".join(captions))

    if len(groups) == 1:
        name = groups[0][0]
        shown = [of_policy(each, name, each.heading) for each in _MEASURES]
        return [table(f"By {reader.node}, under {name}", _MEASURES, shown)]
    tables = [
        table(f"{each.heading} by node", [each], [of_policy(each, x, x) for x, _ in groups])
        for each in _MEASURES
    ]
    return [each for each in tables if len(each.header) > 1]


def _that_matter(nodes: Sequence[Facts], policy: str, reader: Reader) -> tuple[list[int], str]:
    """The nodes to show, and how they were chosen."""
    numbers = list(range(len(nodes)))
    if len(nodes) <= MOST_NODES:
        return numbers, ""
    costliest = sorted(numbers, key=lambda k: -nodes[k]["cost"]["mean"])[:_COSTLIEST]
    others = (k for k in numbers if k not in costliest)
    poorest = sorted(others, key=lambda k: nodes[k]["fill_rate"]["mean"])[:_POOREST]
    return costliest + poorest, (
        f"The {_COSTLIEST} costliest {reader.node}s under {reader.name(policy)}, then the "
        f"{_POOREST} others with the lowest fill rates."
    )
