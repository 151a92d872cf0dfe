"""A rule is compiled from its source, wherever that is."""

import __future__

import ast
import linecache
import re
import runpy
from pathlib import Path

import cloudpickle
import pytest

from acisim import CompiledRule, State, compiled, load, prepare, sweep, trace

DOCS = Path(__file__).parents[2] / "docs"
EXAMPLES = {
    page.name: block
    for page in sorted(DOCS.rglob("*.md"))
    for block in re.findall(r"^```python.*?\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)
    if "@compiled" in block
}
SOURCE = """
import math
from acisim import compiled

ORDER = 3

@compiled
def rule(state):
    return math.floor(order())

def order():
    return ORDER
"""


def first_order(rule):
    return trace("peak-season", rule, engine="compiled")["order"][0]


def test_the_manual_has_rules():
    assert {"backup.md", "researcher.md", "writing-a-policy.md"} <= EXAMPLES.keys()


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_manuals_rules_compile(page, tmp_path):
    source, name = re.search(
        r"(@compiled.*?def (\w+).*?)(?:\n\n\n|\Z)", EXAMPLES[page], re.S
    ).groups()
    (tmp_path / "rule.py").write_text(f"from acisim import compiled\n{source}")
    rule = runpy.run_path(str(tmp_path / "rule.py"))[name]
    plan = load("backup" if "backup" in page else "outages").with_changes({"periods": 100})
    policy = prepare(rule.with_parameters(**rule.parameters), plan)
    assert isinstance(policy, CompiledRule)
    assert not [note for note in policy.notes if "Python" in note]


def test_lambdas_on_one_line_are_never_mixed_up():
    functions = [lambda state: 1, (lambda size: lambda state: size)(2), lambda state: 3]
    policy = prepare(compiled(functions[1]), "peak-season")
    assert "shares a line with another lambda" in policy.notes[0]
    assert policy(State(1, 0, 0, 9, ())) == 2


def test_a_notebooks_cell_and_a_worker_that_cannot_see_it(monkeypatch):
    """As IPython does, keep the cell's text in `linecache`, and run it a statement at a time."""
    file, names = "<cell 1>", {"__name__": "__main__"}
    monkeypatch.setitem(linecache.cache, file, (0, None, SOURCE.splitlines(keepends=True), file))
    for statement in ast.parse(SOURCE).body:
        flags = __future__.annotations.compiler_flag  # As if an earlier cell had imported it.
        exec(compile(ast.Module([statement], []), file, "exec", flags), names)
    names["ORDER"] = 4
    packed = cloudpickle.dumps(names["rule"])
    del linecache.cache[file]
    assert first_order(cloudpickle.loads(packed)) == 4
    names["ORDER"] = 5  # A global is read as each study starts.
    assert first_order(names["rule"]) == 5


def test_a_file_that_is_edited_after_loading_changes_nothing(tmp_path):
    file, names = tmp_path / "edited.py", {"__name__": "edited"}
    file.write_text(SOURCE)
    exec(compile(SOURCE, file, "exec"), names)
    file.write_text(SOURCE.replace("return ORDER", "return ORDER + 1"))
    assert "edited after it was loaded" in prepare(names["rule"], "peak-season").notes[0]
    assert trace("peak-season", names["rule"])["order"][0] == 3


def test_a_rule_with_no_source_runs_as_python():
    rule = compiled(eval("lambda state: 7"))
    assert "source cannot be found" in prepare(rule, "peak-season").notes[0]
    assert trace("peak-season", rule)["order"][0] == 7


def test_a_sweep_sees_the_file_that_a_rule_reads_as_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(SOURCE.replace("return ORDER", "return int(open('size').read())"))
    costs = []
    for size in "3", "4":
        Path("size").write_text(size)
        options = {"policies": "mine.py:rule", "replications": 2, "workers": 1}
        costs += (
            sweep("peak-season", {"lead_time": [0]}, out="s.db", **options)
            .summary()["cost"]
            .tolist()
        )
    assert costs[0] != costs[1]
