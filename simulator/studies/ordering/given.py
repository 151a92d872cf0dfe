"""The check that every figure behind an order is the user's own."""

from scenarios import InputError
from scenarios.errors import brief
from scenarios.fitting.draft import Draft
from scenarios.reading.fact_words import ON_ORDER, may_be_fact
from scenarios.reading.facts import Facts
from scenarios.reading.words import listing, match_key

# What each figure is called, its heading in the facts, and how to set it for every item.
_REQUIRED = {
    "initial_inventory": ("stock", "Stock", '--set "nodes.*.initial_inventory=N"'),
    "lead_time": ("lead time", "Lead time", "--set lead_time=N"),
    "costs.holding": ("holding cost", "Holding", "--set costs.holding=X"),
    "costs.backorder": ("shortage cost", "Backorder", "--set costs.backorder=X"),
}
_OPTIONAL = {
    ON_ORDER: ("open orders", "initial_pipeline"),
    "orders.multiple": ("pack size", "orders.multiple"),
    "orders.minimum": ("minimum order", "orders.minimum"),
}


def check_given(draft: Draft, *, has_target: bool) -> None:
    """Refuse to order if a figure is lacking, or may be in a column that was not understood."""
    facts, lacking = draft.facts, _lacking(draft, has_target=has_target)
    unused = [name for name in facts.unused if name not in facts.key] if facts else []
    if lacking:
        problems = [_ask_for(key, items, facts) for key, items in lacking.items()]
        if not has_target and any(key.startswith("costs.") for key in lacking):
            problems.append("In place of costs, --fill-rate will do.")
        if unused and (absent := [key for key in lacking if facts and key not in facts.given]):
            problems.append(_ask_about(unused, _REQUIRED[absent[0]][1]))
        start = f"{facts.file}: " if facts else "Give --facts FILE, with a row for each item. "
        raise InputError(start + " ".join(problems))
    if facts and (unused := list(filter(may_be_fact, unused))):
        given = {ON_ORDER if isinstance(key, int) else key for key in facts.given}
        absent = [
            name
            for key, (name, setting) in _OPTIONAL.items()
            if key not in given and not any(each.endswith(setting) for each in draft.changes)
        ]
        if absent:
            example = absent[0].replace("open orders", ON_ORDER)
            problem = f"no column is known to give the {' or the '.join(absent)}."
            raise InputError(f"{facts.file}: {problem} {_ask_about(unused, example)}")


def _lacking(draft: Draft, *, has_target: bool) -> dict[str, list[str]]:
    """The items that lack each figure."""
    plan, changes, unstocked = draft.outline, draft.changes, set(draft.unstocked)
    defaults = {key.partition(".")[0] for key in changes}
    has_shortage = not {"costs.backorder", "costs.lost_sale"}.isdisjoint(changes)
    lacking: dict[str, list[str]] = {key: [] for key in _REQUIRED}
    for name, node in plan.nodes.items():
        costs = node.costs
        is_given = {
            "initial_inventory": f"nodes.{name}.initial_inventory" not in unstocked,
            "lead_time": node.lead_time is not None or "lead_time" in defaults,
            "costs.holding": costs.holding is not None or "costs.holding" in changes,
            "costs.backorder": bool(costs.backorder or costs.lost_sale) or has_shortage,
        }
        for key in (key for key in is_given if not is_given[key]):
            lacking[key].append(name)
    # A fill rate scales a cost that all the items share, so its size has no bearing on an order.
    weighs_holding = any(point.costs.fixed_order or point.costs.unit for point in plan.network)
    for key in ("costs.holding", "costs.backorder") if has_target and not weighs_holding else ():
        if len(lacking[key]) == len(plan.nodes):
            lacking[key] = []
    return {key: items for key, items in lacking.items() if items}


def _ask_for(key: str, items: list[str], facts: Facts | None) -> str:
    name, heading, setting = _REQUIRED[key]
    item = brief(items[0])
    if facts:
        item += f" on line {facts.lines[facts.rows[match_key(items[0])]]:,}"
    others = f", nor for {len(items) - 1:,} more" if len(items) > 1 else ""
    headings = "'Backorder' or 'Lost sale'" if key == "costs.backorder" else repr(heading)
    return f"There is no {name} for {item}{others}: write it under {headings}, or give {setting}."


def _ask_about(unused: list[str], example: str) -> str:
    return (
        f"These columns of numbers are unused: {listing(unused, 20)}. Say what one means with "
        f'--facts-column, as in "HEADING={example.lower()}", or that none of the rest is a fact '
        'with --facts-column "*=none".'
    )
