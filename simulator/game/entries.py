"""Reading what people type."""

import math
import re
import unicodedata

from scenarios import InputError
from scenarios.errors import brief
from scenarios.network import OUTSIDE, StockPoint
from scenarios.orders import Orders, allowed, takes_orders

LONGEST_NAME = 24

# Digits, perhaps grouped as the page prints them, and perhaps followed by .0.
_WHOLE = re.compile(r"\+?(\d{1,12}|[1-9]\d{0,2}(?:,\d{3}){1,3})(?:\.0{0,2})?")
_JOINERS = "\u200c\u200d"  # Invisible, but part of the spelling in Persian and Indic scripts.


def order_limit(point: StockPoint, period: int, capacity: float) -> float:
    """The largest order that would not be cut."""
    rules = point.orders
    if not takes_orders(period, rules.every):
        return 0
    # Any other order is owed until it is shipped, or meets a capacity that is not yet known.
    if point.supplier != OUTSIDE or point.order_delay or capacity == math.inf:
        return math.inf
    return int(allowed(int(capacity), rules.smallest, rules.multiple))


def read_order(entry: object, most: float, rules: Orders) -> int:
    """The supplier would cut an order to what it can ship, but a typo should not cost a game."""
    text = str(entry).strip()
    least = rules.smallest if rules.smallest > rules.multiple else 0
    kind = f"a multiple of {rules.multiple:,}" if rules.multiple > 1 else "a whole number"
    span = f" from {least:,} to {most:,}" if most < math.inf else f", {least:,} or more"
    hint = "Enter 0." if not most else f"Enter {'0, or ' if least else ''}{kind}{span}."
    if not (whole := _WHOLE.fullmatch(text)):
        raise InputError(f"{brief(text)} is not an order. {hint}" if text else hint)
    order = int(whole[1].replace(",", ""))
    if order > most or order != allowed(order, rules.smallest, rules.multiple):
        raise InputError(f"The supplier cannot ship {order:,} now. {hint}")
    return order


def read_name(entry: object) -> str:
    name = " ".join(unicodedata.normalize("NFC", entry).split()) if isinstance(entry, str) else ""
    if not 0 < len(name) <= LONGEST_NAME or not name_key(name):
        raise InputError(f"Enter a name of 1 to {LONGEST_NAME} characters.")
    hidden = ("Cc", "Cf", "Cs")
    if any(unicodedata.category(char) in hidden and char not in _JOINERS for char in name):
        raise InputError("A name cannot hold invisible characters. Type it again.")
    return name


def name_key(name: str) -> str:
    """The same for names that a reader would take for one."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return "".join(char for char in plain if char not in _JOINERS).strip()
