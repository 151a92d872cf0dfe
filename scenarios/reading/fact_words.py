"""What the headings of a facts file mean, and the units that people write beside a figure."""

import re
import unicodedata
from fractions import Fraction

from scenarios.reading.words import plain

# A node's dotted key, or the period in which a shipment is due.
Key = str | int
ON_ORDER, DUE_IN, DUE_DATE = "on order", "due in", "due date"

# A node's keys, by the headings that give them. A heading may also be the key itself.
HEADINGS = {
    "costs.holding": r"holding( cost)?|carrying cost",
    "costs.backorder": r"backorder( cost)?|shortage cost",
    "costs.lost_sale": r"lost sales? cost|lost sale",
    "costs.fixed_order": r"(fixed )?order cost|fixed order",
    "lead_time": r"(supplier )?lead ?time|lt",
    "initial_inventory": r"((opening|closing|end|ending|current) )?(stock|inventory)( level| qty)?"
    r"|((stock|qty|quantity|units) )?on hand( qty)?|in stock",
    "orders.multiple": r"(case )?pack( size)?|(order )?multiple",
    "orders.minimum": r"min(imum)? order( qty| quantity)?|moq",
    DUE_DATE: r"due( date| on)?|eta|(expected|delivery|arrival) date",
    DUE_IN: r"(due|arrives) in",
    ON_ORDER: r"(initial )?pipeline|(qty |quantity )?on order( qty)?|in transit"
    r"|open (orders?|pos?|purchase orders?)( qty)?",
}
_TIMES = {
    "working day": r"(working|work|business) ?days?|wd",
    "day": r"(calendar )?days?|daily|d|tage?|jours?|dias?",
    "week": r"weeks?|weekly|wks?|w|wochen?|semaines?|semanas?",
    "month": r"months?|monthly|mos?|mths?|monate?|mois|mes(es)?",
    "quarter": r"quarters?",
    "year": r"years?|yrs?|yearly|annum|annual",
    "period": r"periods?",
}
_TIME = "|".join(_TIMES.values())
_DUE = re.compile(
    rf"(pipeline|due|in transit|on order)( in)?( ({_TIME}))? ?(?P<period>[1-9]\d?\d?)\b"
)
_CURRENCY = "usd|eur|gbp|chf|cad|aud|inr|sek|nok|dkk|pln|czk|kr|zł|us|r|rs"
# Cases and pallets are not among these, since nothing says how many units they hold.
_COUNT = "units?|pcs?|pieces?|ea|each|stk?|stuck|kgs?|lbs?|l|litres?|liters?"
# Headings of numbers that are surely no open order, pack size or minimum.
_NO_FACT = re.compile(
    r"\b(sales|sold|demand|forecast|start|opening|cumulative|price|cost|value|margin|weight|safety"
    r"|reorder (point|level)|allocated|reserved|id|no|code|ean|barcode|year|aisle|bin)\b"
)


def key_of(heading: str) -> Key | None:
    words = plain(heading)
    if due := _DUE.match(words):
        unit = words[due.end() :]
        return (
            int(due["period"])
            if any(is_unit(x, heading, unit) for x in (ON_ORDER, DUE_IN))
            else None
        )
    # Of "Stock (units)", the first word names the key and the rest its unit.
    for end in reversed([*(gap.start() for gap in re.finditer(" ", words)), len(words)]):
        for key, pattern in HEADINGS.items():
            is_named = re.fullmatch(f"{plain(key)}|{pattern}", words[:end])
            if is_named and is_unit(key, heading, words[end:]):
                return key
    return None


def is_unit(key: Key, text: str, words: str) -> bool:
    """Whether `words`, with the signs in the `text` that they are from, can be a unit of `key`."""
    is_cost, allowed = str(key).startswith("costs."), _COUNT
    if is_cost:
        allowed = f"{_CURRENCY}|unit|item|pc|piece|each|order"
        allowed += f"|{_TIME}" if key in ("costs.holding", "costs.backorder") else ""
    elif key in ("lead_time", DUE_IN):
        allowed = _TIME
    if "%" in text or (not is_cost and any(unicodedata.category(each) == "Sc" for each in text)):
        return False
    return bool(re.fullmatch(rf"( ?\b(in|per|a|{allowed})\b)*", words))


def time_unit_in(text: str) -> str | None:
    words = re.sub(r"\d+", " ", plain(text))
    return next((unit for unit, name in _TIMES.items() if re.search(rf"\b({name})\b", words)), None)


def bare_figure(key: Key, cell: str) -> str:
    """The cell without a unit that suits `key`, as in $4 or 14 days, and with 1½ as a decimal."""
    text = unicodedata.normalize("NFKC", re.sub("(?=[¼-¾⅓⅔])", " ", cell)).replace("\u2044", "/")
    parts = re.fullmatch(r"([-−(]?)([^\d.,−-]*)(.*\d-?)([^\d)]*)(\)?)", text.strip())
    if not parts or not is_unit(key, cell, plain(f"{parts[2]} {parts[4]}")):
        return cell
    figure = parts[3]
    if re.fullmatch(r"(\d{1,9} +)?[1-7]/[2348]", figure):
        # With an exponent it reads the same, whatever the file's decimal mark.
        figure = f"{float(sum(map(Fraction, figure.split())))}e0"
    return f"{parts[1]}{figure}{parts[5]}"


def may_be_fact(heading: str) -> bool:
    return not _NO_FACT.search(plain(heading))
