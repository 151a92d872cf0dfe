"""A function's syntax tree, rewritten so that Numba does with it what Python would, or raises."""

import ast
from collections.abc import Callable, Container
from contextlib import suppress
from functools import reduce
from typing import Any, NoReturn

from policies.compiling.constants import frozen
from policies.compiling.functions import OF_TWO, as_orders
from policies.compiling.operators import CHECKED, only_number, present, truth
from policies.compiling.refusals import USE_MEMORY, RefusalError
from policies.compiling.source import UNKNOWN, Scope
from policies.compiling.views import AS_LIST, as_global_list

_REFUSED: dict[tuple[type, ...], str] = {
    (ast.Global, ast.Nonlocal): f"Compiled code cannot change a global. {USE_MEMORY}",
    (ast.Try, ast.TryStar, ast.With): "Compiled code cannot use try or with. Test with if instead.",
    (ast.Import, ast.ImportFrom, ast.FunctionDef, ast.Lambda): "Move it out of the function.",
    (ast.GeneratorExp, ast.Set, ast.SetComp): "Use square brackets, and so make a list.",
    (ast.Match,): "Use if and elif in place of match.",
    (ast.NamedExpr,): "Assign in a statement of its own, in place of :=.",
    (ast.Invert,): "Write `not` or np.logical_not in place of ~.",
    (ast.LShift, ast.RShift): "Multiply or divide by a power of 2, in place of a shift.",
    (ast.ClassDef, ast.Delete, ast.Yield, ast.YieldFrom): "Compiled code has no such statement.",
}
# Each of these reads a generator expression once, so a list can take its place.
_CONSUMERS = (sum, any, all, min, max, list, sorted)


class Rewriter(ast.NodeTransformer):
    """Rewrites the statements of one function, which then reads only `self.names` from outside.

    `stand_in` gives what to call in place of a function, and `lists` names those in the memory.
    """

    def __init__(
        self, scope: Scope, stand_in: Callable[[Any], Any], lists: Container[str], is_rule: bool
    ) -> None:
        self._scope, self._stand_in, self._lists, self._is_rule = scope, stand_in, lists, is_rule
        self._line = 0
        self.names: dict[str, Any] = {}

    def visit(self, node: ast.AST) -> Any:
        self._line = getattr(node, "lineno", self._line)
        for kinds, hint in _REFUSED.items():
            if isinstance(node, kinds):
                self._refuse(hint)
        value = self._scope.value_of(node)
        new = super().visit(node) if value is UNKNOWN else self._from_outside(node, value)
        for each in new if isinstance(new, list) else [new]:
            if not hasattr(each, "lineno"):
                ast.copy_location(each, node)
        return new

    # Names, and the values that come from outside.

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id not in self._scope.locals:
            self._refuse(f"{node.id} is not defined.")
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        self.generic_visit(node)
        if node.attr not in self._lists:
            return node
        items = ast.Attribute(ast.Attribute(node.value, node.attr, ast.Load()), AS_LIST, ast.Load())
        is_assigned = isinstance(node.ctx, ast.Store)
        return ast.Subscript(items, ast.Slice(), ast.Store()) if is_assigned else items

    def _from_outside(self, node: ast.AST, value: Any) -> ast.expr:
        if isinstance(getattr(node, "ctx", None), ast.Store):
            self._refuse(f"Compiled code cannot change a global. {USE_MEMORY}")
        if callable(value) and (stand_in := self._stand_in(value)):
            return self._name_for(stand_in)
        try:
            constant = frozen(value)
        except TypeError:
            self._refuse(
                f"Compiled code cannot use {ast.unparse(node)}. It can read numbers of up to 64 "
                "bits and containers of them, and call math, NumPy and your own functions, but "
                "draw no random numbers."
            )
        if isinstance(value, list | set | frozenset) and not isinstance(constant, tuple):
            bounds = ast.Constant(0), ast.Constant(len(constant))
            return self._call(as_global_list, self._name_for(constant), *bounds)
        is_literal = isinstance(constant, int | float | str | None)
        return ast.Constant(constant) if is_literal else self._name_for(constant)

    # Arithmetic.

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.Pow):  # Compiled, a whole number has no negative powers.
            with suppress(ValueError, TypeError, ArithmeticError):
                if (exponent := ast.literal_eval(node.right)) < 0:
                    return ast.Constant(ast.literal_eval(node.left) ** exponent)
        return self._operation(node.left, node.op, node.right)

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        self.generic_visit(node)
        steps: list[ast.stmt] = []
        target = node.target
        if isinstance(target, ast.Subscript):  # The index is worked out only once.
            steps.append(ast.Assign([ast.Name("__index", ast.Store())], target.slice))
            target.slice = ast.Name("__index", ast.Load())
        fields: dict[str, Any] = dict(ast.iter_fields(target)) | {"ctx": ast.Load()}
        before = self._call(only_number, type(target)(**fields))
        return [*steps, ast.Assign([target], self._operation(before, node.op, node.value))]

    def _operation(self, left: ast.expr, operator: ast.operator, right: ast.expr) -> ast.expr:
        checked = CHECKED.get(type(operator))
        return self._call(checked, left, right) if checked else ast.BinOp(left, operator, right)

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        last = node.comparators[-1]
        if isinstance(last, ast.Set) and isinstance(node.ops[-1], ast.In | ast.NotIn):
            node.comparators[-1] = ast.Tuple(last.elts, ast.Load())
        self.generic_visit(node)
        if len(node.ops) == 1 and type(node.ops[0]) in CHECKED:
            return self._call(CHECKED[type(node.ops[0])], node.left, node.comparators[0])
        return node

    # Values that might be None, of which Numba cannot tell whether they are true.

    def visit_If(self, node: ast.If | ast.IfExp | ast.While) -> ast.AST:
        self.generic_visit(node)
        node.test = self._as_test(node.test)
        return node

    visit_IfExp = visit_While = visit_If  # noqa: N815

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.Not):
            node.operand = self._as_test(node.operand)
        return node

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        def joined(rest: ast.expr, first: ast.expr) -> ast.expr:
            if not _might_be_none(first):
                return ast.BoolOp(node.op, [first, rest])
            if isinstance(node.op, ast.And):
                return ast.IfExp(self._call(truth, first), rest, first)
            return ast.IfExp(self._call(truth, first), self._call(present, first), rest)

        self.generic_visit(node)
        return reduce(joined, reversed(node.values))

    def visit_List(self, node: ast.List) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.ctx, ast.Load):  # One `last_demand` would make all its items optional.
            node.elts = [self._call(present, x) if _might_be_none(x) else x for x in node.elts]
        return node

    def _as_test(self, node: ast.expr) -> ast.expr:
        """`node`, where only its truth counts. Its branches then need not be of one type."""
        if isinstance(node, ast.BoolOp):
            return ast.BoolOp(node.op, [self._as_test(each) for each in node.values])
        if isinstance(node, ast.IfExp):
            return ast.IfExp(node.test, self._as_test(node.body), self._as_test(node.orelse))
        is_bool = isinstance(node, ast.Compare | ast.Constant)
        return node if is_bool else self._call(truth, node)

    # Calls, and statements that Numba takes only in their plainest form.

    def visit_Call(self, node: ast.Call) -> ast.expr:
        function = self._scope.value_of(node.func)
        if any(function is each for each in _CONSUMERS):
            node.args = [_as_list(each) for each in node.args]
        self.generic_visit(node)
        keywords = {each.arg: each.value for each in node.keywords}
        if (function is min or function is max) and len(node.args) > 1:
            if keywords or any(isinstance(each, ast.Starred) for each in node.args):
                self._refuse("Give min and max several numbers, or one sequence.")
            return reduce(lambda x, y: self._call(OF_TWO[function], x, y), node.args)
        if function is enumerate and keywords.keys() == {"start"}:
            return self._call(enumerate, *node.args, keywords["start"])
        if function is zip and [ast.unparse(each) for each in node.keywords] == ["strict=False"]:
            return self._call(zip, *node.args)
        return node

    def visit_Raise(self, node: ast.Raise) -> ast.stmt:
        return ast.Raise(self._name_for(ValueError))  # Python makes the call again, to say why.

    def visit_Assert(self, node: ast.Assert) -> ast.stmt:
        return ast.Assert(self._as_test(self.visit(node.test)))

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        plain = ast.Assign([node.target], node.value) if node.value else ast.Pass()
        return self.generic_visit(plain)

    def visit_Return(self, node: ast.Return) -> ast.stmt:
        result = self.visit(node.value or ast.Constant(None))
        return ast.Return(self._as_orders(result) if self._is_rule else result)

    def _as_orders(self, result: ast.expr) -> ast.expr:
        """Convert each result before the branches join, so that one can be a pair and one not."""
        if isinstance(result, ast.IfExp):
            return ast.IfExp(result.test, *map(self._as_orders, (result.body, result.orelse)))
        return self._call(as_orders, result)

    def _call(self, function: Any, *arguments: ast.expr) -> ast.expr:
        return ast.Call(self._name_for(function), list(arguments), [])

    def _name_for(self, value: Any) -> ast.Name:
        name = f"__outside_{len(self.names)}"
        self.names[name] = value
        return ast.Name(name, ast.Load())

    def _refuse(self, hint: str) -> NoReturn:
        raise RefusalError.at(self._scope.file, self._line, hint)


def _might_be_none(node: ast.expr) -> bool:
    """Only a variable or an attribute counts, since it does no harm to read those twice."""
    return isinstance(node, ast.Name) or (
        isinstance(node, ast.Attribute) and _might_be_none(node.value)
    )


def _as_list(node: ast.expr) -> ast.expr:
    if isinstance(node, ast.GeneratorExp):
        return ast.copy_location(ast.ListComp(node.elt, node.generators), node)
    return node
