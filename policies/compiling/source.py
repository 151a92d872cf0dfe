"""The source of a rule and of its helpers, and what their names stand for."""

import __future__

import ast
import builtins
import inspect
import sys
from collections.abc import Mapping
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any, Self

import numpy as np

from policies.contract import Policy

Definition = ast.FunctionDef | ast.Lambda
UNKNOWN = object()  # The value of whatever is only known as the rule runs.

_DATA = (int, float, str, tuple, list, set, frozenset, Mapping, np.ndarray, np.generic)
_LIBRARIES = {*sys.stdlib_module_names, "numpy", "scipy", "pandas"}


class Source:
    """It travels with the rule, since a worker cannot see the user's files."""

    def __init__(self, rule: FunctionType) -> None:
        self._rule = rule
        self._definitions: dict[CodeType, Definition | None] = {}
        self._gather()  # The file may be edited before the rule is first simulated.

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {"_rule": self._rule, "_definitions": self._gather()}

    def of(self, function: FunctionType) -> Definition | None:
        code = function.__code__
        if code not in self._definitions:
            self._definitions[code] = _find(function)
        return self._definitions[code]

    def _gather(self) -> dict[CodeType, Definition | None]:
        """The definitions of the rule and of every helper that it reaches."""
        functions = [self._rule]
        for function in functions:
            if definition := self.of(function):
                scope = Scope(function, definition)
                for node in ast.walk(definition):
                    helper = scope.helper(scope.value_of(node))
                    if helper and helper not in functions:
                        functions.append(helper)
        return {function.__code__: self.of(function) for function in functions}


class Scope:
    """What one function reads from its globals, its closure and the built-ins."""

    def __init__(self, function: FunctionType, definition: Definition) -> None:
        self.file, self.locals = function.__code__.co_filename, bound_in(definition)
        self._outside = vars(builtins) | function.__globals__
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            self._outside[name] = UNKNOWN
            with suppress(ValueError):  # The cell is still empty.
                self._outside[name] = cell.cell_contents

    def value_of(self, node: ast.AST) -> Any:
        """The value of a literal, or of a name such as `LEVEL` or `math.ceil`, or `UNKNOWN`."""
        if isinstance(node, ast.Constant):
            return node.value
        if isinstance(node, ast.Name) and node.id not in self.locals:
            return self._outside.get(node.id, UNKNOWN)
        if isinstance(node, ast.Attribute):
            owner = self.value_of(node.value)
            if owner is not UNKNOWN and not isinstance(owner, _DATA):
                with suppress(Exception):  # A property may raise anything.
                    return getattr(owner, node.attr)
        return UNKNOWN

    def helper(self, value: object) -> FunctionType | None:
        """The user's own function that a call of `value` comes to, if there is one."""
        if isinstance(value, Policy):
            value = getattr(value, "as_written", None)
        elif type(value).__module__.startswith("numba."):
            value = getattr(value, "py_func", None)
        if not isinstance(value, FunctionType):
            return None
        package = str(value.__globals__.get("__name__")).partition(".")[0]
        # A user's file may have a standard module's name.
        is_beside = value.__code__.co_filename == self.file
        return value if is_beside or package not in _LIBRARIES else None


def bound_in(tree: ast.AST) -> set[str]:
    """The names that are given a value anywhere within `tree`."""
    nodes = list(ast.walk(tree))
    stored = {x.id for x in nodes if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Store)}
    return stored | {x.arg for x in nodes if isinstance(x, ast.arg)}


def _find(function: FunctionType) -> Definition | None:
    """The one definition on its first line, unless the file was edited after it was loaded."""
    code = function.__code__
    try:
        module = ast.parse("".join(inspect.findsource(function)[0]))
    except (OSError, SyntaxError):
        return None
    definitions = (node for node in ast.walk(module) if isinstance(node, Definition))
    on_line = [node for node in definitions if _first_line(node) == code.co_firstlineno]
    flags = code.co_flags & __future__.annotations.compiler_flag  # An earlier cell may have set it.
    # A file's imports bear on its bytecode, but a notebook compiles each statement alone.
    for statements in (module.body, *([each] for each in module.body)):
        with suppress(SyntaxError):  # A notebook allows more than a file does.
            if _holds(compile(ast.Module(statements, []), code.co_filename, "exec", flags), code):
                return on_line[0] if len(on_line) == 1 else None
    return None


def _first_line(definition: Definition) -> int:
    return min(node.lineno for node in (definition, *getattr(definition, "decorator_list", ())))


def _holds(outer: CodeType, code: CodeType) -> bool:
    inner = (each for each in outer.co_consts if isinstance(each, CodeType))
    return outer == code or any(_holds(x, code) for x in inner)
