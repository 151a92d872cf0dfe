"""A policy's fingerprint follows all of its code and nothing else, and it travels packed whole."""

import functools
import os
import shutil
import subprocess
import sys
import threading

import pytest

from policies import State
from scenarios import InputError
from simulator.experiments.specs import as_policy
from simulator.sweeps import fingerprint, packing

FILES = {
    "mine.py": """
import dataclasses, enum, functools, math
import numba
import numpy as np
import near
from kit.tools import scaled
from policies import Policy
from scipy.stats import norm

LEVEL = 10
TABLE = np.array([1, 2])
UNUSED = 1

class Mood(enum.Enum):
    CALM = 3

@dataclasses.dataclass(frozen=True)
class Margin:
    units: int = 4

MARGINS = {Margin(), Margin(40), "some", "words"}

@functools.cache
def cached(n):
    return 5 if n == 0 else cached(n - 1)

@numba.njit
def jitted():
    return 6

def adder(amount):
    return lambda: amount

closure = adder(7)
bound = functools.update_wrapper(functools.partial(max, 8), max)

class Base(Policy):
    @functools.cached_property
    def inherited(self):
        return 9

class Rule(Base):
    def __init__(self, own=11):
        self.own = own

    def __call__(self, state, default=12):
        import late
        near.set_up()
        parts = [LEVEL, TABLE.sum(), Mood.CALM.value, cached(2), jitted.py_func(), closure()]
        parts += [sum(m.units for m in MARGINS if m not in {"some", "words"}), bound(0)]
        parts += [self.inherited, self.own, default, near.SET, scaled(1), late.LATE]
        return math.floor(sum(parts) + norm.cdf(0))
""",
    "near.py": "SET = 0\ndef set_up():\n    global SET\n    SET = 13\n",
    "late.py": "LATE = 14\n",
    "kit/__init__.py": "",
    "kit/tools.py": "from .deep import FACTOR\ndef scaled(x):\n    return FACTOR * x\n",
    "kit/deep.py": "FACTOR = 15\n",
}
ORDER = 10 + 3 + 3 + 5 + 6 + 7 + 44 + 8 + 9 + 11 + 12 + 13 + 15 + 14
STATE = State(1, 0, 0, 10, ())


def pack(policy):
    return packing.pack({"rule": policy})


def unpack(team):
    return team.unpack()[0]["rule"]


def forget():
    for name in ("near", "late", "kit", "kit.tools", "kit.deep"):
        sys.modules.pop(name, None)


@pytest.fixture
def packed(tmp_path_factory):
    """Pack the policy from a new folder, after an edit to its files."""

    def build(old="", new=""):
        assert not old or "".join(FILES.values()).count(old) == 1
        build.folder = folder = tmp_path_factory.mktemp("policy")
        (folder / "kit").mkdir()
        for name, text in FILES.items():
            (folder / name).write_text(text.replace(old, new))
        return pack(as_policy(f"{folder}/mine.py:Rule"))

    yield build
    forget()


@pytest.mark.parametrize(
    "old",
    [
        "LEVEL = 10",
        "array([1, 2",
        "CALM = 3",
        "int = 4",
        "Margin(40",
        "return 5",
        "return 6",
        "adder(7",
        "max, 8",
        "return 9",
        "own=11",
        "default=12",
        "SET = 13",
        "LATE = 14",
        "FACTOR = 15",
    ],
)
def test_an_edit_that_changes_the_order_changes_the_fingerprint(packed, old):
    edited = packed(old, old + "0")
    assert edited.fingerprint != packed().fingerprint
    assert unpack(edited)(STATE) != ORDER


@pytest.mark.parametrize(
    ("old", "new"), [("UNUSED = 1", "UNUSED = 2"), ("LEVEL = 10", "# Why.\n\nLEVEL = 10")]
)
def test_an_idle_edit_keeps_the_fingerprint(packed, old, new):
    assert packed(old, new).fingerprint == packed().fingerprint


def test_another_process_finds_the_same_fingerprint(packed):
    here = packed().fingerprint
    script = (
        "from simulator.experiments.specs import as_policy; "
        "from simulator.sweeps.packing import pack; "
        "print(pack({'rule': as_policy('mine.py:Rule')}).fingerprint)"
    )
    environment = {**os.environ, "PYTHONHASHSEED": "12345"}
    there = subprocess.check_output(
        [sys.executable, "-c", script], cwd=packed.folder, env=environment, text=True
    )
    assert there.strip() == here


def test_a_packed_policy_needs_none_of_the_files(packed):
    policy = packed()
    shutil.rmtree(packed.folder)
    assert unpack(policy)(STATE) == ORDER


def test_policies_that_travel_together_each_import_their_own_neighbour(tmp_path):
    policies = {}
    for units in 3, 4:
        (folder := tmp_path / str(units)).mkdir()
        (folder / "late.py").write_text(f"UNITS = {units}")
        (folder / "mine.py").write_text(
            "def rule(state):\n    def inner():\n        import late\n        return late.UNITS\n"
            "    return max(0, inner())"
        )
        policies[str(units)] = as_policy(f"{folder}/mine.py:rule")
    copies, _ = packing.pack(policies).unpack()
    assert [each(STATE) for each in copies.values()] == [3, 4]
    forget()


def test_each_copy_starts_from_the_packed_variables():
    calls = []

    def counting(state):
        calls.append(state)
        return len(calls)

    team = pack(as_policy(counting))
    assert [unpack(team)(STATE) for _ in range(2)] == [1, 1]


def test_parameters_count():
    def rule(state, level):
        return level

    policies = ["base-stock:level=1", "base-stock:level=2", "base-stock", "myopic"]
    policies += [functools.partial(rule, level=level) for level in (1, 2, 2.0, "2")]
    assert len({pack(as_policy(each)).fingerprint for each in policies}) == len(policies)


def test_a_policy_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        pack(as_policy(lambda state: int(lock.locked())))


@pytest.mark.parametrize(
    ("file", "counts"),
    [
        ("scenarios/runtime/jit.py", True),
        ("policies/solvers/levels/step.py", True),
        ("simulator/output/records.py", True),
        ("simulator/sweeps/job.py", True),
        ("simulator/a_new_folder/report/cli.py", True),
        ("simulator/cli/run.py", False),
        ("simulator/environment/single.py", False),
        ("simulator/figures/sweep.py", False),
    ],
)
def test_all_of_acisim_counts_but_its_front_ends(tmp_path, monkeypatch, file, counts):
    monkeypatch.setattr(fingerprint, "_ROOT", tmp_path)
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("A = 1")
    before = fingerprint.build.__wrapped__()
    (tmp_path / file).write_text("A = 2")
    assert (fingerprint.build.__wrapped__() != before) == counts
