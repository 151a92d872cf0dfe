"""The `history` distribution, and scenario files as editors save them."""

import pickle
import subprocess
import sys

import pytest

import scenarios
from scenarios import History, InputError

SCENARIO = """periods = 4
[costs]
holding = 1
backorder = 9
[demand]
distribution = "history"
file = "data/sales.csv"
column = "tea"
"""
SALES = "month,tea,jam\n2024-01,1,7\n2024-02,10,7\n2024-03,3,8\n2024-05,3,9\n"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/sales.csv").write_text(SALES)
    (tmp_path / "shop.toml").write_text(SCENARIO)
    return tmp_path / "shop.toml"


def chances(distribution):
    pairs = [zip(pmf.values, pmf.probabilities, strict=True) for pmf in distribution.pmfs()]
    return [{value: pytest.approx(chance) for value, chance in each} for each in pairs]


def test_each_record_is_equally_likely(path):
    assert chances(scenarios.load(path).demand) == [{1: 0.25, 3: 0.5, 10: 0.25}]


def test_a_season_keeps_its_place_across_a_gap_and_continues_after_the_last_record(path):
    demand = scenarios.load(path).with_changes({"demand.season": 2}).demand
    assert chances(demand) == [{10: 1}, {1: 1 / 3, 3: 2 / 3}]


def test_a_loaded_scenario_no_longer_needs_the_file(path):
    scenario = scenarios.load(path)
    (path.parent / "data/sales.csv").unlink()
    path.write_text(scenarios.to_toml(scenario))
    assert scenarios.load(path) == pickle.loads(pickle.dumps(scenario)) == scenario
    assert scenario.with_changes({"demand.scale": 2}).demand.average == 8.5


def test_changing_how_the_file_is_read_reads_it_again(path):
    scenario = scenarios.load(path)
    assert scenario.with_changes({"demand.column": "jam"}).demand.records == (7, 7, 8, "missing", 9)
    assert scenario.with_changes({"demand.missing": "zero"}).demand.records == (1, 10, 3, 0, 3)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({}, "several columns .* the key column"),
        ({"colum": "tea"}, "Did you mean 'column'"),
        ({"column": "tea", "per": "fortnight"}, "per: .*'day', 'week' or 'month'"),
        ({"column": "tea", "season": 12}, "no record falls in period 1"),
        ({"file": None}, "file: this key is missing"),
        ({"records": [1, -2]}, "records: must be a whole number"),
    ],
)
def test_a_fault_is_named_by_its_key(path, entries, message):
    with pytest.raises(InputError, match=message):
        History(**{"file": path.parent / "data/sales.csv", **entries}).pmfs()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_scenario_file_may_have_any_encoding_line_end_and_letter_case(path, encoding):
    clean = scenarios.load(path)
    text = "# Thé\n" + SCENARIO.replace("history", "History").replace("holding", "HOLDING")
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert scenarios.load(path) == clean


def test_reading_a_csv_imports_nothing_slow(path):
    slow = "{'pandas', 'openpyxl', 'scipy.stats', 'scipy.optimize'}"
    code = f"import scenarios, sys; scenarios.load(sys.argv[1]); print(*{slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True).strip() == ""
