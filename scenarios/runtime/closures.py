"""A kernel together with its first argument, as two addresses that another kernel can call.

Numba compiles a caller again for each type that it is handed, and passes a tuple of arrays word by
word, which can cost more than the callee's work. Addresses have one type, and are one word each.
"""

# mypy: disable-error-code="untyped-decorator"

from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from scenarios.runtime.jit import around, disowned, inlined, kernel, shape_of

_OPENERS: dict[object, tuple[Any, int, int, Any]] = {}
function: Any = None  # In a copy of an opener, it is the function that is called.


class Closure(NamedTuple):
    """It is valid in this process, for as long as it and the data's arrays are kept."""

    opener: int  # The kernel that reads the data back, and has the function inlined.
    data: int
    storage: NDArray[np.int64]  # Where `data` points. It holds the arrays' addresses, not copies.


def _open(data: Any, arguments: tuple[Any, ...]) -> None:
    function(*((read(data),) + arguments))  # noqa: RUF005


def closure(function: Any, data: Any, kinds: Any, opener: Any = _open) -> Closure:
    """For `function(data, *arguments)`, which returns nothing. `kinds` is their Numba type.

    Another `opener` can work out the function's arguments from those of the call.
    """
    key = function, opener, shape_of(data)
    if key not in _OPENERS:
        kind, made = numba.typeof(data), around(opener, function)
        store: Any = _store
        context, entry = store.targetctx, store.compile((kind, types.int64[::1]))
        words = context.get_abi_sizeof(context.get_data_type(kind)) // 8 + 1
        compiled = made.get_compile_result(types.none(types.CPointer(kind), kinds))
        address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        _OPENERS[key] = entry, words, int(address), made
    entry, words, address, _ = _OPENERS[key]
    storage = np.empty(words, np.int64)
    entry(data, storage)
    return Closure(address, storage.ctypes.data, storage)


@inlined
def call(opener: int, data: int, arguments: tuple[Any, ...]) -> None:
    """Call a closure from a kernel. Nothing checks that `arguments` are of its `kinds`."""
    _call_at(opener, (data, arguments))


@kernel
def _store(data: Any, storage: NDArray[np.int64]) -> None:
    _write(data, storage)


@intrinsic
def pointer_to(typing: Any, kind: Any) -> Any:
    """A copy of a value on the stack, to hand over as one word."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = cgutils.alloca_once(builder, context.get_data_type(kind))
        context.pack_value(builder, kind, values[0], pointer)
        return pointer

    return types.CPointer(kind)(kind), generate


@intrinsic
def _write(typing: Any, kind: Any, storage: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.make_array(storage)(context, builder, values[1]).data
        pointer = builder.bitcast(start, context.get_data_type(kind).as_pointer())
        context.pack_value(builder, kind, values[0], pointer)
        return context.get_dummy_value()

    return types.none(kind, storage), generate


@intrinsic
def read(typing: Any, pointer: Any) -> Any:
    """What `pointer` points to, `borrowed`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = context.unpack_value(builder, pointer.dtype, values[0])
        return disowned(context, builder, pointer.dtype, value)

    return pointer.dtype(pointer), generate


@intrinsic
def _call_at(typing: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, convention = tuple(arguments), context.call_conv
        function_type = convention.get_function_type(types.none, kinds)
        function = builder.inttoptr(values[0], function_type.as_pointer())
        given = [builder.extract_value(values[1], k) for k in range(len(kinds))]
        status, _ = convention.call_function(builder, function, types.none, kinds, given)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(address, arguments), generate
