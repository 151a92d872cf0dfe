"""Store what a new release adds: `cd tests && python -m compatibility.record`.

To store more of the last release, put its clone first on PYTHONPATH, and give a suffix for the
files' names, such as `-more`.
"""

import io
import json
import sys
import tempfile
from contextlib import chdir, redirect_stdout, suppress
from types import SimpleNamespace

from compatibility import interface
from compatibility.test_released import RELEASE, STORED, released

from simulator.cli import main


def acisim(*arguments):
    with redirect_stdout(io.StringIO()) as out, suppress(SystemExit):
        main(list(arguments))
    return SimpleNamespace(out=out.getvalue())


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
        members = {kind: interface.members(each) for kind, each in interface.results().items()}
        keys = {
            command: interface.json_keys(acisim, command) for command in interface.JSON_COMMANDS
        }
    calls, flags = interface.public_calls(), interface.flags()
    store("interface", {"calls": calls, "members": members, "flags": flags, "json": keys})
