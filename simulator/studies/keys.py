"""Reading a scenario by the dotted keys that change it."""

from typing import Any

from scenarios import InputError, Scenario
from scenarios.costs import Rates
from scenarios.network import StockPoint
from scenarios.node_changes import has_key, node_and_key
from scenarios.nodes import EVERY_NODE, check_nodes
from scenarios.table import Table


def value_at(scenario: Scenario, key: str) -> Any:
    """With a node's defaults filled in. None if there is none, or if a `*` finds several."""
    if not key.startswith("nodes."):
        return _within(scenario, key)
    nodes, network = check_nodes(scenario.nodes), scenario.network
    try:
        name, own = node_and_key(nodes, key)
    except InputError:
        return None
    names = [name]
    if name == EVERY_NODE:
        names = [each for each in nodes if has_key(nodes[each], own, scenario.lead_time)]
    values = [
        nodes[each].supplier if own == "supplier" else _within(network[network.numbers[each]], own)
        for each in names
    ]
    return values[0] if values and values.count(values[0]) == len(values) else None


def key_at_node(scenario: Scenario, key: str) -> str:
    """What follows the node's name in a valid `nodes.NAME.KEY`. For any other key, nothing."""
    return node_and_key(check_nodes(scenario.nodes), key)[1] if key.startswith("nodes.") else ""


def _within(table: Any, key: str) -> Any:
    for part in key.split("."):
        is_table = isinstance(table, Table | StockPoint | Rates)
        table = getattr(table, part, None) if is_table else None
    return table
