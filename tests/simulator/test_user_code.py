"""Whose code a module is, wherever Python is installed."""

import os
import sys
from types import ModuleType

import pytest

from simulator.user_code.origin import global_names, is_own


@pytest.fixture
def loaded(monkeypatch):
    def load(name, file):
        module = ModuleType(name)
        module.__file__ = str(file)
        monkeypatch.setitem(sys.modules, name, module)
        return name

    return load


def test_python_libraries_and_acisim_are_not_the_users():
    names = ["os", "sys", "dataclasses", "random", "math", "numpy", "pytest", "policies.contract"]
    assert [name for name in names if is_own(name)] == []


def test_a_script_a_policy_file_and_a_neighbour_are_the_users(loaded, tmp_path):
    # The last has a standard module's name.
    names = ["__main__", "run_by_its_path", loaded("calendar", tmp_path / "calendar.py")]
    assert all(map(is_own, names))


@pytest.mark.skipif(os.name != "posix", reason="Making a link takes a privilege on Windows.")
@pytest.mark.parametrize("linked", ["python's own path", "the module's folder", "each file"])
def test_the_standard_library_is_known_through_a_link(loaded, tmp_path, monkeypatch, linked):
    real, link = tmp_path / "cellar", tmp_path / "opt"
    real.mkdir()
    if linked == "each file":
        link.mkdir()
        for name in ("os.py", "calendar.py"):
            (link / name).symlink_to(real / name)
    else:
        link.symlink_to(real)
    home, folder = (link, real) if linked == "python's own path" else (real, link)
    monkeypatch.setattr(os, "__file__", str(home / "os.py"))
    assert not is_own(loaded("calendar", folder / "calendar.py"))


def test_globals_are_found_in_inner_code_and_attributes_are_not():
    source = "def f(x):\n global a\n a = b.c\n return lambda: d + x + b"
    assert global_names(compile(source, "", "exec").co_consts[0]) == ["b", "a", "d"]
