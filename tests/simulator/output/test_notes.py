"""A note is a string with a kind and fields, and nothing goes by its words."""

import ast
import pickle
from pathlib import Path
from string import Formatter

import pytest

import scenarios
import simulator
from scenarios.notes import Note, prefixed
from simulator import compare, stress, write_report
from simulator.output import notes

SOURCE = Path(simulator.__file__).parent.parent


def test_a_note_is_a_string_that_keeps_its_fields_on_the_way_to_a_worker():
    note = pickle.loads(pickle.dumps(notes.note("diverges", policy="a{b}", periods=1200)))
    assert note.startswith(
        "a{b} diverges: its stock or backlog was still growing steadily after 1,2"
    )
    assert (note.kind, note.fields) == ("diverges", {"policy": "a{b}", "periods": 1200})


def test_a_manager_gets_other_words_in_the_same_place():
    note = prefixed("Flood: ", prefixed("At shop, ", notes.note("few_replications", count=7)))
    assert notes.for_manager(note).startswith("Flood: At shop, There were only 7 runs")


def test_rewording_a_note_changes_neither_the_report_nor_what_is_dropped(peak, tmp_path):
    result = compare(peak, "myopic", replications=5)
    result.notes[:] = [Note("Other words.", "few_replications", count=5)]
    # A user's own note is shown as it is, though it reads like one of ours.
    result.notes.append("mine was tuned on other draws.")
    write_report(result, tmp_path / "r.html")
    doubts = (
        (tmp_path / "r.html").read_text(encoding="utf-8").split('id="doubts"')[1].split("</ul>")[0]
    )
    assert "There were only 5 runs" in doubts
    assert "mine was tuned on other draws." in doubts
    assert "Other words" not in doubts


def test_nothing_is_said_to_be_tuned_on_other_draws_where_there_are_none(quick_tuning):
    chain = scenarios.load("beer-game").with_changes({"periods": 8})
    link = scenarios.Scenario(
        periods=4, demand=scenarios.Constant(value=[3, 9]), costs={"holding": 1, "backorder": 4}
    )
    for plan, is_random in [
        (chain, False),
        (link, False),
        (link.with_changes({"yield_rate": 0.9}), True),
        (link.with_changes({"capacity": scenarios.Poisson(mean=20)}), True),
    ]:
        (note,) = simulator.prepare("base-stock", plan).notes
        assert ("other draws" in note, "foresight" in note) == (is_random, not is_random)


def test_json_holds_plain_strings():
    facts = stress("outages", "myopic", actual={"demand.scale": 3}, length=100).to_dict()
    found = [*facts["notes"], *facts["stresses"][1]["notes"]]
    assert {type(each) for each in found} == {str}


def calls():
    """Each place that makes a note of a fixed kind, with the fields that it gives."""
    for path in (
        p for name in ("scenarios", "policies", "simulator") for p in (SOURCE / name).rglob("*.py")
    ):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("note", "Note"):
                kind, fields = node.args[-1], {each.arg for each in node.keywords}
                if isinstance(kind, ast.Constant) and None not in fields:
                    yield kind.value, fields


@pytest.mark.parametrize(("kind", "fields"), list(calls()))
def test_both_wordings_name_only_the_fields_that_are_given(kind, fields):
    text, for_manager, _ = notes._WORDINGS[kind]
    assert {name for _, name, _, _ in Formatter().parse(f"{text}{for_manager}") if name} <= fields
