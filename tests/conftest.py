import gc
import json
from typing import NamedTuple

import matplotlib as mpl
import matplotlib.pyplot as plt
import pytest
from browser import *  # noqa: F403
from hypothesis import HealthCheck, settings

import scenarios
from simulator.cli import main
from simulator.experiments.tuning import backup, levels, local_rules, lookahead, trial

mpl.use("agg")
# With so many libraries loaded, looking for garbage as often as usual takes a tenth of the time.
gc.set_threshold(100_000)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--refresh", action="store_true", help="Rewrite the manual's and the lessons' outputs."
    )


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def peak():
    return scenarios.load("peak-season")


@pytest.fixture
def acisim(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Finished(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture
def quick_tuning(monkeypatch):
    """For tests that need a tuned policy, but not a good one."""
    monkeypatch.setattr(trial, "_EFFORT", 200)
    monkeypatch.setattr(trial, "_FEWEST_PERIODS", 20)
    yield
    for module in (levels, local_rules, lookahead, backup):
        for remembering in vars(module).values():
            if hasattr(remembering, "cache_clear"):
                remembering.cache_clear()


@pytest.fixture
def no_quick_tables(monkeypatch):
    """`lookahead` then orders as it does where a problem is too large for an exact table."""
    monkeypatch.setattr(lookahead, "_QUICK_WORK", 0)
    monkeypatch.setattr(lookahead, "_TABLE_WORK", 0)
    yield
    lookahead._best_rule.cache_clear()
