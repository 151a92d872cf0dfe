"""`import acisim` and `python -m acisim`."""

import doctest
import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import acisim
import policies
import scenarios
import simulator

PACKAGES = (scenarios, policies, simulator)


def python(*arguments, cwd=None):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)


def test_it_offers_every_public_name_as_the_same_object():
    homes = [(name, package) for package in PACKAGES for name in package.__all__]
    assert acisim.__all__ == dir(acisim) == sorted(name for name, _ in homes)
    assert {"Poisson", "Optimal", "compare"} < set(acisim.__all__)
    for name, package in [*homes, ("InventoryEnv", simulator), ("__version__", simulator)]:
        assert getattr(acisim, name) is getattr(package, name), name


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="module 'acisim' has no attribute 'compar'"):
        _ = acisim.compar


def test_its_example_runs():
    failed, attempted = doctest.testmod(acisim, verbose=False)
    assert attempted > failed == 0


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (["-c", "import acisim; print(acisim.__version__, dir(acisim))"], "'compare'"),
        (["-m", "acisim", "--help"], "Usage: acisim [OPTIONS]"),
    ],
)
def test_no_numerical_library_is_loaded(arguments, printed):
    run = python("-X", "importtime", *arguments)
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert run.returncode == 0 and printed in run.stdout
    assert "acisim" in loaded
    assert not loaded & {"numpy", "numba", "pandas", "pydantic", "scipy", "matplotlib"}


@pytest.mark.parametrize("package", ["scenarios", "policies", "simulator"])
@pytest.mark.parametrize("is_the_script", [False, True])
def test_a_users_file_that_hides_a_package_is_named(tmp_path, package, is_the_script):
    script = f"{package}.py" if is_the_script else "study.py"
    (tmp_path / f"{package}.py").touch()
    (tmp_path / script).write_text("import acisim")
    assert f"{package}.py hides acisim's own" in python(script, cwd=tmp_path).stderr


@pytest.mark.slow
def test_a_type_checker_sees_real_types_and_a_misspelt_name(tmp_path, monkeypatch):
    lines = [
        "import acisim",
        "reveal_type(acisim.compare(acisim.load('chain'), [acisim.Optimal()]))",
        "acisim.plot_fit(acisim.fit([1])).savefig(acisim.__version__)",
        "acisim.compar",
    ]
    monkeypatch.setenv("PYTHONPATH", str(Path(acisim.__file__).parents[1]))
    arguments = "--strict", "--cache-dir", os.devnull, "-c", "\n".join(lines)
    revealed, misspelt, _ = python("-m", "mypy", *arguments, cwd=tmp_path).stdout.splitlines()
    assert revealed.endswith('.Comparison"')
    assert 'Module has no attribute "compar"' in misspelt


def test_a_deprecation_of_what_we_call_fails_the_tests():
    with pytest.raises(DeprecationWarning):
        warnings.warn_explicit("It will go.", DeprecationWarning, "a.py", 1, "scenarios.reading")
