"""What Windows needs of the command's output, tested on any system."""

import codecs
import csv
import io
import shlex
import sys
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from simulator.cli import main, terminal


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("utf-8", "≈ 5 ±2 − 1 → é店"),
        ("cp1252", "~ 5 ±2 - 1 -> é\\u5e97"),
        ("ascii", "~ 5 +-2 - 1 -> \\xe9\\u5e97"),
    ],
)
def test_signs_that_a_pipe_lacks_are_spelt_out(monkeypatch, encoding, shown):
    pipes = {name: io.TextIOWrapper(io.BytesIO(), encoding) for name in ("stdout", "stderr")}
    for name, pipe in pipes.items():
        monkeypatch.setattr(sys, name, pipe)
    with pytest.raises(SystemExit):
        main(["--version"])
    terminal.say("≈ 5 ±2 − 1 → é店")
    terminal.warn("≈ 5 ±2 − 1 → é店")
    for pipe in pipes.values():
        pipe.seek(0)
        assert pipe.read().splitlines()[-1] == shown


def test_only_a_csv_named_for_excel_gets_a_byte_order_mark(acisim, tmp_path):
    (tmp_path / "mine.py").write_text("def café(state): return 5", encoding="utf-8")
    run = ["run", "peak-season", "--replications", 2, "--policy"]
    assert ".excel.csv" in acisim(*run, "mine.py:café", "--csv", "r.csv").err
    assert "Excel" not in acisim(*run, "mine.py:café", "--csv", "r.excel.csv").err
    assert "Excel" not in acisim(*run, "myopic", "--csv", "ascii.csv").err
    plain = (tmp_path / "r.csv").read_bytes()
    assert next(csv.DictReader(io.StringIO(plain.decode())))["policy"] == "café"
    assert (tmp_path / "r.excel.csv").read_bytes() == codecs.BOM_UTF8 + plain


@pytest.mark.parametrize(
    ("path", "typed"),
    [
        (r"C:\data\café.toml", r"C:\data\café.toml"),
        (r"My Files\Ann's.toml", r'''"My Files\Ann's.toml"'''),
        ("a&b,c.toml", '"a&b,c.toml"'),
        ("Ann's $5.toml", "'Ann''s $5.toml'"),
        ("-x.toml", "./-x.toml"),
    ],
)
def test_a_suggested_path_is_quoted_for_the_shell(path, typed):
    assert terminal.shell_word(PureWindowsPath(path), windows=True) == typed
    (word,) = shlex.split(terminal.shell_word(PurePosixPath(path), windows=False))
    assert word.removeprefix("./") == path


def test_a_suggested_command_stays_on_one_line(acisim, tmp_path):
    (tmp_path / "sales.csv").write_text("sold\n" + "3\n5\n4\n8\n" * 5)
    name = "a long name " * 9 + ".toml"
    last = acisim("fit", "sales.csv", "--out", name).out.splitlines()[-1]
    assert shlex.split(last) == ["Next:", "acisim", "run", name]
