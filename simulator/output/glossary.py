"""The model's terms and keys in a manager's words."""

import re

from scenarios import Scenario
from scenarios.nodes import EVERY_NODE, Node
from simulator.output.wording import listed

ACI = (
    "Advance capacity information: the supplier announces how much it will be able to ship, so "
    "stock can be built before a shortage."
)
OUTSIDE_SUPPLIER = "the outside supplier"
AROUND_SHOCK = "* Over the periods around the disruption, not the long run."
_KEYS = {
    "periods": "the number of periods",
    "aci_horizon": "the supplier's notice in periods",
    "discount": "how much a period's cost counts against the one before",
    "ordering": "whether stock points order in turn or together",
    "shortage_factor": "the factor on shortage costs",
    "initial_inventory": "the opening stock",
    "initial_pipeline": "the deliveries that are on their way at the start",
    "initial_orders": "the orders that are on their way at the start",
    "order_delay": "the periods that an order takes to reach the supplier",
    "recovery_time": "the periods needed to restart after a shutdown",
    "yield_rate": "the share of units that arrive good",
    "storage": "the room for stock",
    "issuing": "which units are sold first",
    "costs.holding": "the cost of holding a unit for a period",
    "costs.backorder": "the cost of being a unit short for a period",
    "costs.lost_sale": "the cost of a lost sale",
    "costs.fixed_order": "the charge for a shipment",
    "costs.unit": "the price of a unit",
    "costs.transit": "the cost of a unit in transit for a period",
    "costs.overflow": "the extra cost of a unit for which there is no room",
    "costs.waste": "the cost of a unit that expires",
    "orders": "the rules for orders",
    "orders.minimum": "the smallest order",
    "orders.multiple": "the size of a pack",
    "orders.every": "the periods between orders",
    "demand": "the pattern of demand",
    "demand.shift": "the periods by which the season comes early",
    "capacity": "the supplier's capacity",
    "capacity.availability": "the chance that the supplier can ship",
    "backup": "the backup supplier",
    "backup.supplier": "the backup's source",
    "backup.unit": "the backup's price for a unit",
    "backup.fixed_order": "the backup's charge for a shipment",
    "backup.lead_time": "the backup's lead time",
    "backup.capacity": "the backup's capacity",
    "backup.initial_pipeline": "the backup's deliveries that are on their way at the start",
    "announcements.noise": "the random error in the supplier's announcements",
    "announcements.bias": "how far the supplier's announcements overstate its capacity",
    "announcements.delay": "the periods by which the supplier's announcements come late",
    "announcements.missing": "the chance that an announcement never comes",
}
# The quantities that may be random, and the keys of their distributions.
_QUANTITIES = {
    "demand": "demand",
    "capacity": "the supplier's capacity",
    "lead_time": "the lead time",
}
_PARAMETERS = {
    "scale": "the factor on {}",
    "shift": "the periods by which the pattern of {} comes early",
    "persistence": "how strongly {} carries over from one period to the next",
    "mean": "the average of {}",
    "sd": "the standard deviation of {}",
    "cv": "how much {} varies, as a share of its average",
    "low": "the lower limit of {}",
    "high": "the upper limit of {}",
    "value": "the level of {}",
    "availability": "the chance that {} is above zero",
}


def setting(key: str) -> str:
    """Any key of a scenario in words, such as "the factor on demand at every stock point"."""
    if not key.lower().startswith("nodes."):
        return _words(key.lower())
    parts = key.split(".")[1:]
    # A node's name may have dots of its own, so its key starts at the first part that can be one.
    cuts = (cut for cut in range(1, len(parts)) if parts[cut].lower() in Node.model_fields)
    cut = next(cuts, len(parts))
    node, rest = ".".join(parts[:cut]), ".".join(parts[cut:]).lower()
    place = "every stock point" if node == EVERY_NODE else node
    return f"{_words(rest or 'settings')} at {place}"


def spoken(stress: str) -> str:
    """A stress's name. One that `--actual` made of its keys and numbers is put in words."""
    changes = [re.fullmatch(r"((\w+)[^=]*)=(-?[\d.]+)", part) for part in stress.split(", ")]
    if not all(each and each[2] in Scenario.model_fields for each in changes):
        return stress
    words = listed([f"{setting(each[1])} is {each[3]}" for each in changes if each])
    return words[0].upper() + words[1:]


def _words(key: str) -> str:
    if key in _KEYS:
        return _KEYS[key]
    table, _, parameter = key.partition(".")
    if table in _QUANTITIES and parameter:
        return _PARAMETERS.get(parameter, "the pattern of {}").format(_QUANTITIES[table])
    return "the " + key.replace("_", " ").replace(".", " ")
