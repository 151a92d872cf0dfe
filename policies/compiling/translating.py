"""A rule and its helpers as Numba functions, with all that they read from outside fixed."""

import ast
import copy
import inspect
from collections.abc import Collection, Hashable
from functools import partial
from types import FunctionType, NoneType
from typing import Any

import numba

from policies.compiling.constants import identity
from policies.compiling.functions import FUNCTIONS
from policies.compiling.refusals import RefusalError
from policies.compiling.rewriting import Rewriter
from policies.compiling.source import Scope, Source
from policies.compiling.unassigned import doubtful_reads

_NO_SOURCE = (
    "Its source cannot be found, was edited after it was loaded, or shares a line with another "
    "lambda. Define it in a file or a notebook's cell, and load that again."
)
# The same code with the same constants is compiled once in a process.
_translated: dict[Hashable, Any] = {}


def field_for(parameter: str) -> str:
    """Where a node's settings hold a parameter. The prefix keeps it clear of their other fields."""
    return f"given_{parameter}"


class Translator:
    """Translates one rule, whose memory has the `lists` that are named."""

    def __init__(self, source: Source, lists: Collection[str]) -> None:
        self._source, self._lists = source, lists
        self._helpers: dict[FunctionType, Any] = {}  # None while it is being translated.
        self.places: list[tuple[str, int]] = []  # Where each function begins.

    def rule(self, function: FunctionType, parameters: Collection[str]) -> Any:
        """It takes the state, the memory if it has one, and its node's settings, and gives a pair.

        The settings are a record, so that other parameters need no compiling.
        """
        tree, names = self._rewritten(function, is_rule=True)
        given = [each for each in tree.args.args if each.arg not in parameters]
        tree.args.args = [*given, ast.arg("__settings")]
        for name in parameters:
            value = ast.Attribute(ast.Name("__settings", ast.Load()), field_for(name), ast.Load())
            tree.body.insert(0, ast.Assign([ast.Name(name, ast.Store())], value))
        return _jitted(tree, function, names, is_inlined=True)

    def _helper(self, function: FunctionType) -> Any:
        if function not in self._helpers:
            self._helpers[function] = None
            tree, names = self._rewritten(function, is_rule=False)
            tree.args.defaults = _defaults(function)
            self._helpers[function] = _jitted(tree, function, names, is_inlined=False)
        if self._helpers[function] is None:
            raise _refusal(function, "A compiled function cannot call itself. Use a loop.")
        return self._helpers[function]

    def _rewritten(self, function: FunctionType, *, is_rule: bool) -> tuple[ast.FunctionDef, Any]:
        """A `def` with only ordinary arguments, and the values of the names that it reads."""
        self.places.append((function.__code__.co_filename, function.__code__.co_firstlineno))
        if (definition := copy.deepcopy(self._source.of(function))) is None:
            raise _refusal(function, _NO_SOURCE)
        if definition.args.vararg or definition.args.kwarg:
            raise _refusal(function, "Name each of its arguments.")
        arguments = ", ".join(inspect.signature(function, follow_wrapped=False).parameters)
        (tree,) = ast.parse(f"def function({arguments}): pass").body
        assert isinstance(tree, ast.FunctionDef)
        ast.increment_lineno(tree, definition.lineno - 1)
        body = definition.body
        if isinstance(body, ast.expr):  # That of a lambda.
            body = [ast.copy_location(ast.Return(body), body)]

        scope = Scope(function, definition)
        rewriter = Rewriter(scope, partial(self._stand_in, scope), self._lists, is_rule)
        tree.body = rewriter.visit(ast.Module([*body, ast.Return()], [])).body
        for name in doubtful_reads(ast.fix_missing_locations(tree)):
            hint = f"{name.id} might have no value here. Give it one before the branch or the loop."
            raise RefusalError.at(scope.file, name.lineno, hint)
        return tree, rewriter.names

    def _stand_in(self, scope: Scope, function: Any) -> Any:
        """What compiled code calls in place of `function`, or None if it cannot."""
        if isinstance(function, Hashable) and function in FUNCTIONS:
            return FUNCTIONS[function]
        if helper := scope.helper(function):
            return self._helper(helper)
        owner = getattr(function, "__self__", function)
        home = str(getattr(function, "__module__", None) or type(owner).__module__)
        is_numpys = home.partition(".")[0] == "numpy" and not home.startswith("numpy.random")
        return function if is_numpys else None


def _defaults(helper: FunctionType) -> list[ast.expr]:
    """From the first argument that has one. Numba would mistake those of keyword-only arguments."""
    defaults: list[ast.expr] = []
    for argument in inspect.signature(helper, follow_wrapped=False).parameters.values():
        if type(argument.default) in (bool, int, float, str, NoneType):
            defaults.append(ast.Constant(argument.default))
        elif defaults or argument.default is not argument.empty:
            hint = "A helper's defaults must be numbers, strings or None, and come last."
            raise _refusal(helper, hint)
    return defaults


def _refusal(function: FunctionType, hint: str) -> RefusalError:
    return RefusalError.at(function.__code__.co_filename, function.__code__.co_firstlineno, hint)


def _jitted(
    tree: ast.FunctionDef, original: FunctionType, names: dict[str, Any], *, is_inlined: bool
) -> Any:
    module, file = ast.fix_missing_locations(ast.Module([tree], [])), original.__code__.co_filename
    key = ast.dump(module, include_attributes=True), file, identity(tuple(names.values()))
    if key not in _translated:
        namespace = names | {"__name__": __name__}
        exec(compile(module, file, "exec"), namespace)
        _translated[key] = numba.njit(
            boundscheck=True, forceinline=is_inlined, no_cpython_wrapper=True, no_cfunc_wrapper=True
        )(namespace[tree.name])
    return _translated[key]
