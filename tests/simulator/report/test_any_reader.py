"""Pages, plots and CSV files on paper, in other scripts, and in other countries' spreadsheets."""

import base64
import csv
import io
import re
import warnings

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenarios
from simulator import compare, write_report
from simulator.figures import style
from simulator.output.files import csv_text


@pytest.fixture(scope="module")
def result():
    shop = {"demand": {"distribution": "poisson", "mean": 3}, "costs": {"backorder": 5}}
    nodes = {"<b>$\\frac$": {}, "緑茶": shop | {"supplier": "<b>$\\frac$"}}
    plan = scenarios.Scenario(name="緑茶", periods=4, costs={"holding": 1}, nodes=nodes)
    return compare(plan, "anchoring", replications=5)


def test_a_report_keeps_names_as_text_and_leaves_them_to_the_browser(result, tmp_path, caplog):
    with warnings.catch_warnings(action="error", category=UserWarning):
        write_report(result, tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    pictures = [base64.b64decode(x).decode() for x in re.findall(r'svg\+xml;base64,(.*?)"', html)]
    assert any(re.search("<text[^>]*>緑茶", each) for each in pictures)
    assert not caplog.records
    assert len(pictures) == 4
    assert "&lt;b&gt;" in html and "<b>" not in html


def test_a_pdf_embeds_truetype_and_borrows_what_its_font_lacks(caplog):
    figure, _ = style.subplots(None, "Tea \N{SCRIPT CAPITAL H} \N{MATHEMATICAL SCRIPT CAPITAL A}")
    with warnings.catch_warnings(action="error", category=UserWarning):
        style.root(figure).savefig(file := io.BytesIO(), format="pdf")
    pdf = file.getvalue()
    assert (b"/FontFile2" in pdf, b"/Type3" in pdf, b"LastResort" in pdf) == (True, False, False)
    assert len(set(re.findall(rb"/FontName /\w+\+(\S+)", pdf))) > 1
    assert not caplog.records


@pytest.mark.slow
def test_folded_sections_are_printed(result, tmp_path, page):
    write_report(result, tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    visible = "all => all.map(part => part.checkVisibility())"
    parts = "details :is(table, img, pre)"
    assert set(page.eval_on_selector_all(parts, visible)) == {False}
    page.emulate_media(media="print")
    assert set(page.eval_on_selector_all(parts, visible)) == {True}


def test_a_name_with_a_semicolon_stays_text():
    names = ["Ann;=1+1", "Tea; green", "a-b"]
    table = pd.DataFrame({"name": names, "values": [["a;@b"], None, -1]})
    assert csv_text(table).split() == [
        "name,values",
        "Ann;'=1+1,['a;'@b']",
        "Tea;",
        "green,",
        "a-b,-1",
    ]


@given(st.text('=+-@;,"\t\r\n a', max_size=6), st.sampled_from(",;\t"))
def test_no_cell_is_a_formula_whatever_the_separator(name, separator):
    text = csv_text(pd.DataFrame({"before": [1], name: [name], "after": [2]}))
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    assert not [cell for row in rows for cell in row if cell.lstrip().startswith(tuple("=+-@"))]


def test_a_guarded_name_is_read_back_as_it_was(tmp_path):
    names = ["Tea; -20%", "=1;=2", "Rice", "Salt", "Oil"]
    sales = pd.DataFrame({"week": [1] * 5 + [2] * 5, "item": names * 2, "sales": 3})
    (tmp_path / "sales.csv").write_text(csv_text(sales), encoding="utf-8")
    for name in names:
        history = scenarios.History(file=str(tmp_path / "sales.csv"), item=name)
        assert list(history.records) == [3, 3]
