"""A supply chain simulator for ordering with advance capacity information.

It offers every public name of the packages `scenarios`, `policies` and `simulator`.

>>> import acisim
>>> scenario = acisim.load("peak-season")
>>> result = acisim.compare(scenario, [acisim.Optimal(), acisim.Myopic()], replications=100)
>>> list(result.summary().index)
['optimal', 'myopic']
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path


def _refuse_if_hidden(package: str) -> None:
    """Our packages have common names, so a user's own `policies.py` can hide one."""
    spec, ours = find_spec(package), Path(__file__).resolve().parent.with_name(package)
    if spec and spec.origin and Path(spec.origin).resolve().parent != ours:
        raise ImportError(
            f"{spec.origin} hides acisim's own {package!r} package. Rename it, "
            f"for example to my_{package}."
        )


_HOMES = {"InventoryEnv": "simulator", "__version__": "simulator"}  # These two are not listed.
__all__ = []
for _package in ("scenarios", "policies", "simulator"):
    _refuse_if_hidden(_package)
    _names = import_module(_package).__all__
    _HOMES |= dict.fromkeys(_names, _package)
    __all__ = sorted([*__all__, *_names])
__dir__ = __all__.copy


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
