"""The model's terms and keys in a manager's words."""

ACI = (
    "Advance capacity information: the supplier announces how much it will be able to ship, so "
    "stock can be built before a shortage."
)
# Stresses whose names do not speak for themselves, by the key that they change.
STRESSES = {
    "capacity.persistence": "The supplier's good and bad periods come in spells.",
    "announcements.noise": "The supplier's announcements of its capacity are off at random.",
    "announcements.bias": "The supplier's announcements of its capacity lean one way.",
    "announcements.delay": "The supplier's announcements of its capacity come late.",
}
_SETTINGS = {
    "lead_time": "the lead time",
    "lead_time.scale": "the factor on the lead time",
    "aci_horizon": "the supplier's notice in periods",
    "initial_inventory": "the opening stock",
    "yield_rate": "the share of units that arrive good",
    "costs.holding": "the cost of holding a unit for a period",
    "costs.backorder": "the cost of being a unit short for a period",
    "costs.lost_sale": "the cost of a lost sale",
    "demand": "the pattern of demand",
    "demand.values": "the pattern of demand",
    "demand.scale": "the factor on demand",
    "demand.shift": "the periods by which the season comes early",
    "capacity": "the supplier's capacity",
    "capacity.scale": "the factor on the supplier's capacity",
    "capacity.cv": "how much capacity varies, as a share of its average",
    "capacity.persistence": "how strongly one period's capacity carries over to the next",
    "backup.unit": "the backup's price for a unit",
    "backup.fixed_order": "the backup's charge for a shipment",
    "backup.lead_time": "the backup's lead time",
    "backup.capacity": "the backup's capacity",
    "announcements.noise": "the random error in the supplier's announcements",
    "announcements.bias": "how far the supplier's announcements overstate its capacity",
    "announcements.delay": "the periods by which the supplier's announcements come late",
}


def setting(key: str) -> str:
    """A scenario's key in words, or as it is if it has none."""
    return _SETTINGS.get(key, key)
