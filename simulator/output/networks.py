"""A network's findings in words, and its table by node."""

from collections.abc import Sequence

from scenarios.network import Network
from scenarios.phrases import counted
from simulator.findings.worth import Saving
from simulator.output import columns
from simulator.output.columns import Column, Facts
from simulator.output.money import Money
from simulator.output.tables import TextTable, alike
from simulator.output.wording import amount, listed, percent, quoted
from simulator.output.worth import evidence, saved

MOST_NODES = 12
_NAMED_NODES, _COSTLIEST, _POOREST = 4, 7, 3
_BULLWHIP = Column(
    "Bullwhip ratio",
    lambda record, _: amount(record.get("bullwhip_ratio"), 3),
    "The variance of its orders over that of the customers' demand below it. Above 1, it "
    "amplifies the swings.",
)
_COST = columns.total_cost("Cost")
_COLUMNS = [_COST, *columns.of_measures("average_stock", "fill_rate"), _BULLWHIP]


def on_stock(network: Network, policy: str, stock: Sequence[float]) -> str:
    """Where a policy holds its `stock`, which is by node."""
    if not (total := sum(stock)):
        return f"{quoted(policy)} holds no stock."
    ranked = sorted(range(len(stock)), key=stock.__getitem__, reverse=True)
    shares = [f"{percent(stock[node] / total)} at {network[node].name}" for node in ranked]
    opening = f"{quoted(policy)} holds {amount(total, 3)} units on average"
    if len(network) <= _NAMED_NODES:
        return f"{opening}: {listed(shares)}."
    if 1 < len(network.shops) < len(network):
        share = sum(stock[shop] for shop in network.shops) / total
        shops = counted(len(network.shops), "stock point")
        opening += f", {percent(share)} of them at the {shops} with customers"
    return f"{opening}. The largest shares are {listed(shares[:2])}."


def on_savings(control: Saving | None, notice: Saving | None, *, is_informed: bool) -> list[str]:
    """What central control saves, and announcements. If it `is_informed`, it includes theirs."""
    sentences = []
    if control:
        sentences.append(
            f"Central control{' with announcements' * is_informed} saves {saved(control.worth)} "
            f"over the best rule here that leaves each stock point to itself ({evidence(control)})."
        )
    if notice:
        on_top = " on top" if control and control.worth.is_clear else ""
        sentences.append(f"Announcements save {saved(notice.worth)}{on_top} ({evidence(notice)}).")
    return sentences


def by_node(policies: Sequence[Facts], money: Money) -> list[TextTable]:
    """A table for each policy that has figures by node. Those that act alike share one."""
    named = ((each["name"], each) for each in policies if "nodes" in each)
    return [_table(*each, money) for each in alike(named, lambda each: str(each["nodes"]))]


def _table(name: str, policy: Facts, money: Money) -> TextTable:
    nodes = policy["nodes"]
    caption = (
        "The fill rate of all is that of customers. A stock point that supplies others has one of "
        "their orders, and a central planner asks it only for what it has."
    )
    if len(nodes) > MOST_NODES:
        nodes = sorted(nodes, key=lambda node: -node["cost"]["mean"])
        others = sorted(nodes[_COSTLIEST:], key=lambda node: node["fill_rate"]["mean"])
        nodes = nodes[:_COSTLIEST] + others[:_POOREST]
        caption = f"The {_COSTLIEST} costliest, then the {_POOREST} worst served. {caption}"
    rows = [(node["name"], node) for node in nodes]
    rows.append((f"All {len(policy['nodes']):,} stock points", policy))
    title = f"By stock point, simulated under {quoted(name)}"
    return columns.table(title, "Stock point", rows, _COLUMNS, money, caption)
