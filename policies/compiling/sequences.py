"""A view of numbers that behaves as a tuple or a list does, which an array does not."""

# mypy: disable-error-code="untyped-decorator, misc"

import operator
from typing import Any, Literal, NamedTuple

import numba
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl, lower_constant
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload,
    overload_method,
    register_model,
    type_callable,
    typeof_impl,
)

from policies.decision import as_tuple

Kind = Literal["tuple", "list", "memory"]  # Only the last can be written to.


class View(types.IterableType):
    """A pointer, a size and a step. It needs no reference count: its array outlives the call."""

    def __init__(self, dtype: Any, kind: Kind) -> None:
        self.dtype, self.kind = dtype, kind
        super().__init__(f"{kind} of {dtype}")

    @property
    def iterator_type(self) -> Any:
        return _Iterator(self)


class _Iterator(types.SimpleIteratorType):
    def __init__(self, view: View) -> None:
        self.view = view
        super().__init__(f"iterator over {view}", view.dtype)


@register_model(View)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, view: View) -> None:
        members = [("data", types.CPointer(view.dtype)), ("size", types.intp), ("step", types.intp)]
        super().__init__(manager, view, members)


@register_model(_Iterator)
class _IteratorModel(models.StructModel):
    def __init__(self, manager: Any, iterator: _Iterator) -> None:
        members = [("view", iterator.view), ("index", types.EphemeralPointer(types.intp))]
        super().__init__(manager, iterator, members)


make_attribute_wrapper(View, "data", "_data")
make_attribute_wrapper(View, "size", "_size")
make_attribute_wrapper(View, "step", "_step")


def make_view(context: Any, builder: Any, kind: View, data: Any, size: Any, step: Any = 1) -> Any:
    view = context.make_helper(builder, kind)
    view.data = data
    view.size, view.step = (cgutils.intp_t(x) if isinstance(x, int) else x for x in (size, step))
    return view._getvalue()


def address_in(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer into the array that is a call's first argument, at the index that is its second."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(array.data, [values[1]])


@type_callable(as_tuple)
def _type_as_tuple(context: Any) -> Any:
    return lambda array, start, size: View(array.dtype, "tuple")


@lower_builtin(as_tuple, types.Array, types.intp, types.intp)
def _lower_as_tuple(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = address_in(context, builder, signature, values)
    return make_view(context, builder, signature.return_type, data, values[2])


class ConstantList(NamedTuple):
    """Stands for a list of numbers in a rule's globals."""

    array: Any


@typeof_impl.register(ConstantList)
def _type_of_constant(constant: ConstantList, context: Any) -> View:
    return View(numba.from_dtype(constant.array.dtype), "list")


@lower_constant(View)
def _lower_constant(context: Any, builder: Any, kind: View, constant: ConstantList) -> Any:
    array_type = numba.typeof(constant.array)
    array = context.make_constant_array(builder, array_type, constant.array)
    data = context.make_array(array_type)(context, builder, array).data
    return make_view(context, builder, kind, data, len(constant.array))


@lower_builtin("getiter", View)
def _iterate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    iterator = context.make_helper(builder, signature.return_type)
    iterator.view, iterator.index = values[0], cgutils.alloca_once_value(builder, cgutils.intp_t(0))
    return iterator._getvalue()


@lower_builtin("iternext", _Iterator)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    iterator = context.make_helper(builder, signature.args[0], values[0])
    view = context.make_helper(builder, signature.args[0].view, iterator.view)
    index = builder.load(iterator.index)
    result.set_valid(is_valid := builder.icmp_signed("<", index, view.size))
    with builder.if_then(is_valid):
        result.yield_(builder.load(builder.gep(view.data, [builder.mul(index, view.step)])))
        builder.store(builder.add(index, index.type(1)), iterator.index)


@intrinsic
def _part(typing: Any, view: Any, offset: Any, size: Any, step: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = builder.gep(context.make_helper(builder, view, values[0]).data, [values[1]])
        return make_view(context, builder, view, data, values[2], values[3])

    return view(view, types.intp, types.intp, types.intp), generate


@numba.njit(forceinline=True)
def _offset(view: Any, index: int) -> Any:
    if not -view._size <= index < view._size:
        raise IndexError
    return (index + view._size if index < 0 else index) * view._step


@numba.njit(forceinline=True)
def _sliced(view: Any, cut: slice) -> Any:
    start, stop, step = cut.indices(view._size)
    return _part(view, start * view._step, len(range(start, stop, step)), step * view._step)


@overload(len, strict=False)
def _length(view: Any) -> Any:
    return (lambda view: view._size) if isinstance(view, View) else None


@overload(bool, strict=False)
def _truth(view: Any) -> Any:
    return (lambda view: view._size > 0) if isinstance(view, View) else None


@overload(operator.getitem, strict=False)
def _get(view: Any, index: Any) -> Any:
    if not isinstance(view, View):
        return None
    if not isinstance(index, types.SliceType):
        return lambda view, index: view._data[_offset(view, index)]
    if view.kind == "tuple":
        return lambda view, index: _sliced(view, index)
    return lambda view, index: list(_sliced(view, index))  # A copy, as a list's slice is.


@overload(operator.setitem, strict=False)
def _set(view: Any, index: Any, value: Any) -> Any:
    def set_one(view: Any, index: Any, value: Any) -> None:
        view._data[_offset(view, index)] = value

    def set_many(view: Any, index: Any, value: Any) -> None:
        part, items = _sliced(view, index), list(value)
        if len(items) != len(part):
            raise ValueError
        for k, item in enumerate(items):
            part[k] = item

    if isinstance(view, View) and view.kind == "memory":
        return set_many if isinstance(index, types.SliceType) else set_one
    return None


@overload_method(View, "count", strict=False)
def _count(view: Any, value: Any) -> Any:
    def count(view: Any, value: Any) -> int:
        found = 0
        for item in view:
            found += item == value
        return found

    return count


@overload_method(View, "index", strict=False)
def _index(view: Any, value: Any) -> Any:
    def index(view: Any, value: Any) -> int:
        for k, item in enumerate(view):
            if item == value:
                return k
        raise ValueError

    return index


@overload(operator.contains, strict=False)
def _contains(view: Any, value: Any) -> Any:
    return (lambda view, value: view.count(value) > 0) if isinstance(view, View) else None
