"""Compiled code is never stale, mixed up or fatal. These run a copy of the runtime's package."""

import errno
import gc
import pickle
import pickletools
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core.targetconfig import TargetConfig

import scenarios.runtime
from scenarios.runtime import jit, kernel_cache

INNER = """
from scenarios.runtime.jit import kernel

@kernel
def inner(x):
    return x + 1
"""
OUTER = """
from scenarios.constants import FACTOR
from scenarios.inner import inner
from scenarios.runtime.jit import kernel

@kernel
def outer(x):
    return FACTOR * inner(x)
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "scenarios"
    runtime = Path(scenarios.runtime.__file__).parent
    shutil.copytree(runtime, folder / "runtime", ignore=shutil.ignore_patterns("__pycache__"))
    files = {"__init__": "", "inner": INNER, "outer": OUTER, "constants": "FACTOR = 10"}
    for name, text in files.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def start(package, *arguments):
    code = "from scenarios.outer import outer; "
    code += f"print(*map(outer, {arguments}), sum(outer.stats.cache_hits.values()))"
    command = [sys.executable, "-B", "-c", code]
    return subprocess.Popen(command, cwd=package.parent, stdout=subprocess.PIPE, text=True)


def run(package, *arguments):
    """Each result, and then how many came from the cache."""
    return start(package, *arguments).communicate()[0].strip()


def test_a_change_to_a_callee_or_a_constant_is_compiled_again(package):
    assert run(package, 1) == "20 0"
    (package / "inner.py").write_text(INNER.replace("+ 1", "+ 2"))
    assert run(package, 1) == "30 0"
    (package / "constants.py").write_text("FACTOR = 11")
    assert run(package, 1) == "33 0"


def test_cold_processes_keep_their_own_entries_and_a_damaged_one_is_replaced(package):
    for process in [start(package, 1), start(package, 0.5)]:
        process.communicate()
    assert run(package, 1, 0.5) == "20 15.0 2"
    entries = list(package.rglob("outer.*.nbc"))
    assert len(entries) == 2
    entries[0].write_bytes(b"")
    # This one still unpickles, but its machine code is gone.
    content = entries[1].read_bytes()
    code = max((x for _, x, _ in pickletools.genops(content[65:]) if type(x) is bytes), key=len)
    entries[1].write_bytes(content.replace(code, bytes(len(code))))
    assert run(package, 1, 0.5) == "20 15.0 0"
    assert run(package, 1, 0.5) == "20 15.0 2"


@pytest.mark.parametrize(
    ("owner", "step", "error"),
    [
        (Path, "write_bytes", OSError(errno.ENOSPC, "The disk is full")),
        (Path, "replace", PermissionError(errno.EROFS, "The folder is read-only")),
        (kernel_cache.serialize, "dumps", pickle.PicklingError()),
        (kernel_cache, "FunctionCache", RuntimeError("No folder can be written")),
    ],
)
def test_no_failure_to_save_stops_a_run(monkeypatch, tmp_path, owner, step, error):
    failures = []

    def fail(*_):
        failures.append(error)
        raise error

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(owner, step, fail)
    assert jit.kernel(lambda x: x + 1)(1) == 2
    assert failures
    assert not [each for each in tmp_path.rglob("*") if each.is_file()]


def test_other_numba_code_still_compiles_and_garbage_is_still_collected(monkeypatch):
    @numba.jit(forceobj=True)
    def lifted(count):
        object()  # Not for Numba, so it compiles the loop apart.
        total = 0
        for k in range(count):
            total += k
        return total

    assert lifted(4) == 6
    monkeypatch.setattr(jit.KernelCache, "save_overload", lambda *_: None)
    assert jit.kernel(lambda x: x + 1)(1) == 2
    assert gc.isenabled()
    assert TargetConfig.values.__module__ == "numba.core.targetconfig"
