"""The manual's examples run, page by page, and what it lists or links to exists."""

import re
import shlex
import shutil
from difflib import SequenceMatcher
from pathlib import Path

import pytest
from typer.main import get_command

from acisim import __all__ as public_names
from simulator.cli.app import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
LINK = re.compile(r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)')
TEXTS = {page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8") for page in PAGES}


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [name for name, text in TEXTS.items() if re.search("```(sh|python)\n", text)]
)
def test_the_examples_run_and_print_what_is_shown(acisim, request, page):
    """Blocks marked `shell` or `py` are not run."""
    for data in (ROOT / page).parent.glob("*.csv"):
        shutil.copy(data, ".")
    namespace, out = {"__name__": "example"}, ""
    blocks = BLOCK.findall(TEXTS[page])
    assert 2 * len(blocks) == len(re.findall("^```", TEXTS[page], re.MULTILINE))
    for language, title, code in blocks:
        if title:
            Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            script = Path(f"example-{len(list(Path().glob('example-*')))}.py")
            script.write_text(code, encoding="utf-8")  # A rule is compiled from its source.
            exec(compile(code, script.resolve(), "exec"), namespace)
        elif language == "text":
            printed = {line.rstrip() for line in out.splitlines()}
            if request.config.getoption("refresh"):
                code = refreshed(ROOT / page, code, sorted(printed))
            assert set(code.splitlines()) - {"…"} <= printed, out
        elif language == "sh":
            for line in re.findall(r"^acisim (.*)", code.replace("\\\n", " "), re.MULTILINE):
                status, out, err = acisim(*shlex.split(line, comments=True))
                assert status == 0, f"{line}\n{err}"


def refreshed(page, shown, printed):
    """Put in each shown line's place the printed one that is most like it."""

    def words(line):
        return re.sub(r"[-+±\d.,%\s]+", " ", line)

    def nearest(line):
        def likeness(other):
            pairs = (words(line), words(other)), (line, other)
            return [SequenceMatcher(None, *pair).ratio() for pair in pairs]

        return line if line == "…" else max(printed, key=likeness)

    new = "".join(f"{nearest(line)}\n" for line in shown.splitlines())
    page.write_text(page.read_text(encoding="utf-8").replace(shown, new), encoding="utf-8")
    return new


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*", TEXTS["README.md"], re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text()


@pytest.mark.parametrize("page", TEXTS)
def test_links_lead_somewhere(page):
    for path, anchor in LINK.findall(TEXTS[page]):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


def test_the_readme_leads_to_every_page():
    linked = {path for path, _ in LINK.findall(TEXTS["README.md"])}
    assert TEXTS.keys() - linked == {"README.md"}


def test_every_public_name_is_in_the_manual():
    manual = "".join(TEXTS.values())
    assert [name for name in public_names if f"`{name}" not in manual] == []


def test_every_option_has_help():
    """The manual leaves the lists of options to `--help`."""
    for name, command in get_command(app).commands.items():
        assert [each.name for each in command.params if not (each.help or each.hidden)] == [], name
