"""Running and measuring: engines, statistics, studies, and what shows their results."""

import importlib

import lazy_loader

__version__ = "2.0.0"

# The public names are listed in __init__.pyi, and each is imported on first use.
_load, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
# `import *` and `help` fetch every listed name, and this one fails without the `gym` extra.
__all__.remove("InventoryEnv")
__dir__ = __all__.copy


def __getattr__(name: str) -> object:
    if name in __all__:
        # Imported from deep in a chain of imports, its many calls can make Python grow and shrink
        # its stack each time, which takes a fifth of a second.
        importlib.import_module("scipy.special")
    return _load(name)
