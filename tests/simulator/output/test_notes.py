"""A note is a string with a kind and fields, and nothing goes by its words."""

import ast
import pickle
from pathlib import Path
from string import Formatter

import scenarios
import simulator
from scenarios.notes import Note, prefixed
from simulator import compare, stress, write_report
from simulator.output import notes

SOURCE = Path(simulator.__file__).parent.parent


def test_a_note_is_a_string_that_keeps_its_fields_on_the_way_to_a_worker():
    note = pickle.loads(pickle.dumps(notes.note("diverges", policy="a{b}", periods=1200)))
    assert note.startswith("“a{b}” never settles: its stock or backlog was still growing after 1,2")
    assert (note.kind, note.fields) == ("diverges", {"policy": "a{b}", "periods": 1200})


def test_the_report_sorts_notes_by_their_kind_and_not_by_their_words(peak, tmp_path):
    result = compare(peak, "myopic", replications=5)
    # A user's own note is a doubt, though it reads like one of ours on the method.
    result.notes[:] = [prefixed("Flood: ", Note("Other words.", "tuned")), "mine was tuned."]
    write_report(result, tmp_path / "r.html")
    doubts, method = (tmp_path / "r.html").read_text(encoding="utf-8").split("For the analyst")
    assert "mine was tuned." in doubts
    assert "Flood: Other words." in method and "Other words" not in doubts


def test_nothing_is_said_to_be_tuned_on_separate_runs_where_there_are_none(quick_tuning):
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
        assert ("separate runs" in note, "foresight" in note) == (is_random, not is_random)


def test_the_stresses_with_rare_events_share_one_note(peak):
    test = stress(peak, "optimal", stresses="Noisy announcements", replications=300)
    assert all(each["notes"] for each in test.to_dict()["stresses"])
    (note,) = (each for each in test.notes if "Rare" in each)
    assert "under “As planned” and “Noisy announcements”. Raise --replications." in note


def test_json_holds_plain_strings():
    facts = stress("outages", "myopic", actual={"demand.scale": 3}, length=100).to_dict()
    found = [*facts["notes"], *facts["stresses"][1]["notes"]]
    assert {type(each) for each in found} == {str}


def calls():
    """Each place that makes a note of a fixed kind, with the fields that it gives."""
    for path in (
        p for name in ("scenarios", "policies", "simulator") for p in (SOURCE / name).rglob("*.py")
    ):
        source = path.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(source)) if "import note" in source else ():
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "note":
                kind, fields = node.args[-1], {each.arg for each in node.keywords}
                if isinstance(kind, ast.Constant) and None not in fields:
                    yield kind.value, fields


def test_a_wording_names_only_the_fields_that_are_given():
    found = list(calls())
    assert found
    for kind, fields in found:
        parts = Formatter().parse(notes._WORDINGS[kind])
        assert {name for _, name, _, _ in parts if name} <= fields, kind
