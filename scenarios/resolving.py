"""From nodes as they are written to a network, with every default filled in and checked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from scenarios.costs import SHORTAGE_KEYS, Costs, Rates
from scenarios.distribution_base import Distribution
from scenarios.distributions import Constant
from scenarios.errors import brief
from scenarios.network import OUTSIDE, Link, Network, StockPoint
from scenarios.nodes import ByName, Node
from scenarios.orders import Orders
from scenarios.table import MISSING_KEY, BadKeyError, checked

_NO_DEMAND = Constant(value=0)


def resolve(
    nodes: ByName[Node], lead_time: int | Distribution, costs: Costs, orders: Orders
) -> Network:
    """The network that `nodes` describe, with the other arguments as their defaults."""
    numbers = {name: number for number, name in enumerate(nodes)}
    holding = {
        name: float((costs.holding if x.costs.holding is None else x.costs.holding) or 0)
        for name, x in nodes.items()
    }
    kits = {name: _kit(name, nodes) for name in nodes}
    _check_no_cycle(kits, nodes)
    supplying = {part for kit in kits.values() for part in kit}
    has_kits = any(sum(kit.values()) > 1 for kit in kits.values())

    def backup_link(name: str) -> Link | None:
        if (backup := nodes[name].backup) is None:
            return None
        lender = backup.supplier and checked("backup.supplier", backup.supplier, nodes.find)
        if lender == name:
            raise BadKeyError("backup.supplier", "a node cannot be its own backup. Name another.")
        prices = float(backup.fixed_order), float(backup.unit), holding[lender] if lender else 0.0
        return Link(
            name=name,
            supplier=numbers[lender] if lender else OUTSIDE,
            lead_time=backup.lead_time,
            initial_pipeline=tuple(backup.initial_pipeline),
            costs=Rates(0.0, 0.0, 0.0, *prices),
            limit=backup.limit,
            is_backup=True,
        )

    def stock_point(name: str) -> StockPoint:
        node, kit = nodes[name], kits[name]
        _check_role(node, name in supplying)
        parts = tuple((numbers[part], units) for part, units in kit.items())
        transit = sum(units * holding[part] for part, units in kit.items())
        own_rules = node.orders.entries()
        rules = Orders(**orders.entries() | own_rules) if own_rules else orders
        point = StockPoint(
            name=name,
            supplier=parts[0][0] if parts else OUTSIDE,
            parts=parts,
            lead_time=lead_time if node.lead_time is None else node.lead_time,
            order_delay=node.order_delay,
            initial_inventory=node.initial_inventory,
            initial_pipeline=tuple(node.initial_pipeline),
            initial_orders=_in_whole_packs(node.initial_orders, rules.multiple if parts else 1),
            yield_rate=node.yield_rate,
            costs=_rates(node, costs, transit, is_part=has_kits and name in supplying),
            orders=rules,
            demand=node.demand or _NO_DEMAND,
            capacity=node.capacity,
            backup=backup_link(name),
            shelf_life=node.shelf_life or 0,
            sells_newest=node.issuing == "newest",
        )
        _check_start(point)
        return _without_late_zeros(point)

    return Network([checked(f"nodes.{name}", name, stock_point) for name in nodes])


def _kit(name: str, nodes: ByName[Node]) -> dict[str, int]:
    """The units of other nodes that one unit of this node takes. From outside it takes none."""
    node, path = nodes[name], f"nodes.{name}"
    if node.parts is None:
        return {checked(f"{path}.supplier", node.supplier, nodes.find): 1} if node.supplier else {}
    if node.supplier:
        problem = "a node has either a supplier or parts. List its supplier among its parts."
        raise BadKeyError(f"{path}.parts", problem)
    kit = {checked(f"{path}.parts", part, nodes.find): units for part, units in node.parts.items()}
    if len(kit) < len(node.parts):
        raise BadKeyError(f"{path}.parts", "it names one part twice. Add up its units.")
    return kit


def _in_whole_packs(orders: Sequence[int], multiple: int) -> tuple[int, ...]:
    """Top up the last order. A depot would owe a part pack for ever, as later orders are whole."""
    filled = list(orders)
    if lacking := -sum(filled) % multiple:
        filled[max(k for k, units in enumerate(filled) if units)] += lacking
    return tuple(filled)


def _check_no_cycle(kits: Mapping[str, Mapping[str, int]], nodes: ByName[Node]) -> None:
    try:
        TopologicalSorter(kits).prepare()
    except CycleError as error:
        circle = error.args[1][:0:-1]  # From a buyer to its supplier, and on.
        key = "parts" if nodes[circle[0]].parts else "supplier"
        raise BadKeyError(
            f"nodes.{circle[0]}.{key}",
            f"the nodes {brief(circle)} supply each other in a cycle. Leave out the supplier or a "
            "part of one. A node with neither buys from outside.",
        ) from None


def _check_role(node: Node, supplies_others: bool) -> None:
    if not supplies_others:
        if node.demand is None:
            raise BadKeyError("demand", MISSING_KEY)
    elif node.demand is not None:
        raise BadKeyError(
            "demand",
            "a node that supplies others cannot have demand. Give its customers a node of their "
            "own, with a lead time of 0.",
        )
    elif node.costs.lost_sale is not None:
        raise BadKeyError("costs.lost_sale", "a node that supplies others owes what it lacks.")
    elif node.shelf_life is not None:
        raise BadKeyError("shelf_life", "only a node with customers can have one.")
    elif node.initial_inventory < 0:
        raise BadKeyError("initial_inventory", "only customers can be owed at the start.")


def _rates(node: Node, defaults: Costs, transit: float, *, is_part: bool) -> Rates:
    given, shared = node.costs.entries(), defaults.entries()
    if node.demand is None or SHORTAGE_KEYS & given.keys():
        shared = {key: rate for key, rate in shared.items() if key not in SHORTAGE_KEYS}
    rates = {"transit": transit, **shared, **given}
    if "holding" not in rates:
        raise BadKeyError("costs.holding", MISSING_KEY)
    if node.demand is not None:
        if len(SHORTAGE_KEYS & rates.keys()) != 1:
            raise BadKeyError("costs", "give either backorder or lost_sale, and not both.")
        if rates.get("backorder") == 0:
            raise BadKeyError("costs.backorder", "must be above 0 at a node with demand.")
    # A price may wait for its key, so that a sweep can vary that.
    if node.shelf_life is None:
        rates["waste"] = 0
    # Without a cost of having too much there is no best level. But real kits have free parts.
    loses_value = node.shelf_life and (rates.get("waste") or rates.get("unit"))
    if not (rates["holding"] or loses_value or is_part):
        problem = "must be above 0, but for a part of a kit, or with a shelf_life and costs.waste."
        raise BadKeyError("costs.holding", problem)
    if node.storage is None:
        rates["overflow"] = 0
    elif "overflow" not in rates:
        raise BadKeyError("costs.overflow", "this key is missing. It prices stock above storage.")
    rates["storage"] = node.storage or 0
    return Rates(*(float(rates.get(key, 0)) for key in Rates._fields))


def _without_late_zeros(point: StockPoint) -> StockPoint:
    """Empty shipments after the lead time would rule out the exact solvers for nothing."""
    pipeline = point.initial_pipeline
    while pipeline[-1:] == (0,) and len(pipeline) > point.longest_lead_time:
        pipeline = pipeline[:-1]
    is_whole = pipeline is point.initial_pipeline
    return point if is_whole else replace(point, initial_pipeline=pipeline)


def _check_start(point: StockPoint) -> None:
    if point.lost_sales and point.initial_inventory < 0:
        problem = f"{point.initial_inventory} is a backlog, which lost sales rule out."
        raise BadKeyError("initial_inventory", f"{problem} Start at 0 or above.")
    if (length := len(point.initial_orders)) > point.order_delay:
        problem = f"its length is {length:,}, and the order_delay is {point.order_delay:,}."
        raise BadKeyError("initial_orders", f"{problem} Shorten it.")
