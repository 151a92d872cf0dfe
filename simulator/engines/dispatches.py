"""The order in which a network with parts ships, as tables for `rules/kits.py`.

Buyers that share a part are shipped together. They must wait for any part whose own shipment can
arrive at once. If such a part is itself one of those buyers, it is shipped ahead of the others.
"""

from graphlib import TopologicalSorter
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.network import Network
from simulator.engines.rules.kits import DISPATCH, USE


class Kits(NamedTuple):
    """Nodes are known by their place in the order of shipping."""

    dispatches: NDArray[Any]
    needs: NDArray[Any]  # Each use of a part, by buyer.
    offers: NDArray[Any]  # The same, by dispatch and part.


class Dispatching(NamedTuple):
    order: list[int]  # The top nodes, and then the buyers of each dispatch.
    needs_of: list[tuple[int, int]]  # For each place, its range of the needs.
    kits: Kits


def dispatching(network: Network) -> Dispatching:
    groups = _groups(network)
    order = [*network.tops, *(buyer for group in groups for buyer in group)]
    place = {number: i for i, number in enumerate(order)}
    needs: list[tuple[int, ...]] = []
    needs_of = []
    for buyer in order:
        needs_of.append((len(needs), len(needs) + len(network[buyer].parts)))
        needs += [(place[x], place[buyer], 0, units, 0, 0, 0) for x, units in network[buyer].parts]
    dispatches, offers = [], list[tuple[int, ...]]()
    for group in groups:
        first, last, start = place[group[0]], place[group[-1]], len(offers)
        uses = sorted(needs[needs_of[first][0] : needs_of[last][1]])
        for _, of_part in groupby(uses, key=lambda use: use[0]):
            rivals = list(of_part)
            end = len(offers) + len(rivals)
            offers += [(*use[:2], end, *use[3:]) for use in rivals]
        is_plain = uses[0][0] == uses[-1][0] and not any(network[k].is_kit for k in group)
        dispatches.append((first, last + 1, start, len(offers), is_plain))
    tables = np.array(dispatches, DISPATCH), np.array(needs, USE), np.array(offers, USE)
    return Dispatching(order, needs_of, Kits(*tables))


def waits_for_shipment(network: Network, number: int) -> bool:
    """Whether a node's stock for a period is known only once that period's shipment has left."""
    return not network[number].parts or network[number].may_arrive_at_once


def _groups(network: Network) -> list[list[int]]:
    from scipy.sparse import coo_array, csgraph  # Here, since it is slow to load.

    # Vertex k is the shipment to node k, and vertex `size + k` the sharing of that node's stock.
    size = len(network)
    edges = [(k, size + part) for k, point in enumerate(network) for part, _ in point.parts]
    edges += [(stock, shipment) for shipment, stock in edges]
    instant = {k for k, point in enumerate(network) if point.parts and point.may_arrive_at_once}
    edges += [(k, size + k) for k in instant]
    graph = coo_array((np.ones(len(edges)), np.array(edges).T), shape=(2 * size, 2 * size))
    _, labels = csgraph.connected_components(graph, connection="strong")

    group_of: dict[int, tuple[int, int]] = {}  # A component, and a wave within it.
    earlier: dict[tuple[int, int], set[tuple[int, int]]] = {}
    for k in network.top_down[len(network.tops) :]:
        awaited = {group_of[part] for part, _ in network[k].parts if part in instant}
        wave = max((wave + 1 for label, wave in awaited if label == labels[k]), default=0)
        group_of[k] = int(labels[k]), wave
        earlier.setdefault(group_of[k], set()).update(awaited)
    groups = {group: list[int]() for group in TopologicalSorter(earlier).static_order()}
    for k in sorted(group_of):
        groups[group_of[k]].append(k)
    return list(groups.values())
