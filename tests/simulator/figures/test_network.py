"""The picture of a network with parts and backups."""

import numpy as np

from acisim import Constant, Scenario, compare
from simulator.figures.layers import lay_out


def assembly(stages, columns):
    """Each stage takes two parts from the column before it."""
    rows, nodes = stages // columns, {}
    for column, row in np.ndindex(columns, rows):
        parts = {f"stage {column - 1}-{(row + step) % rows}": 1 for step in (0, 1)}
        node = {"parts": parts} if column else {}
        nodes[f"stage {column}-{row}"] = node | (
            {"demand": Constant(1)} if column == columns - 1 else {}
        )
    return Scenario(periods=3, costs={"holding": 1, "backorder": 9}, nodes=nodes)


def test_every_part_and_backup_has_a_link():
    backup = {"unit": 1, "supplier": "stage 0-0"}
    plan = assembly(6, 2).with_changes({"nodes.stage 1-1.backup": backup})
    layers = lay_out(plan.network, [0] * 6)

    def names(links):
        pairs = [[layers.members[spot][0] for spot in link] for link in links if link[0]]
        return {(plan.network[part].name, plan.network[buyer].name) for part, buyer in pairs}

    parts = {(part, name) for name, node in plan.nodes.items() for part in node.parts or ()}
    assert (names(layers.links), names(layers.backups)) == (parts, {("stage 0-0", "stage 1-1")})


def test_a_hundred_nodes_are_named_and_no_two_names_touch():
    plan = assembly(100, 10)
    figure = compare(plan, "base-stock:level=2", replications=2, exact_costs=False).plot_network()
    figure.draw_without_rendering()
    labels = figure.axes[0].texts
    assert {text.get_text() for text in labels} >= set(plan.nodes)
    boxes = [text.get_window_extent() for text in labels]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 101
