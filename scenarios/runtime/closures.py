"""A kernel together with its first argument, as three addresses that another kernel can call.

Numba compiles a caller again for each type that it is handed. Addresses have one type, so one
compiled caller serves any list of closures, and each type of data needs only two small kernels.
"""

# mypy: disable-error-code="untyped-decorator"

from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from scenarios.runtime.jit import _shape, borrowed, inlined, kernel

_PARTS: dict[object, tuple[Any, int, int, int]] = {}


class Closure(NamedTuple):
    """It is valid in this process, for as long as it and the data's arrays are kept."""

    opener: int  # The kernel that reads the data back, and calls the function.
    function: int
    data: int
    storage: NDArray[np.int64]  # Where `data` points. It holds the arrays' addresses, not copies.


def closure(function: Any, data: Any, example: tuple[Any, ...]) -> Closure:
    """For `function(data, *arguments)`, which returns nothing. `example` has their exact types."""
    key = function, _shape(data), _shape(example)
    if key not in _PARTS:
        kind, rest = numba.typeof(data), numba.typeof(example)
        store: Any = _store
        entry = store.compile((kind, types.int64[::1]))
        context = store.targetctx
        words = context.get_abi_sizeof(context.get_data_type(kind)) // 8 + 1
        opener = _address(_open, types.CPointer(kind), types.intp, rest)
        _PARTS[key] = entry, words, opener, _address(function, kind, *rest)
    entry, words, opener, address = _PARTS[key]
    storage = np.empty(words, np.int64)
    entry(data, storage)
    return Closure(opener, address, storage.ctypes.data, storage)


@inlined
def call(opener: int, function: int, data: int, arguments: tuple[Any, ...]) -> None:
    """Call a closure from a kernel. Nothing checks that `arguments` have the example's types."""
    _call_at(opener, (data, function, arguments))


def _address(function: Any, *kinds: Any) -> int:
    compiled = function.get_compile_result(types.none(*kinds))
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@kernel
def _store(data: Any, storage: NDArray[np.int64]) -> None:
    _write(borrowed(data), storage)


@kernel
def _open(pointer: Any, function: int, arguments: tuple[Any, ...]) -> None:
    _call_at(function, (_read(pointer),) + arguments)  # noqa: RUF005


@intrinsic
def _write(typing: Any, kind: Any, storage: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.make_array(storage)(context, builder, values[1]).data
        pointer = builder.bitcast(start, context.get_data_type(kind).as_pointer())
        context.pack_value(builder, kind, values[0], pointer)
        return context.get_dummy_value()

    return types.none(kind, storage), generate


@intrinsic
def _read(typing: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.unpack_value(builder, pointer.dtype, values[0])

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
