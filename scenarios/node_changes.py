"""Changes to a network's nodes: `nodes.NAME.KEY` for one, and `nodes.*.KEY` for all."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from scenarios.changes import apply_changes
from scenarios.distribution_base import Distribution
from scenarios.errors import InputError, suggest
from scenarios.nodes import EVERY_NODE, ByName, Node, check_nodes
from scenarios.table import BadKeyError, checked


def change_nodes(
    given: Any, changes: Mapping[str, Any], default_lead_time: int | Distribution
) -> dict[str, Any]:
    """The nodes after `changes`, ready to be validated again."""
    nodes: ByName[Node] = checked("nodes", given, check_nodes)
    edits: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    # A change to one node outranks a change to all.
    for path in sorted(changes, key=lambda path: not path.startswith(f"nodes.{EVERY_NODE}.")):
        name, key = checked(path, path, lambda path: node_and_key(nodes, path))
        names = [name]
        if name == EVERY_NODE:
            names = [each for each in nodes if has_key(nodes[each], key, default_lead_time)]
        if not names:
            raise BadKeyError(path, "no node has this key.")
        for each in names:
            edits[each][key] = changes[path]

    changed: dict[str, Any] = dict(nodes)
    for name, at_node in edits.items():
        node = nodes[name]
        if node.lead_time is None and any(key.startswith("lead_time.") for key in at_node):
            node = Node(**node.entries(), lead_time=default_lead_time)
        changed[name] = apply_changes(node, at_node)
    return changed


def node_and_key(nodes: ByName[Node], path: str) -> tuple[str, str]:
    """The node and the key that `path` names. A node's name may have dots of its own."""
    parts = path.split(".")[1:]
    cuts = [cut for cut in range(1, len(parts)) if parts[cut].lower() in Node.model_fields]
    if not cuts:
        raise InputError(
            f"name a node and one of its keys. {suggest(parts[-1], Node.model_fields)}"
        )
    cut = next((cut for cut in reversed(cuts) if ".".join(parts[:cut]) in nodes), cuts[0])
    name, key = ".".join(parts[:cut]), ".".join(parts[cut:]).lower()
    return name if name == EVERY_NODE else nodes.find(name), key


def has_key(node: Node, key: str, default_lead_time: int | Distribution) -> bool:
    table, dot, inner = key.partition(".")
    if key == "costs.backorder":
        return node.demand is not None or node.costs.backorder is not None
    if table == "parts":
        return node.parts is not None and (not dot or inner in map(str.lower, node.parts))
    if table in ("demand", "shelf_life", "issuing") or key in ("costs.lost_sale", "costs.waste"):
        return node.demand is not None
    if table == "backup" and dot:
        return node.backup is not None
    if table == "supplier":
        return node.supplier is not None
    if table in ("capacity", "lead_time") and dot and inner != "distribution":
        value = getattr(node, table)
        is_default = value is None and table == "lead_time"
        return isinstance(default_lead_time if is_default else value, Distribution)
    return True
