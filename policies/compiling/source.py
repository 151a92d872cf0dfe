"""The source of a rule and of its helpers, and what their names stand for."""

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
        self._function, self.locals = function, bound_in(definition)
        self._outside = vars(builtins) | function.__globals__
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            self._outside[name] = UNKNOWN
            with suppress(ValueError):  # The cell is still empty.
                self._outside[name] = cell.cell_contents

    def value_of(self, node: ast.AST) -> Any:
        """The value of a name such as `LEVEL`, `math.ceil` or `settings.level`, or `UNKNOWN`."""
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
        is_beside = value.__code__.co_filename == self._function.__code__.co_filename
        return value if is_beside or package not in _LIBRARIES else None


def bound_in(tree: ast.AST) -> set[str]:
    """The names that are given a value anywhere within `tree`."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.arg):
            names.add(node.arg)
        elif isinstance(node, ast.FunctionDef) and node is not tree:
            names.add(node.name)
    return names


def _find(function: FunctionType) -> Definition | None:
    """The definition that compiles to the very code of `function`.

    That tells apart the lambdas of one line, and shows up a file that was edited after loading.
    """
    code = function.__code__
    try:
        module = ast.parse("".join(inspect.findsource(function)[0]))
    except (OSError, SyntaxError):
        return None
    for node in ast.walk(module):
        if not isinstance(node, Definition) or _first_line(node) != code.co_firstlineno:
            continue
        # A file's imports bear on its bytecode, but a notebook compiles each statement alone.
        if any(_compiles_to(code, node, before) for before in (module.body, [])):
            return node
    return None


def _first_line(definition: Definition) -> int:
    return min(node.lineno for node in (definition, *getattr(definition, "decorator_list", ())))


def _compiles_to(code: CodeType, definition: Definition, before: list[ast.stmt]) -> bool:
    (outer,) = ast.parse(f"def outer({', '.join(code.co_freevars)}): pass").body
    assert isinstance(outer, ast.FunctionDef)
    outer.body = [definition if isinstance(definition, ast.stmt) else ast.Expr(definition)]
    if isinstance(definition, ast.FunctionDef) and definition.name not in code.co_freevars:
        outer.body.insert(0, ast.Global([definition.name]))  # It may mention its own name.
    module = ast.fix_missing_locations(ast.Module([*before, outer], []))
    try:
        found = compile(module, code.co_filename, "exec")
    except SyntaxError:  # A notebook allows more than a file does.
        return False
    return any(
        inner.replace(co_flags=code.co_flags) == code
        for each in _code_in(found)
        for inner in _code_in(each)
        if each.co_name == outer.name and inner.co_name == code.co_name
    )


def _code_in(code: CodeType) -> list[CodeType]:
    return [each for each in code.co_consts if isinstance(each, CodeType)]
