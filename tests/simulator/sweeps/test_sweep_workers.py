"""Sweeps on real processes, local and Dask, and what survives when one of them is killed."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest

import scenarios
from policies import OrderUpTo
from scenarios import InputError
from scenarios.notes import Note
from simulator import compare, read_sweep, sweep
from simulator.sweeps import cluster, fingerprint, job, local

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="These tests send POSIX signals.")

SCENARIO = """periods = 6
aci_horizon = 1
costs = { holding = 1, backorder = 20 }
demand = { distribution = "history", file = "sold.csv" }
capacity = { distribution = "uniform", low = 0, high = 16 }
"""
# While the file `hold` exists, a worker that reaches a starting stock of 3 signs in and waits.
POLICY = """import os, pathlib, time
from neighbour import level

SIGNALS = pathlib.Path({signals!r})

class Rule:
    def prepare(self, plan):
        print("Preparing.")
        if plan.initial_inventory == 3 and (SIGNALS / "hold").exists():
            (SIGNALS / f"{{os.getpid()}}.pid").touch()
            while (SIGNALS / "hold").exists():
                time.sleep(0.02)

    def __call__(self, state):
        return max(0, level(state) - state.inventory_position)
"""
STOCKS = range(6)
COMMAND = [
    *(sys.executable, "-P", "-c", "from simulator.cli import main; main()", "sweep", "shop.toml"),
    *("--vary=initial_inventory=0,1,2,3,4,5", "--policy=mine.py:Rule", "--policy=heuristic"),
    *("--replications=30", "--json"),
]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """The user's folder, which no Dask worker has on its path or as its own."""
    folder = tmp_path_factory.mktemp("home")
    (folder / "shop.toml").write_text(SCENARIO)
    (folder / "sold.csv").write_text("sold\n3\n8\n5\n12\n4\n")
    (folder / "mine.py").write_text(POLICY.format(signals=str(folder)))
    (folder / "neighbour.py").write_text("def level(s):\n    return 20 - min(s.announced or [9])\n")
    return folder


@pytest.fixture(scope="module")
def expected(home):
    """The costs, differences and replications without any sweep."""
    shop, policies = scenarios.load(home / "shop.toml"), [f"{home}/mine.py:Rule", "heuristic"]
    cells = (shop.with_changes({"initial_inventory": stock}) for stock in STOCKS)
    results = [compare(cell, policies, replications=30, exact_costs=False) for cell in cells]
    return (
        [outcome.cost.mean for result in results for outcome in result.outcomes],
        [result.difference("heuristic", "Rule")._asdict() for result in results],
        [cost for result in results for cost in result.replications()["cost"]],
    )


@pytest.fixture
def hold(home):
    (home / "hold").touch()
    yield home / "hold"
    for path in [home / "hold", *home.glob("*.pid")]:
        path.unlink(missing_ok=True)


@pytest.fixture
def resume(home, acisim, monkeypatch):
    """Run the command again, with this process as its only worker."""

    def run(out):
        monkeypatch.chdir(home)
        monkeypatch.setattr(local.LocalPool, "_run", lambda _, each: job.compute(each))
        return acisim(*COMMAND[COMMAND.index("sweep") :], f"--out={out}", "--workers=1").json

    return run


@contextlib.contextmanager
def started(arguments, folder, **options):
    with subprocess.Popen(arguments, cwd=folder, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def start_sweep(home, out, *options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # A shell's background jobs ignore Ctrl-C, and so would the sweep if the tests ran in one.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    return started(
        [*COMMAND, f"--out={out}", *options], home, preexec_fn=heed, process_group=0, **pipes
    )


def finish(process):
    out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    return json.loads(out)


def costs(rows):
    return [row["cost"] for row in rows]


def answer(facts):
    differences = [pair["difference"] for pair in facts["differences"]]
    return costs(facts["rows"]), differences, costs(facts["replications"])


def eventually(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def held_worker(home):
    return int(eventually(lambda: next(home.glob("*.pid"), None)).stem)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("stop", "status", "workers"),
    [("SIGKILL", -9, 2), pytest.param("SIGINT", 130, 1, marks=pytest.mark.slow)],
)
def test_a_stopped_sweep_resumes(home, expected, hold, tmp_path, resume, stop, status, workers):
    out, finished = tmp_path / "s.db", 10 if workers > 1 else 6
    with start_sweep(home, out, f"--workers={workers}") as process:
        busy = held_worker(home)
        eventually(lambda: read_sweep(out).counts["ok"] == finished)
        with pytest.raises(InputError, match="Another sweep is using"):
            sweep("peak-season", {"lead_time": 1}, out=out)
        children = psutil.Process(process.pid).children(recursive=True)
        assert busy in [child.pid for child in children]
        if stop == "SIGINT":  # A terminal sends Ctrl-C to the whole group.
            os.killpg(process.pid, signal.SIGINT)
        else:
            process.kill()
        _, err = process.communicate(timeout=60)
        assert process.returncode == status and "Traceback" not in err
    eventually(lambda: all(map(has_ended, children)))
    assert read_sweep(out).counts == {"ok": finished, "pending": 12 - finished}

    hold.unlink()
    resumed = resume(out)
    assert (resumed["computed"], answer(resumed)) == (12 - finished, expected)


def test_a_plain_script_survives_a_policy_that_kills_its_worker(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, simulator\n"
        "def rule(state):\n"
        "    return os._exit(7) if len(state.announced) == 1 == state.period else 5\n"
        "vary = {'aci_horizon': [0, 1, 2]}\n"
        "options = {'policies': [rule, 'myopic'], 'replications': 5, 'workers': 1}\n"
        "simulator.sweep('peak-season', vary, out='s.db', **options)"
    )
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True, timeout=120)
    rows = list(read_sweep(tmp_path / "s.db").rows())
    assert [row["status"] for row in rows] == ["ok", "ok", "failed", "ok", "ok", "ok"]
    assert "worker died" in rows[2]["reason"]


@contextlib.contextmanager
def dask_cluster(folder, workers):
    """A scheduler and its workers, as the `dask` command starts them."""
    dask, card = [sys.executable, "-m", "dask"], folder / "scheduler.json"
    here = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    here.append(f"--scheduler-file={card}")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with contextlib.ExitStack() as stack:
        roles = [["scheduler", "--port=0"]] + [["worker", "--no-nanny", "--nthreads=1"]] * workers
        processes = [
            stack.enter_context(started([*dask, *role, *here], folder, **quiet)) for role in roles
        ]
        eventually(lambda: card.exists() and card.read_text().endswith("}"))
        yield json.loads(card.read_text())["address"], processes


@pytest.mark.slow
def test_dask_gives_the_same_numbers_though_a_worker_is_killed(home, expected, hold, tmp_path):
    with dask_cluster(tmp_path, workers=2) as (address, (_, *workers)):
        with start_sweep(home, tmp_path / "a.db", f"--scheduler={address}") as process:
            busy = held_worker(home)
            next(worker for worker in workers if worker.pid == busy).kill()
            hold.unlink()
            assert answer(finish(process)) == expected

        with distributed.Client(address, set_as_default=False) as client:
            options = {"policies": [f"{home}/mine.py:Rule", "heuristic"], "replications": 30}
            shop, vary = home / "shop.toml", {"initial_inventory": STOCKS}
            result = sweep(shop, vary, out=tmp_path / "b.db", scheduler=client, **options)
            assert (answer(result.to_dict()), client.status) == (expected, "running")
        assert sweep(shop, vary, out=tmp_path / "a.db", **options).computed == 0


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """A client of a cluster with one worker, and the scheduler's process."""
    with (
        dask_cluster(tmp_path_factory.mktemp("dask"), workers=1) as (address, (scheduler, _)),
        distributed.Client(address, set_as_default=False) as client,
    ):
        client.wait_for_workers(1)
        yield client, scheduler


def on_cluster(scheduler, folder, policy="myopic"):
    options = {"policies": policy, "replications": 5, "scheduler": scheduler}
    return sweep("peak-season", {"initial_inventory": STOCKS}, out=folder / "s.db", **options)


@pytest.mark.slow
def test_a_worker_with_another_acisim_is_named_and_fails_no_row(running, tmp_path, monkeypatch):
    client, _ = running
    (worker,) = client.nthreads()
    monkeypatch.setattr(fingerprint, "build", lambda: "0.1+other")
    with pytest.raises(InputError, match=f"{worker} has acisim .* started with acisim 0.1.other"):
        on_cluster(client, tmp_path)
    assert read_sweep(tmp_path / "s.db").counts == {"pending": 6}


@pytest.mark.slow
def test_a_large_policy_is_sent_once(running, tmp_path, monkeypatch):
    client, _ = running
    table, sent, submit = bytes(range(256)) * 1000, [], client.submit

    def measured(*arguments, **options):
        sent.append(len(distributed.protocol.pickle.dumps(arguments)))
        return submit(*arguments, **options)

    def rule(state):
        return table[state.period]

    monkeypatch.setattr(client, "submit", measured)
    result = on_cluster(client, tmp_path, rule)
    assert len(table) < sum(sent) < 2 * len(table)
    assert costs(result.rows())[0] == compare("peak-season", rule, replications=5)["rule"].cost.mean


@pytest.mark.slow
def test_a_frozen_scheduler_is_given_up_at_the_start(running, tmp_path, monkeypatch):
    client, scheduler = running
    monkeypatch.setattr(cluster, "ANSWER_SECONDS", 0.1)
    scheduler.send_signal(signal.SIGSTOP)
    try:
        with pytest.raises(InputError, match="Lost the Dask scheduler"):
            on_cluster(client, tmp_path)
    finally:
        scheduler.send_signal(signal.SIGCONT)


@pytest.mark.slow
def test_a_sweep_whose_scheduler_dies_says_so_and_resumes(home, expected, hold, resume, tmp_path):
    with (
        dask_cluster(tmp_path, workers=1) as (address, (scheduler, _)),
        start_sweep(home, tmp_path / "s.db", f"--scheduler={address}") as process,
    ):
        held_worker(home)
        scheduler.kill()
        _, err = process.communicate(timeout=120)
    assert process.returncode == 2 and "Lost the Dask scheduler" in err
    hold.unlink()
    assert answer(resume(tmp_path / "s.db")) == expected


@pytest.mark.slow
def test_a_sweep_that_is_killed_on_dask_resumes_there(home, expected, hold, running, tmp_path):
    out, option = tmp_path / "s.db", f"--scheduler={running[0].scheduler.address}"
    with start_sweep(home, out, option):
        held_worker(home)
        eventually(lambda: read_sweep(out).counts["ok"])
    hold.unlink()
    pending = read_sweep(out).counts["pending"]
    with start_sweep(home, out, option) as process:
        resumed = finish(process)
    assert (resumed["computed"], answer(resumed)) == (pending, expected)
    assert 0 < pending < 12


def test_an_unreachable_scheduler_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "ANSWER_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"Cannot reach a Dask scheduler at '{address}'"):
            sweep("peak-season", {"lead_time": 1}, out=tmp_path / "s.db", scheduler=address)
    assert not list(tmp_path.iterdir())


def test_without_dask_the_error_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[dask\]"'):
        sweep("peak-season", {"lead_time": 1}, out=tmp_path / "s.db", scheduler="")


@pytest.mark.parametrize("exact", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_notes_words_come_back_from_a_worker_whatever_its_fields(tmp_path, exact):
    class Noting(OrderUpTo):
        def __init__(self):
            self.advice = Note("Sent out.", "advice", share=0.5)

        def prepare(self, plan):
            super().prepare(plan)
            self.notes = [self.advice, Note("Sent back.", "advice", source=(x for x in ()))]

        def levels(self, periods, announced):
            return 0 * periods + 12

    options = {"policies": Noting(), "exact": exact, "replications": 50, "workers": 1}
    result = sweep("peak-season", {"aci_horizon": [0]}, out=tmp_path / "s.json", **options)
    (row,) = json.loads((tmp_path / "s.json").read_text())["rows"]
    assert {"Sent out.", "Sent back."} <= set(row["notes"]), result.notes
