"""Tables for a paper, and tables in a narrow terminal."""

import re
from pathlib import Path

import pandas as pd
import pytest
from markdown_it import MarkdownIt

from scenarios import InputError
from simulator import compare
from simulator.cli import terminal
from simulator.output.tables import TextTable
from simulator.studies.result import write_table

AWKWARD = ["[5, 15]", "*a* _b_ c_d", r"\input{x} 5% & $1 #2", "<b>x</b> | `y` ~z~ ^w^ &amp;", "007"]
SALES = "month,a_1,b&c\n" + "".join(f"2023-{m:02},{m % 3},{5 + m % 4}\n" for m in range(1, 13))
STOCKED = "--each-item --set lead_time=0 --set nodes.*.initial_inventory=4 --fill-rate 90%"


def rendered(path):
    """The rows of a Markdown table, as a reader sees them. Any markup fails the test."""
    rows = []
    for token in MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(read(path)):
        if token.type == "table_close":
            break
        if token.type == "tr_open":
            rows.append([])
        elif token.type == "inline":
            assert {child.type for child in token.children} <= {"text"}
            rows[-1].append("".join(child.content for child in token.children))
    return rows


def read(path):
    return Path(path).read_text(encoding="utf-8")


def test_users_text_stays_text(tmp_path):
    table = pd.DataFrame({"my|name_": [*AWKWARD, "two\nlines --"]})
    write_table(table, tmp_path / "t.md")
    assert rendered(tmp_path / "t.md") == [[x] for x in ("my|name_", *AWKWARD, "two lines --")]
    write_table(table, tmp_path / "t.tex")
    assert read(tmp_path / "t.tex").splitlines()[2:-2] == [
        r"my\textbar{}name\_ \\",
        r"\midrule",
        r"{[}5, 15] \\",
        r"{*}a{*} \_b\_ c\_d \\",
        r"\textbackslash{}input\{x\} 5\% \& \$1 \#2 \\",
        r"\textless{}b\textgreater{}x\textless{}/b\textgreater{} \textbar{} "
        r"\textasciigrave{}y\textasciigrave{} "
        r"\textasciitilde{}z\textasciitilde{} \textasciicircum{}w\textasciicircum{} \&amp; \\",
        r"007 \\",
        r"two lines -{}- \\",
    ]


def test_figures_are_rounded_and_an_interval_is_a_margin(tmp_path):
    table = pd.DataFrame(
        {
            "capacity.cv": [0.25, 1.0],
            "cost": [-12.34567, None],
            "cost_low": [-13.34567, None],
            "cost_high": [-11.34567, None],
            "fill_rate": [0.98765, 0.5],
            "exact_cost": [None, None],
        },
        pd.Index(["a", "b"], name="policy"),
    )
    write_table(table, tmp_path / "t.md")
    assert rendered(tmp_path / "t.md") == [
        ["policy", "capacity.cv", "cost", "fill rate"],
        ["a", "0.25", "-12.35 ±1.00", "98.8%"],
        ["b", "1.00", "–", "50.0%"],
    ]
    write_table(table, tmp_path / "t.TEX")
    assert r"a & 0.25 & $-$12.35 ±1.00 & 98.8\% \\" in read(tmp_path / "t.TEX")


def test_what_is_no_table_for_a_paper_is_refused(tmp_path):
    with pytest.raises(InputError, match="too many for a paper"):
        write_table(pd.DataFrame({"period": range(10_001)}), tmp_path / "t.tex")
    with pytest.raises(InputError, match="must be a DataFrame"):
        write_table([1], tmp_path / "t.tex")
    assert not list(tmp_path.iterdir())


def test_a_result_gives_the_table_that_its_command_prints(acisim):
    out = acisim("run", "peak-season", "--replications=40", "--csv=command.md").out
    printed = [re.split(r"\s\s+", line.strip()) for line in out.splitlines()]
    assert len(rendered("command.md")) == 5
    assert all(row in printed for row in rendered("command.md"))
    compare("peak-season", replications=40).to_csv("call.md")
    assert read("call.md") == read("command.md")


@pytest.mark.parametrize(
    "line",
    [
        "run beer-game --policy anchoring --replications 2 --nodes-csv",
        "run peak-season --policy myopic --replications 2 --events",
        "solve peak-season --policy myopic --csv",
        "solve peak-season --policy myopic --table",
        "solve peak-season --policy myopic --orders",
        "stress peak-season --policy myopic --replications 2 --csv",
        "fit sales.csv --each-item --csv",
        f"order sales.csv {STOCKED} --out",
        "sweep peak-season --vary lead_time=0,1 --policy myopic --exact --out",
        "sweep peak-season --vary lead_time=0 --policy myopic --exact --out s.db --differences",
    ],
)
def test_every_table_can_be_for_a_paper(acisim, in_process, line):
    Path("sales.csv").write_text(SALES)
    for name in "t.md", "t.tex":
        status, _, err = acisim(*line.split(), name)
        assert status == 0, err
    rows = rendered("t.md")
    tabular = read("t.tex").partition(r"\end{tabular}")[0].splitlines()
    widths = [line.count(" & ") + 1 for line in tabular if line.endswith(r"\\")]
    assert widths == [len(row) for row in rows] and widths[0] > 1


@pytest.mark.parametrize("room", [20, 45, 60, 80, 120])
def test_no_heading_or_figure_breaks_inside_a_word(capsys, monkeypatch, room):
    monkeypatch.setenv("COLUMNS", str(room))
    header = ["costs.backorder", "aci_horizon", "base-stock:level=20", "lookahead", "Fill rate"]
    row = ["20", "2", "1,234.5 ±12.3", "2,345.6 ±23.4", "95.0% ±0.1"]
    terminal.show_table(TextTable("Cost", header, [row], keys=2))
    out = capsys.readouterr().out
    assert set(" ".join(header + row).split()) <= set(out.split())
    assert max(map(len, out.splitlines())) <= max(room, 49)  # The keys and the widest column.
    assert out.count("aci_horizon") == out.count("costs.backorder") == len(re.findall("─+", out))
