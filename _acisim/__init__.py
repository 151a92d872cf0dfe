"""How acisim's packages offer their public names.

A public name is written once, as an import in its package's `__init__.pyi`. Editors and type
checkers read that stub, and so does `public_names`, which imports each name on first use. So
`import acisim` and `acisim --help` load no numerical library.

This code has a package of its own since it must run even when a user's file hides one of the rest.
"""

import ast
import importlib
import importlib.util
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).resolve().parent.parent
# `import *` and `help` fetch every listed name, and this one fails without the `gym` extra.
_UNLISTED = ("InventoryEnv", "__version__")


def public_names(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """The `__getattr__`, `__dir__` and `__all__` of `package`."""
    _check_not_hidden()
    modules = _modules_by_name(package)
    listed = sorted(modules.keys() - _UNLISTED)

    def load(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if name != "__version__":
            # All else needs this. Imported from deep in a chain of imports, its many calls can make
            # Python grow and shrink its stack each time, which takes a third of a second.
            importlib.import_module("scipy.special")
        value = getattr(importlib.import_module(modules[name]), name)
        setattr(sys.modules[package], name, value)
        return value

    return load, listed.copy, listed


def _modules_by_name(package: str) -> dict[str, str]:
    """Each name that the package's stub imports, and the module that it comes from."""
    modules: dict[str, str] = {}
    for line in ast.parse((_ROOT / package / "__init__.pyi").read_bytes()).body:
        if isinstance(line, ast.ImportFrom) and (module := line.module):
            for each in line.names:
                modules |= _modules_by_name(module) if each.name == "*" else {each.name: module}
    return modules


def _check_not_hidden() -> None:
    """Three packages have common names, so a user's own `policies.py` can hide one."""
    for package in ("scenarios", "policies", "simulator"):
        try:
            spec = importlib.util.find_spec(package)
        except ValueError:  # It is imported already, by a loader that records no origin.
            continue
        if spec and spec.origin and Path(spec.origin).resolve().parent != _ROOT / package:
            raise ImportError(
                f"{spec.origin} hides acisim's own {package!r} package. Rename it, "
                f"for example to my_{package}."
            )
