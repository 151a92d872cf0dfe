"""Numba's compiler, with a pass that puts in the checks which Python makes and Numba does not."""

# mypy: disable-error-code="untyped-decorator, misc"

import dis
import operator
import traceback
from collections import Counter
from functools import reduce
from typing import Any

import numba
from numba.core import analysis, ir, ir_utils
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import InlineClosureLikes

from policies.compiling.arithmetic import (
    OPERATORS,
    negation,
    present,
    refusing_bools,
    truth,
    unshared,
)
from policies.compiling.functions import EXTREMES, as_orders, check_lengths
from policies.compiling.objects import set_attribute
from policies.compiling.refusals import RefusalError, refusal_of

# Compiled code has one type for Python's bools and NumPy's, on which these operators differ.
_INVERTING = refusing_bools("Write `not` in place of ~, since ~True is -2.", in_arrays=False)
_ADDING = refusing_bools(
    "NumPy's True + True is True, and Python's is 2. Write int(…) around each, or use `or`.",
    in_arrays=False,
)
_SUBTRACTING = refusing_bools("NumPy has no - for True and False. Use ^ or ~.", in_arrays=True)
_PYTHONS_OWN = ("bool", "float", "int", "len", "range")  # These never give NumPy's values.


@numba.njit(forceinline=True)
def _require(is_assigned: bool) -> None:
    if not is_assigned:
        raise NameError


class _Writer:
    """Writes a block's statements anew."""

    def __init__(self, block: Any) -> None:
        self.block, self.old, block.body = block, block.body, []

    def __iter__(self) -> Any:
        for statement in self.old:
            self.loc = statement.loc
            yield statement

    def assign(self, value: Any, name: str | None = None) -> Any:
        scope = self.block.scope
        target = scope.get_or_define(name, self.loc) if name else scope.make_temp(self.loc)
        self.block.append(ir.Assign(value, target, self.loc))
        return target

    def constant(self, value: object, name: str | None = None) -> Any:
        return self.assign(ir.Const(value, self.loc), name)

    def call(self, function: Any, *arguments: Any) -> Any:
        callee = self.assign(ir.Global("checked", function, self.loc))
        return self.assign(ir.Expr.call(callee, arguments, (), self.loc))


def _operation(statement: Any) -> str | None:
    is_expression = isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Expr)
    return statement.value.op if is_expression else None


def _reads(statement: Any) -> list[str]:
    source = statement.value if isinstance(statement, ir.Assign) else statement
    if isinstance(source, ir.Var):
        return [source.name]
    return [each.name for each in source.list_vars()] if isinstance(source, ir.Inst) else []


def _dotted_name(function: Any, value: Any) -> str:
    """A global or an attribute as the rule spells it, such as np.clip. Anything else gives ""."""
    value = ir_utils.guard(ir_utils.get_definition, function, value)
    if isinstance(value, ir.Expr) and value.op == "getattr":
        return f"{_dotted_name(function, value.value)}.{value.attr}".lstrip(".")
    return value.name if isinstance(value, ir.Global | ir.FreeVar) else ""


def _statements(function: Any) -> list[Any]:
    return [each for block in function.blocks.values() for each in block.body]


def _from_numpy(function: Any) -> set[str]:
    """The variables that may hold one of NumPy's values."""
    copy, found = function.func_id.func, set[str]()

    def may_be(statement: Any) -> bool:
        value = statement.value
        if isinstance(value, ir.Global | ir.FreeVar):
            return value.name in copy.numpy_names
        if isinstance(value, ir.Arg):  # A helper may be handed whatever the rule has read.
            return not copy.returns_order
        if _operation(statement) == "call" and _dotted_name(function, value.func) in _PYTHONS_OWN:
            return False
        return not found.isdisjoint(_reads(statement))

    assignments = [each for each in _statements(function) if isinstance(each, ir.Assign)]
    while copy.numpy_reads and (new := {x.target.name for x in assignments if may_be(x)} - found):
        found |= new
    return found


def _check_operations(function: Any) -> None:
    from_numpy = _from_numpy(function)
    for block in function.blocks.values():
        for statement in (writer := _Writer(block)):
            operation, value = _operation(statement), getattr(statement, "value", None)
            if isinstance(statement, ir.SetAttr):
                writer.call(set_attribute, statement.target, writer.constant(statement.attr), value)
                continue
            if operation in ("binop", "inplace_binop"):
                statement.value = _binary(writer, value, from_numpy)
            elif operation == "unary":
                statement.value = _unary(writer, value, from_numpy)
            elif operation == "call":
                statement.value = _builtin_call(function, writer, value) or value
            elif operation == "build_list":  # One `last_demand` would make all items optional.
                statement.value.items = [writer.call(present, x) for x in statement.value.items]
            block.append(statement)


def _unary(writer: _Writer, unary: Any, from_numpy: set[str]) -> Any:
    if unary.fn is operator.not_:
        return writer.call(negation, unary.value)
    if unary.fn is operator.invert:
        writer.call(_INVERTING, unary.value, unary.value)
    elif unary.fn is operator.neg and unary.value.name in from_numpy:
        writer.call(_SUBTRACTING, unary.value, unary.value)
    return unary


def _binary(writer: _Writer, binary: Any, from_numpy: set[str]) -> Any:
    if binary.lhs.name in from_numpy or binary.rhs.name in from_numpy:
        if binary.fn in (operator.add, operator.iadd):
            writer.call(_ADDING, binary.lhs, binary.rhs)
        elif binary.fn in (operator.sub, operator.isub):
            writer.call(_SUBTRACTING, binary.lhs, binary.rhs)
    if binary.op == "inplace_binop" and from_numpy:
        binary.rhs = writer.call(unshared, binary.lhs, binary.rhs)
    if binary.fn in OPERATORS:
        return writer.call(OPERATORS[binary.fn], binary.lhs, binary.rhs)
    return binary


def _builtin_call(function: Any, writer: _Writer, call: Any) -> Any:
    """What takes the place of a call to a built-in, in a form that Numba lacks or gets wrong."""
    callee = ir_utils.guard(ir_utils.get_definition, function, call.func)
    if not isinstance(callee, ir.Global | ir.FreeVar):
        return None
    keywords = dict(call.kws)
    if callee.value is bool:
        return writer.call(truth, *call.args)
    if callee.value is enumerate and keywords.keys() == {"start"}:
        return writer.call(enumerate, *call.args, keywords["start"])
    if callee.value is zip and keywords.keys() == {"strict"} and not call.vararg:
        if ir_utils.guard(ir_utils.find_const, function, keywords["strict"]) is not False:
            for other in call.args[1:]:
                writer.call(check_lengths, keywords["strict"], call.args[0], other)
        return writer.call(zip, *call.args)
    if callee.value is not min and callee.value is not max:
        return None
    of_two, of_many, with_default = EXTREMES[callee.value]
    if len(call.args) == 1 and not call.vararg and keywords.keys() <= {"default"}:
        return writer.call(with_default if keywords else of_many, *call.args, *keywords.values())
    if keywords or call.vararg or not call.args:
        hint = "Give min and max several numbers, or one sequence and perhaps a default."
        raise RefusalError(function.func_id.code, call.loc.line, hint)
    return reduce(lambda x, y: writer.call(of_two, x, y), call.args)


def _check_assigned(function: Any) -> None:
    """Numba would read 0 from a variable that only another branch assigns."""
    blocks, code = function.blocks, function.func_id.code
    first, live = min(blocks), _read_before_assigned(blocks)
    # A comprehension saves its variable's outer value, whether or not there is one.
    saved = {x.argval for x in dis.get_instructions(code) if x.opname == "LOAD_FAST_AND_CLEAR"}
    own = {*code.co_varnames, *code.co_cellvars} - saved
    flags = {name: f"{name}_is_assigned$" for name in live if name.partition(".")[0] in own}
    for label, block in blocks.items():
        for statement in (writer := _Writer(block)):
            if label == first and not block.body:
                for flag in flags.values():
                    writer.constant(False, flag)
            for name in flags.keys() & _reads(statement):
                writer.call(_require, block.scope.get_or_define(flags[name], writer.loc))
            block.append(statement)
            if isinstance(statement, ir.Assign) and statement.target.name in flags:
                writer.constant(True, flags[statement.target.name])


def _read_before_assigned(blocks: dict[int, Any]) -> set[str]:
    uses = analysis.compute_use_defs(blocks)
    live = {label: set(names) for label, names in uses.usemap.items()}
    is_growing = True
    while is_growing:
        is_growing = False
        for label, block in blocks.items():
            later = set[str]().union(*(live[each] for each in block.terminator.get_targets()))
            if new := later - uses.defmap[label] - live[label]:
                live[label] |= new
                is_growing = True
    return live[min(blocks)]


def _return_orders(function: Any) -> None:
    """Convert each result before branches join, where False would turn into 0."""
    statements = _statements(function)
    reads = Counter(name for each in statements for name in _reads(each))
    pending = [each.value.name for each in statements if isinstance(each, ir.Return)]
    sources = set()
    while pending:
        name = pending.pop()
        for each in statements:
            if isinstance(each, ir.Assign) and each.target.name == name:
                origin = each.value.value if _operation(each) == "cast" else each.value
                if isinstance(origin, ir.Var) and reads[origin.name] == 1:
                    pending.append(origin.name)
                else:
                    sources.add(id(each))
                each.value = origin
    for block in function.blocks.values():
        for statement in (writer := _Writer(block)):
            if id(statement) in sources:
                statement.value = writer.call(as_orders, writer.assign(statement.value))
            block.append(statement)


@register_pass(mutates_CFG=False, analysis_only=False)
class _AsPython(FunctionPass):
    _name = "acisim_as_python"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        ir_utils.remove_dels(function.blocks)
        state.metadata["calls"] = [
            (each.loc, _dotted_name(function, each.value.func))
            for each in _statements(function)
            if _operation(each) == "call"
        ]
        _check_assigned(function)
        _check_operations(function)
        if state.func_id.func.returns_order:
            _return_orders(function)
        function._definitions = ir_utils.build_definitions(function.blocks)
        return True


class RuleCompiler(CompilerBase):
    """For a function from `Copier`. It notes each failure, before a caller's error buries it."""

    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_AsPython, InlineClosureLikes)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        try:
            return super().compile_extra(function)
        except RefusalError:
            raise
        except Exception as error:
            place = _place_of(error, function.__code__.co_filename)
            # Each instruction has a location object of its own, even among those on one line.
            calls = (name for loc, name in self.state.metadata.get("calls", ()) if loc is place)
            line = place and place.line
            function.refusals.append(refusal_of(function.__code__, error, line, next(calls, "")))
            raise


def _place_of(error: Exception, file: str) -> Any:
    """Where in `file` Numba was at work. Only some of its errors say, but its frames know."""
    frames = [frame.f_locals for frame, _ in traceback.walk_tb(error.__traceback__)]
    at_work = [frame.get("constraint") or frame.get("inst") for frame in frames]
    places = (getattr(each, "loc", None) for each in (*at_work, error))
    return next((place for place in places if place and place.filename == file), None)
