"""Reading a scenario by the dotted keys that change it."""

import math
from typing import Any

from scenarios import InputError, Scenario, Stress
from scenarios.costs import Rates
from scenarios.network import StockPoint
from scenarios.node_changes import has_key, node_and_key
from scenarios.nodes import EVERY_NODE, check_nodes
from scenarios.table import Table
from simulator.engines.world import World


def value_at(scenario: Scenario, key: str) -> Any:
    """With a node's defaults filled in. None if there is none, or if a `*` finds several."""
    if not key.startswith("nodes."):
        return _within(scenario, key)
    nodes, network = check_nodes(scenario.nodes), scenario.network
    try:
        name, field = node_and_key(nodes, key)
    except InputError:
        return None
    names = [name]
    if name == EVERY_NODE:
        names = [each for each in nodes if has_key(nodes[each], field, scenario.lead_time)]

    def at_node(name: str) -> Any:
        given = _within(nodes[name], field)
        is_default = given is None and field != "supplier"
        return _within(network[network.numbers[name]], field) if is_default else given

    values = list(map(at_node, names))
    return values[0] if values and values.count(values[0]) == len(values) else None


def key_at_node(scenario: Scenario, key: str) -> str:
    """What follows the node's name in a valid `nodes.NAME.KEY`. For any other key, nothing."""
    return node_and_key(check_nodes(scenario.nodes), key)[1] if key.startswith("nodes.") else ""


def applies(plan: Scenario, stress: Stress) -> bool:
    """Whether the model takes the world that `stress` makes of the plan."""
    try:
        World(plan, stress)
    except InputError:
        return False
    return True


def takes_fractions(plan: Scenario, key: str, low: float, high: float) -> bool:
    """Whether the model takes a value for this key that is not whole, between these two."""
    return applies(plan, Stress(name="Between", actual={key: low + (high - low) / math.pi}))


def _within(table: Any, key: str) -> Any:
    for part in key.split("."):
        is_table = isinstance(table, Table | StockPoint | Rates)
        table = getattr(table, part, None) if is_table else None
    return table
