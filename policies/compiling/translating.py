"""A rule and its helpers as Numba functions, with all that they read from outside fixed."""

import ast
import copy
from collections.abc import Collection, Hashable
from types import FunctionType
from typing import Any

import numba

from policies.compiling.constants import identity
from policies.compiling.functions import FUNCTIONS
from policies.compiling.refusals import RefusalError
from policies.compiling.rewriting import Rewriter
from policies.compiling.source import Definition, Scope, Source
from policies.compiling.unassigned import doubtful_reads

_NO_SOURCE = (
    "Its source cannot be found, or was edited after it was loaded. Define it in a file or a "
    "notebook's cell, and load that again."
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
        tree, rewriter = self._rewritten(function)
        given = [each for each in tree.args.args if each.arg not in parameters]
        tree.args.args = [*given, ast.arg("__settings")]
        settings = ast.Name("__settings", ast.Load())
        for name in parameters:
            value = ast.Attribute(settings, field_for(name), ast.Load())
            tree.body.insert(0, ast.Assign([ast.Name(name, ast.Store())], value))
        tree.body.append(ast.Return())
        rewriter.return_orders(tree)
        return _jitted(tree, function.__code__.co_filename, rewriter.names, is_inlined=True)

    def _helper(self, function: FunctionType) -> Any:
        code = function.__code__
        if function not in self._helpers:
            self._helpers[function] = None
            tree, rewriter = self._rewritten(function)
            keywords = code.co_varnames[code.co_argcount :][: code.co_kwonlyargcount]
            defaults = [*(function.__defaults__ or ())]
            defaults += [(function.__kwdefaults__ or {}).get(name) for name in keywords]
            are_plain = all(isinstance(each, int | float | str | None) for each in defaults)
            if not are_plain or (keywords and tree.args.vararg):
                hint = "A helper's defaults must be numbers, strings or None, and not follow *args."
                raise RefusalError.at(code.co_filename, tree.lineno, hint)
            tree.args.defaults = [rewriter.visit(ast.Constant(each)) for each in defaults]
            self._helpers[function] = _jitted(tree, code.co_filename, rewriter.names)
        if self._helpers[function] is None:
            hint = "A compiled function cannot call itself. Use a loop."
            raise RefusalError.at(code.co_filename, code.co_firstlineno, hint)
        return self._helpers[function]

    def _rewritten(self, function: FunctionType) -> tuple[ast.FunctionDef, Rewriter]:
        file, line = function.__code__.co_filename, function.__code__.co_firstlineno
        self.places.append((file, line))
        if (definition := self._source.of(function)) is None:
            raise RefusalError.at(file, line, _NO_SOURCE)
        tree = _plain_definition(definition)
        scope = Scope(function, tree)
        rewriter = Rewriter(file, scope, lambda value: self._stand_in(value, scope), self._lists)
        rewriter.visit(tree)
        ast.fix_missing_locations(tree)
        for name in doubtful_reads(tree):
            hint = f"{name.id} might have no value here. Give it one before the branch or the loop."
            raise RefusalError.at(file, name.lineno, hint)
        return tree, rewriter

    def _stand_in(self, function: Any, scope: Scope) -> Any:
        """What compiled code calls in place of `function`, or None if it cannot."""
        if isinstance(function, Hashable) and function in FUNCTIONS:
            return FUNCTIONS[function]
        if helper := scope.helper(function):
            return self._helper(helper)
        owner = getattr(function, "__self__", function)
        home = str(getattr(function, "__module__", None) or type(owner).__module__)
        is_numpys = home.partition(".")[0] == "numpy" and not home.startswith("numpy.random")
        return function if is_numpys else None


def _plain_definition(definition: Definition) -> ast.FunctionDef:
    """A copy as a `def` with no decorators or defaults, and with only ordinary arguments.

    Numba mistakes the defaults of keyword-only ones.
    """
    definition = copy.deepcopy(definition)
    (tree,) = ast.parse("def function(): pass").body
    assert isinstance(tree, ast.FunctionDef)
    given = definition.args
    tree.args.args = [*given.posonlyargs, *given.args, *given.kwonlyargs]
    tree.args.vararg, tree.args.kwarg = given.vararg, given.kwarg
    if isinstance(definition, ast.Lambda):
        tree.body = [ast.copy_location(ast.Return(definition.body), definition.body)]
    else:
        tree.body = definition.body
    return ast.copy_location(tree, definition)


def _jitted(
    tree: ast.FunctionDef, file: str, names: dict[str, Any], *, is_inlined: bool = False
) -> Any:
    module = ast.fix_missing_locations(ast.Module([tree], []))
    key = ast.dump(module, include_attributes=True), file, identity(tuple(names.values()))
    if key not in _translated:
        namespace = names | {"__name__": __name__}
        exec(compile(module, file, "exec"), namespace)
        _translated[key] = numba.njit(
            boundscheck=True, forceinline=is_inlined, no_cpython_wrapper=True, no_cfunc_wrapper=True
        )(namespace[tree.name])
    return _translated[key]
