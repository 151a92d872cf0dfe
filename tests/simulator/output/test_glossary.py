"""A scenario's keys in a manager's words."""

import re

import pytest

import scenarios
from scenarios.nodes import Node
from simulator.output.glossary import setting


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("lead_time", "the lead time"),
        ("Costs.Holding", "the cost of holding a unit for a period"),
        ("capacity.mean", "the average of the supplier's capacity"),
        ("demand.transitions", "the pattern of demand"),
        ("nodes.*.demand.scale", "the factor on demand at every stock point"),
        ("nodes.Tea_1.5 kg.backup.capacity", "the backup's capacity at Tea_1.5 kg"),
        ("nodes.demand.supplier", "the supplier at demand"),
        ("nodes.{0}", "the settings at {0}"),
    ],
)
def test_a_key_in_words(key, words):
    assert setting(key) == words


def test_no_key_keeps_its_dots_or_underscores():
    tables = {
        "": scenarios.Scenario,
        "nodes.*.": Node,
        "costs.": scenarios.Costs,
        "orders.": scenarios.Orders,
        "nodes.shop.backup.": scenarios.Backup,
        "announcements.": scenarios.Announcements,
        "nodes.shop.demand.": scenarios.History,
        "capacity.": scenarios.TwoPoint,
        "lead_time.": scenarios.Normal,
    }
    words = [setting(path + key) for path, table in tables.items() for key in table.model_fields]
    assert len(words) > 80
    assert [each for each in words if re.search(r"[._*{]", each)] == []
