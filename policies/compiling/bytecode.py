"""What a function's bytecode reads, and the changes to it that Numba needs.

A rule typed at a prompt has no source text, so nothing here uses any.
"""

import dis
import inspect
from collections.abc import Iterator
from itertools import pairwise
from types import CodeType
from typing import NamedTuple

from policies.compiling.refusals import USE_MEMORY, RefusalError

_UNSUPPORTED = {
    "STORE_GLOBAL": f"A compiled rule cannot change a global. {USE_MEMORY}",
    "PUSH_EXC_INFO": "A compiled rule cannot use try or with. Test with if instead.",
    "IMPORT_NAME": "Move the import out of the function.",
}
_IS_BUILT_IN = ["COPY", "LOAD_COMMON_CONSTANT", "IS_OP", "POP_JUMP_IF_FALSE"]


class Use(NamedTuple):
    """Where a name is first read, and the attributes that are read from it in turn."""

    line: int | None
    attributes: dict[str, "Use"]


def outside_names(code: CodeType) -> dict[str, Use]:
    """The globals and closure variables that `code` reads. It refuses what cannot be compiled."""
    names: dict[str, Use] = {}
    use = None
    for step, free in _steps(code, set(code.co_freevars)):
        line, name = step.positions.lineno if step.positions else None, step.argval
        if step.opname in _UNSUPPORTED:
            raise RefusalError(code, line or _first_handled(code), _UNSUPPORTED[step.opname])
        if step.opname == "STORE_DEREF" and name in free:
            raise RefusalError(code, line, _UNSUPPORTED["STORE_GLOBAL"])
        if step.opname == "LOAD_GLOBAL" or (step.opname == "LOAD_DEREF" and name in free):
            use = names.setdefault(name, Use(line, {}))
        elif use and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            use = use.attributes.setdefault(name, Use(line, {}))
        elif step.opname != "EXTENDED_ARG":
            use = None
    return names


def _first_handled(code: CodeType) -> int | None:
    """The line of the first `except`, whose opening instruction has none."""
    steps = list(dis.get_instructions(code))
    start = next((k for k, x in enumerate(steps) if x.opname == "PUSH_EXC_INFO"), len(steps))
    return next(
        (x.positions.lineno for x in steps[start:] if x.positions and x.positions.lineno), None
    )


def _steps(code: CodeType, free: set[str]) -> Iterator[tuple[dis.Instruction, set[str]]]:
    yield from ((step, free) for step in dis.get_instructions(code))
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _steps(inner, free & set(inner.co_freevars))


def for_numba(code: CodeType) -> CodeType:
    """`code` with lists for its generator expressions, and tuples for its constant sets."""
    _refuse_kept_generators(code)
    constants = tuple(
        for_numba(x) if isinstance(x, CodeType) else tuple(x) if isinstance(x, frozenset) else x
        for x in code.co_consts
    )
    code = _with_ordinary_calls(code.replace(co_consts=constants))
    return _as_list(code) if code.co_name == "<genexpr>" else code


def _with_ordinary_calls(code: CodeType) -> CodeType:
    """Jump over the inline loop that Python 3.14 writes for `any` or `all` of a generator.

    It takes that loop if the name is still the built-in, and otherwise makes an ordinary call.
    Numba can compile neither the test nor the loop, and never reads what cannot be reached.
    """
    steps = [x for x in dis.get_instructions(code) if x.opname != "EXTENDED_ARG"]
    data = bytearray(code.co_code)
    for k, step in enumerate(steps):
        if [x.opname for x in steps[k : k + len(_IS_BUILT_IN)]] == _IS_BUILT_IN:
            end, ordinary_call = step.offset + 4, steps[k + 3].argval
            high, low = divmod((ordinary_call - end) // 2, 256)
            data[step.offset : end] = dis.EXTENDED_ARG, high, dis.opmap["JUMP_FORWARD"], low
    return code.replace(co_code=bytes(data))


def _refuse_kept_generators(code: CodeType) -> None:
    """A stored generator is empty when read again, unlike the list that would stand in for it."""
    steps = list(dis.get_instructions(code))
    places = {x.positions for x in steps if getattr(x.argval, "co_name", "") == "<genexpr>"}
    for step, following in pairwise(steps):
        is_made = step.opname == "CALL" and step.arg == 0 and step.positions in places
        if is_made and step.positions and following.opname.startswith(("STORE_", "RETURN_")):
            hint = "To keep these values, use square brackets and so make a list."
            raise RefusalError(code, step.positions.lineno, hint)


def _as_list(code: CodeType) -> CodeType:
    """Swap instructions one for one, so that no jump moves. Only Numba ever reads the result."""
    steps, data = list(dis.get_instructions(code)), bytearray(code.co_code)
    loops = sum(step.opname == "FOR_ITER" for step in steps)

    def put(k: int, name: str, argument: int = 0) -> None:
        data[steps[k].offset : steps[k].offset + 2] = dis.opmap[name], argument

    for k, step in enumerate(steps):
        if step.opname == "RETURN_GENERATOR":
            put(k, "BUILD_LIST")
            put(k + 1, "NOP")
        elif step.opname == "YIELD_VALUE":
            put(k, "LIST_APPEND", loops + 1)
            put(k + 1, "NOP")
            put(k + 2, "NOP")
        elif step.opname == "RETURN_VALUE":
            put(k - 1, "NOP")
        elif step.opname in ("RETURN_CONST", "CALL_INTRINSIC_1", "RERAISE") and (
            step.opname == "RETURN_CONST" or k >= len(steps) - 2  # The handler of StopIteration.
        ):
            put(k, "RETURN_VALUE")
    flags = code.co_flags & ~inspect.CO_GENERATOR
    return code.replace(co_code=bytes(data), co_flags=flags, co_exceptiontable=b"")
