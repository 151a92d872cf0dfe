"""Store what a new release adds: `cd tests && python -m compatibility.record`.

To store more of the last release, put its clone first on PYTHONPATH, and give a suffix for the
files' names, such as `-more`.
"""

import io
import json
import re
import sys
import tempfile
from contextlib import chdir, redirect_stdout, suppress
from types import SimpleNamespace

from compatibility import interface
from compatibility.test_released import RELEASE, STORED, released

from policies.rule import Rule
from simulator.cli import main

DOCS = STORED.parents[2] / "docs"


def acisim(*arguments):
    with redirect_stdout(io.StringIO()) as out, suppress(SystemExit):
        main(list(arguments))
    return SimpleNamespace(out=out.getvalue())


def documented(thing):
    """The members that the manual names. Those of a policy share names with much else in it."""
    if isinstance(thing, Rule):
        return {}
    pages = (x for part in ("guides", "tutorials", "reference") for x in (DOCS / part).glob("*.md"))
    words = {word for page in pages for word in re.findall(r"[`.](\w+)", page.read_text("utf-8"))}
    return {name: each for name, each in interface.members(thing).items() if name in words}


def store(kind, parts):
    """One entry a line, and only those that no earlier release has stored just so."""
    sections = []
    for part, entries in parts.items():
        new = [pair for pair in entries.items() if pair not in released(kind, part)]
        lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in new)
        sections.append(f' "{part}": {{\n{lines}\n }}')
    release = RELEASE + "".join(sys.argv[1:])
    with (STORED / f"{kind}-{release}.json").open("x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        members = {kind: documented(each) for kind, each in interface.results().items()}
        keys = {
            command: interface.json_keys(acisim, command) for command in interface.JSON_COMMANDS
        }
    calls, flags = interface.public_calls(), interface.flags()
    store("interface", {"calls": calls, "members": members, "flags": flags, "json": keys})
