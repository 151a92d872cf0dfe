"""The user's own code, which the checker and a sweep's fingerprint follow, and where it ends."""

import dis
import os
import random
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

OUR_PACKAGES = ("acisim", "scenarios", "policies", "simulator")
# The functions of these modules are the methods of one generator.
GLOBAL_GENERATORS: dict[str, object] = {
    "random": random.seed.__self__,  # type: ignore[attr-defined]
    "numpy.random": np.random.rand.__self__,  # type: ignore[attr-defined]
}

_INSTALLED = {"site-packages", "dist-packages"}
_USES_A_GLOBAL = ("LOAD_GLOBAL", "STORE_GLOBAL", "DELETE_GLOBAL", "LOAD_NAME")


def is_own(name: str | None) -> bool:
    """Whether the module called `name` is the user's, and not Python's, a library's or ours."""
    module = sys.modules.get(name or "")
    if name is None or module is None or name == "__main__":
        return True  # A script, a notebook, or a policy file that was run by its path.
    if name.partition(".")[0] in OUR_PACKAGES:
        return False
    namespace: dict[str, Any] = vars(module)
    place = namespace.get("__file__") or next(iter(namespace.get("__path__", ())), None)
    return place is not None and not is_library(place)


@cache
def is_library(place: str) -> bool:
    """Told by place, since a user's file may have a standard module's name.

    Links are followed, since Homebrew and others reach the standard library through them.
    """
    given, real = Path(place), Path(place).resolve()
    return (
        given.suffix in (".so", ".pyd")
        or not _INSTALLED.isdisjoint(given.parts + real.parts)
        or real.is_relative_to(Path(os.__file__).resolve().parent)
    )


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of `code`, then those of the functions and classes within it."""
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def global_names(code: CodeType) -> list[str]:
    """The globals that `code` reads or writes, in order of first use."""
    used = (step.argval for step in instructions(code) if step.opname in _USES_A_GLOBAL)
    return list(dict.fromkeys(used))
