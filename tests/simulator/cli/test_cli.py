import subprocess
import sys
from contextlib import contextmanager

import pandas as pd
import pytest

import scenarios
from scenarios.runtime import progress
from simulator import compare, solve

POLICY_FILE = """
from dataclasses import dataclass

def chatty(state):
    print("thinking")
    return 5

@dataclass
class Steady:
    order: int = 5
    def __call__(self, state):
        return self.order

def broken(state):
    return 1 / 0
"""


@pytest.mark.usefixtures("quick_tuning")
@pytest.mark.parametrize("name", scenarios.names())
def test_a_printed_builtin_runs_in_80_columns_and_ends_in_a_verdict(acisim, tmp_path, name):
    (tmp_path / "mine.toml").write_text(acisim("scenarios", name).out, encoding="utf-8")
    length = () if scenarios.load(name).horizon else ("--length", 200)
    status, out, _ = acisim("run", "mine.toml", "--replications", 10, *length)
    assert status == 0
    assert max(map(len, out.splitlines())) <= 80
    assert len(out.splitlines()) <= 35
    assert out.split("\n\n")[-1].startswith("Order by the policy")
    assert name in acisim("scenarios").out


@pytest.mark.slow
@pytest.mark.usefixtures("quick_tuning")
@pytest.mark.parametrize("command", ["solve", "stress"])
@pytest.mark.parametrize("name", scenarios.names())
def test_every_builtins_answer_fits_in_35_lines(acisim, command, name):
    status, out, _ = acisim(command, name)
    assert status == 0
    assert len(out.splitlines()) <= 35, out


@pytest.mark.usefixtures("quick_tuning")
@pytest.mark.parametrize(
    ("command", "title"),
    [("run", "By stock point"), ("solve", "Echelon levels"), ("stress", "safest first")],
)
def test_details_add_tables_and_notes_and_json_lacks_none(acisim, command, title):
    line = command, "beer-game", "--policy", "myopic", "--policy", "base-stock"
    line += "--set", "periods=4", *(("--replications", 2) if command != "solve" else ())
    short, long = acisim(*line).out, acisim(*line, "--details").out
    for words in (title, "“base-stock” was tuned"):
        assert words in long
        assert words not in short
    assert "--details" in short
    assert set(short.splitlines()) - set(long.splitlines()) == {short.splitlines()[2]}
    assert any("was tuned" in note for note in acisim(*line, "--json").json["notes"])


def test_json_has_the_fixed_keys_on_either_engine(acisim):
    command = ["run", "peak-season", "--policy", "myopic", "--policy", "optimal", "--json"]
    simpy, compiled = (
        acisim(*command, "--replications", 50, "--engine", engine).json["policies"]
        for engine in ("simpy", "compiled")
    )
    assert [policy["name"] for policy in simpy] == ["myopic", "optimal"]
    assert simpy[1]["exact_cost"] == pytest.approx(68.96653)
    for key in ("cost", "fill_rate"):
        assert list(simpy[0][key]) == ["mean", "low", "high"]
        assert simpy[0][key] == compiled[0][key]


def test_a_policy_file_works_even_if_called_policies_and_cannot_spoil_the_json(acisim, tmp_path):
    (tmp_path / "policies.py").write_text(POLICY_FILE)
    specs = ["--policy", "policies.py:chatty", "--policy", "policies.py:Steady"]
    first, second = acisim("run", "peak-season", *specs, "--replications", 3, "--json").json[
        "policies"
    ]
    assert (first["name"], second["name"], first["exact_cost"]) == ("chatty", "Steady", None)
    assert first["cost"] == second["cost"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run peak-season --set capacity.cv=-1", "capacity.cv: must be a number from 0"),
        ("run peak-season --set capacity.cv", "KEY=VALUE"),
        ("run peak-season --actual demand.men=3", "Did you mean 'mean'"),
        ("run peak-season --replications 0", "replications"),
        ("run peak-season --seed -1", "seed"),
        ("run peak-season --length 50", "long run"),
        ("run peak-season --engine fast", "no engine 'fast'"),
        ("run peak-season --precision soon", "such as 1%"),
        ("run peak-season --confidence 95", "Did you mean 95%"),
        ("run peak-season --csv nowhere/out.csv", "no folder"),
        ("run peak-season --plot out.doc", ".png"),
        (
            "run peak-season --policy mine.py:broken",
            "'broken' failed in period 1: ZeroDivisionError",
        ),
        ("run peak-season --policy mine.py:chaty", "Did you mean 'chatty'"),
        ("run absent.toml", "absent.toml"),
        ("run tight-capacity --set demand.mean=7", "utilisation 116.7%"),
        ("solve peak-season --period 2", "--position"),
        ("solve peak-season --period 9 --position 0", "period: must be a whole number from 1 to 6"),
        ("stress peak-season --stress outge", "No stress is called"),
        ("stress peak-season --breaking-point demand.mean=9", "demand.scale"),
    ],
)
def test_bad_input_exits_2_with_a_short_message(acisim, tmp_path, arguments, message):
    (tmp_path / "mine.py").write_text(POLICY_FILE)
    status, out, err = acisim(*arguments.split())
    assert (status, out) == (2, "")
    assert message in err
    assert "Traceback" not in err


def test_run_writes_its_files(acisim, tmp_path):
    files = "--csv s.csv --trace t.csv --events e.csv --plot a.png"
    files += " --plot-trace b.svg --plot-warmup c.pdf"
    facts = acisim(
        "run", "outages", "--policy=myopic", "--length=300", "--json", *files.split()
    ).json
    assert pd.read_csv("s.csv").cost[0] == pytest.approx(facts["policies"][0]["cost"]["mean"])
    assert len(pd.read_csv("t.csv")) == pd.read_csv("e.csv").period.max() == 300 + facts["warmup"]
    assert all((tmp_path / name).stat().st_size > 5000 for name in ("a.png", "b.svg", "c.pdf"))


def test_solve_exports_the_table_and_gives_advice(acisim):
    facts = acisim("solve", "peak-season", "--table", "t.csv", "--json").json
    assert [row["value"] for row in facts["value_of_aci"]] == pytest.approx(
        [0, 1 - 72.21725 / 78.36327, 1 - 68.96653 / 78.36327], abs=1e-6
    )
    table = pd.read_csv("t.csv")
    assert len(table) == 4 * 31**2 + 31 + 1
    assert table.drop(columns="format_version").equals(solve("peak-season").table())
    level = table.query("period == 3 and announced_1 == 6 and announced_2 == 12").level.item()
    question = "solve peak-season --period 3 --position -2 --announced 6,12"
    out = " ".join(acisim(*question.split()).out.split())
    assert f"Order {level + 2}," in out
    assert f"{level - 7} above the myopic level of 7" in out


def test_advice_has_no_notes_on_policies_that_do_not_order(acisim):
    question = "solve backup --set aci_horizon=1 --set periods=4"
    question += " --period 1 --position 5 --pipeline 0,4 --announced 6 --policy"
    assert "myopic" not in acisim(*question.split(), "optimal", "--policy", "myopic").out
    assert "main supplier alone" in acisim(*question.split(), "myopic").out


def test_stress_and_its_search_print_json(acisim):
    few = "--replications", 200
    facts = acisim("stress", "peak-season", "--actual", "lead_time=1", *few, "--json").json
    assert [each["name"] for each in facts["stresses"]] == ["As planned", "lead_time=1"]
    search = "stress peak-season --breaking-point capacity.scale=0 --fill-rate 90% --json"
    assert 0.7 < acisim(*search.split(), *few).json["crossings"][0]["value"] < 1


def test_a_sweep_does_not_call_a_coarse_estimate_exact(acisim, in_process):
    command = "sweep weekly-retail --set periods=4 --vary aci_horizon=2 --exact --out s.db"
    status, out, _ = acisim(*command.split(), "--policy", "optimal:step=100", "--workers", 1)
    assert status == 0
    assert "estimated on a coarser grid" in out
    assert "Exact cost" not in out


def test_long_work_reports_all_of_its_progress():
    done = {}

    @contextmanager
    def listener(label, total):
        amounts = []
        yield amounts.append
        done[label] = sum(amounts), total

    with progress.listening(listener):
        compare("peak-season", "myopic", replications=50_000)
    assert done["Simulating myopic"] == (300_000, 300_000)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [("--help", "numpy pydantic numba"), ("run peak-season", "pandas scipy.stats matplotlib")],
)
def test_slow_libraries_stay_unloaded(arguments, unwanted):
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules))"
    code += "; from simulator.cli import main; main()"
    run = subprocess.run(
        [sys.executable, "-c", code, *arguments.split()], capture_output=True, text=True
    )
    assert run.returncode == 0
    assert not set(unwanted.split()) & set(run.stdout.splitlines()[-1].split())
