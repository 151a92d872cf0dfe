"""What Windows needs of the command's output, tested on any system."""

import codecs
import csv
import io
import shlex
import sys

import pytest

from simulator.cli import main


@pytest.mark.parametrize(("encoding", "shown"), [("utf-8", "é店"), ("cp1252", "é\\u5e97")])
def test_a_name_that_a_pipe_cannot_hold_is_spelt_out(monkeypatch, encoding, shown):
    monkeypatch.setattr(sys, "stdout", pipe := io.TextIOWrapper(io.BytesIO(), encoding))
    with pytest.raises(SystemExit) as stop:
        main(["run", "peak-season", "--set", "name=é店", "--replications", "5"])
    pipe.seek(0)
    heading, *others = pipe.read().splitlines()
    assert (stop.value.code, heading.partition(":")[0]) == (0, shown)
    assert "\\" not in "".join(others)  # Our own signs are all in Windows' code page.


def test_only_a_csv_named_for_excel_gets_a_byte_order_mark(acisim, tmp_path):
    (tmp_path / "mine.py").write_text("def café(state): return 5", encoding="utf-8")
    run = ["run", "peak-season", "--replications", 2, "--policy"]
    assert ".excel.csv" in acisim(*run, "mine.py:café", "--csv", "r.csv").err
    assert "Excel" not in acisim(*run, "mine.py:café", "--csv", "r.excel.csv").err
    assert "Excel" not in acisim(*run, "myopic", "--csv", "ascii.csv").err
    plain = (tmp_path / "r.csv").read_bytes()
    assert next(csv.DictReader(io.StringIO(plain.decode())))["policy"] == "café"
    assert (tmp_path / "r.excel.csv").read_bytes() == codecs.BOM_UTF8 + plain


def test_a_suggested_command_stays_on_one_line(acisim, tmp_path):
    (tmp_path / "sales.csv").write_text("sold\n" + "3\n5\n4\n8\n" * 5)
    name = "a long name " * 9 + ".toml"
    last = acisim("fit", "sales.csv", "--out", name).out.splitlines()[-1]
    assert shlex.split(last) == ["Next:", "acisim", "run", name]
