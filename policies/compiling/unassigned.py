"""Variables that may be read before they have a value. Python raises, and Numba would read 0."""

import ast
from collections.abc import Iterator

from policies.compiling.source import bound_in


def doubtful_reads(function: ast.FunctionDef) -> Iterator[ast.Name]:
    return _in_block(function.body, bound_in(function) - bound_in(function.args))


def _in_block(block: list[ast.stmt], unset: set[str]) -> Iterator[ast.Name]:
    """It leaves in `unset` the variables that may still have no value after `block`."""
    for statement in block:
        if isinstance(statement, ast.If):
            yield from _reads(statement.test, unset)
            otherwise = set(unset)
            yield from _in_block(statement.body, unset)
            yield from _in_block(statement.orelse, otherwise)
            unset |= otherwise
        elif isinstance(statement, ast.For):  # A loop may take no turn, so it sets nothing.
            yield from _reads(statement.iter, unset)
            yield from _in_block(statement.body, unset - bound_in(statement.target))
            yield from _in_block(statement.orelse, set(unset))
        elif isinstance(statement, ast.While):
            yield from _reads(statement.test, unset)
            yield from _in_block(statement.body, set(unset))
            yield from _in_block(statement.orelse, set(unset))
        else:
            yield from _reads(statement, unset)
            if isinstance(statement, ast.Assign):
                unset.difference_update(*map(bound_in, statement.targets))
            elif isinstance(statement, ast.Return | ast.Raise | ast.Break | ast.Continue):
                unset.clear()  # Nothing follows on this path.


def _reads(node: ast.AST, unset: set[str]) -> Iterator[ast.Name]:
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load) and node.id in unset:
        yield node
    if isinstance(node, ast.ListComp | ast.DictComp):
        unset = unset - bound_in(node)
    for child in ast.iter_child_nodes(node):
        yield from _reads(child, unset)
