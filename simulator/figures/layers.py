"""Where to draw the nodes of a network: in columns from the outside supplier to the customers."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from scenarios.network import OUTSIDE, Network
from scenarios.pmf import Floats

_MOST_ROWS, _MOST_COLUMNS = 60, 10
_SWEEPS = 6


class Layers(NamedTuple):
    """Each spot holds a node, or those that its column has no room for. Spot 0 is the outside's."""

    members: list[list[int]]
    columns: list[int]
    rows: Floats
    links: list[tuple[int, int]]  # From spot to spot.
    backups: list[tuple[int, int]]

    @property
    def height(self) -> float:
        return float(self.rows.max()) + 1

    @property
    def width(self) -> int:
        return max(self.columns)


def lay_out(network: Network, weights: Sequence[float]) -> Layers:
    """A column that is too full shows the nodes with the largest `weights`."""
    members, columns = [[OUTSIDE]], [0]
    for column, nodes in sorted(_by_column(network).items()):
        if len(nodes) > _MOST_ROWS:
            nodes = sorted(nodes, key=lambda node: -weights[node])
        rest = nodes[_MOST_ROWS - 1 :]
        spots = [[node] for node in nodes[: _MOST_ROWS - 1]] + ([rest] if rest else [])
        members += spots
        columns += [column] * len(spots)
    spot_of = {node: spot for spot, nodes in enumerate(members) for node in nodes}

    def between_spots(pairs: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
        spots = {(spot_of[supplier], spot_of[buyer]) for supplier, buyer in pairs}
        return sorted(pair for pair in spots if pair[0] != pair[1])

    inner = [(node, buyer) for node, buyers in enumerate(network.supplied) for buyer in buyers]
    links = between_spots([*((OUTSIDE, top) for top in network.tops), *inner])
    backups = between_spots([(x.supplier, network.numbers[x.name]) for x in network.backups])
    return Layers(members, columns, _rows(columns, links), links, backups)


def _by_column(network: Network) -> dict[int, list[int]]:
    """Each node comes after all its suppliers, though in a very long chain several share one."""
    squeeze = min(1, _MOST_COLUMNS / (max(network.depths) + 1))
    by_column = defaultdict(list)
    for node in network.top_down:
        by_column[1 + int(network.depths[node] * squeeze)].append(node)
    return by_column


def _rows(columns: Sequence[int], links: Sequence[tuple[int, int]]) -> Floats:
    """Sweep to and fro, and move each spot as near as it can be to level with its neighbours."""
    spots = [np.flatnonzero(np.equal(columns, column)) for column in range(max(columns) + 1)]
    height, rows = max(map(len, spots)), np.zeros(len(columns))
    for column in spots:
        rows[column] = (np.arange(len(column)) + 0.5) * height / len(column) - 0.5
    suppliers: list[list[int]] = [[] for _ in columns]
    buyers: list[list[int]] = [[] for _ in columns]
    for supplier, buyer in links:
        if columns[supplier] != columns[buyer]:
            buyers[supplier].append(buyer)
            suppliers[buyer] += [supplier] if supplier else []
    for _ in range(_SWEEPS):
        for order, neighbours in ((spots, suppliers), (spots[::-1], buyers)):
            for column in order:
                wanted = np.array([rows[neighbours[x] or [x]].mean() for x in column.tolist()])
                ranked, steps = np.lexsort([rows[column], wanted]), np.arange(len(column))
                # These are the nearest rows that keep that order, and stay a whole row apart.
                slack = isotonic_regression(wanted[ranked] - steps).x
                rows[column[ranked]] = slack.clip(0, height - len(column)) + steps
    return rows
