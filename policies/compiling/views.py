"""A view of numbers that behaves as a tuple or a list does, which an array does not.

The state's `announced` and `pipeline` are views, and so is a list in the memory or in a global.
"""

# mypy: disable-error-code="untyped-decorator, misc"

import operator
from typing import Any, Literal

from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload_attribute,
    overload_method,
    register_model,
    type_callable,
)

from policies.compiling.operators import implements, inlined
from policies.decision import as_tuple

Kind = Literal["tuple", "global list", "memory"]  # Only the last can be written to.
AS_LIST = "_as_acisim_list"  # The attribute that gives a view of a list in the memory's record.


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


def address_in(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """For generated code: a pointer to an item of a contiguous array."""
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _struct(context: Any, builder: Any, kind: Any, *members: Any) -> Any:
    value = context.get_value_type(kind)(None)
    for k, member in enumerate(members):
        value = builder.insert_value(value, member, k)
    return value


def _view_of_part(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, start, size = values
    data = address_in(context, builder, signature.args[0], array, start)
    return _struct(context, builder, signature.return_type, data, size, size.type(1))


type_callable(as_tuple)(lambda context: lambda array, start, size: View(array.dtype, "tuple"))
lower_builtin(as_tuple, types.Array, types.intp, types.intp)(_view_of_part)


@intrinsic
def as_global_list(typing: Any, array: Any, start: Any, size: Any) -> Any:
    return View(array.dtype, "global list")(array, types.intp, types.intp), _view_of_part


@intrinsic
def _as_memory_list(typing: Any, field: Any, start: Any, size: Any) -> Any:
    return View(field.dtype, "memory")(field, types.intp, types.intp), _view_of_part


# An attribute and not a function, since Numba may drop an assignment to what a call has returned.
@overload_attribute(types.NestedArray, AS_LIST, strict=False, jit_options={"forceinline": True})
def _field_as_list(field: Any) -> Any:
    return lambda field: _as_memory_list(field, 0, len(field))


@overload_attribute(View, AS_LIST, strict=False, jit_options={"forceinline": True})
def _view_as_list(view: Any) -> Any:
    return lambda view: view  # A list in the memory may share its name with a field of the state.


@lower_builtin("getiter", View)
def _iterate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    zero = context.get_constant(types.intp, 0)
    with builder.goto_entry_block():
        counter = builder.alloca(zero.type)
    builder.store(zero, counter)
    return _struct(context, builder, signature.return_type, values[0], counter)


@lower_builtin("iternext", _Iterator)
def _next(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pair: the next item, and whether there was one."""
    data, size, step = (builder.extract_value(values[0], [0, k]) for k in range(3))
    counter = builder.extract_value(values[0], 1)
    index, before = builder.load(counter), builder.block
    has_item = builder.icmp_signed("<", index, size)
    with builder.if_then(has_item):
        loaded, within = builder.load(builder.gep(data, [builder.mul(index, step)])), builder.block
        builder.store(builder.add(index, index.type(1)), counter)
    item = builder.phi(loaded.type)
    item.add_incoming(loaded, within)
    item.add_incoming(loaded.type(None), before)
    return _struct(context, builder, signature.return_type, item, has_item)


@intrinsic
def _part(typing: Any, view: Any, offset: Any, size: Any, step: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = builder.gep(builder.extract_value(values[0], 0), [values[1]])
        return _struct(context, builder, view, data, values[2], values[3])

    return view(view, types.intp, types.intp, types.intp), generate


@inlined
def _offset(view: Any, index: int) -> Any:
    if not -view._size <= index < view._size:
        raise IndexError
    return (index + view._size if index < 0 else index) * view._step


@inlined
def _sliced(view: Any, cut: slice) -> Any:
    start, stop, step = cut.indices(view._size)
    return _part(view, start * view._step, len(range(start, stop, step)), step * view._step)


@implements(len)
def _length(view: Any) -> Any:
    return (lambda view: view._size) if isinstance(view, View) else None


@implements(bool)
def _truth(view: Any) -> Any:
    return (lambda view: view._size > 0) if isinstance(view, View) else None


@implements(operator.getitem)
def _get(view: Any, index: Any) -> Any:
    if not isinstance(view, View):
        return None
    if isinstance(index, types.Integer | types.Boolean | types.Optional):
        return lambda view, index: view._data[_offset(view, index + 0)]
    if not isinstance(index, types.SliceType):
        return None
    if view.kind == "tuple":
        return lambda view, index: _sliced(view, index)
    return lambda view, index: list(_sliced(view, index))  # A copy, as a list's slice is.


@implements(operator.setitem)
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


@implements(operator.eq)
def _equal(view: Any, other: Any) -> Any:
    def equal(view: Any, other: Any) -> bool:
        for k in range(min(len(view), len(other))):
            if view[k] != other[k]:
                return False
        return len(view) == len(other)

    if not isinstance(view, View) or view.kind != "tuple":
        return None
    if other == types.Tuple(()):
        return lambda view, other: len(view) == 0
    return equal if isinstance(other, types.UniTuple) or other == view else None


@implements(operator.ne)
def _unequal(view: Any, other: Any) -> Any:
    return (lambda view, other: not operator.eq(view, other)) if isinstance(view, View) else None


@implements(operator.contains)
def _contains(view: Any, value: Any) -> Any:
    return (lambda view, value: view.count(value) > 0) if isinstance(view, View) else None
