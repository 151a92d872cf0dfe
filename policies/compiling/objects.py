"""What else a compiled rule can hold: its memory, its node's name, and a dict of constants."""

# mypy: disable-error-code="untyped-decorator, misc"

import operator
from typing import Any, NamedTuple

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    overload,
    overload_method,
    register_jitable,
    register_model,
    typeof_impl,
)

from policies.compiling.refusals import hinted
from policies.compiling.sequences import View, address_in, make_view
from policies.memory import Values
from scenarios.errors import suggest

_LIST = View(types.float64, "memory")


class MemoryType(types.Type):
    """A pointer to one node's floats."""

    def __init__(self, values: Values) -> None:
        self.places: dict[str, tuple[int, int | None]] = {}  # The offset, and a list's length.
        offset = 0
        for name, value in values.items():
            length = len(value) if isinstance(value, list) else None
            self.places[name] = offset, length
            offset += 1 if length is None else length
        super().__init__(f"memory {self.places}")

    def type_of(self, name: str) -> Any:
        if name not in self.places:
            raise hinted(f"The memory has no {name!r}. {suggest(name, self.places)}")
        return types.float64 if self.places[name][1] is None else _LIST

    def address(self, builder: Any, memory: Any, name: str) -> Any:
        return builder.gep(memory, [cgutils.intp_t(self.places[name][0])])


@register_model(MemoryType)
class _MemoryModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: MemoryType) -> None:
        super().__init__(manager, kind, manager[types.CPointer(types.float64)].get_value_type())


@infer_getattr
class _MemoryAttributes(AttributeTemplate):
    key = MemoryType

    def generic_resolve(self, kind: MemoryType, name: str) -> Any:
        return kind.type_of(name)


@lower_getattr_generic(MemoryType)
def _get_attribute(context: Any, builder: Any, kind: MemoryType, memory: Any, name: str) -> Any:
    address, length = kind.address(builder, memory, name), kind.places[name][1]
    if length is None:
        return builder.load(address)
    return make_view(context, builder, _LIST, address, length)


def _refill(view: Any, items: Any) -> None:
    view[:] = items


@intrinsic(prefer_literal=True)
def set_attribute(typing: Any, kind: Any, name: Any, value: Any) -> Any:
    if not isinstance(kind, MemoryType):
        raise hinted("Only the attributes of a rule's memory can be changed.")
    if not isinstance(name, types.StringLiteral):
        return None
    is_list = kind.type_of(name.literal_value) == _LIST
    if not (
        isinstance(value, types.IterableType)
        if is_list
        else typing.can_convert(value, types.float64)
    ):
        raise hinted(f"memory.{name.literal_value} must stay a {'list' if is_list else 'number'}.")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if is_list:
            view = _get_attribute(context, builder, kind, values[0], name.literal_value)
            context.compile_internal(builder, _refill, types.none(_LIST, value), (view, values[2]))
        else:
            builder.store(values[2], kind.address(builder, values[0], name.literal_value))
        return context.get_dummy_value()

    return types.none(kind, name, value if is_list else types.float64), generate


def memory_maker(kind: MemoryType) -> Any:
    """A function for compiled code that reads a memory of this kind from an array of floats."""

    @intrinsic
    def memory_at(typing: Any, array: Any, start: Any) -> Any:
        return kind(array, types.intp), address_in

    return memory_at


def encoded(text: str) -> tuple[bytes, int, bool]:
    """`text` as Python stores it: the bytes, how many make a letter, and whether it is ASCII."""
    highest = max(map(ord, text), default=0)
    width = 1 if highest < 2**8 else 2 if highest < 2**16 else 4
    letters = b"".join(ord(letter).to_bytes(width, "little") for letter in text)
    return letters + bytes(4 - len(letters) % 4), width, text.isascii()


@intrinsic
def as_text(typing: Any, array: Any, start: Any, length: Any, width: Any, is_ascii: Any) -> Any:
    """A string over what `encoded` gave, with no copy."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        text = context.make_helper(builder, types.unicode_type)
        text.data = address_in(context, builder, signature, values)
        text.length, text.kind, text.is_ascii = values[2:]
        text.hash = cgutils.intp_t(-1)
        return text._getvalue()

    return types.unicode_type(array, types.intp, types.intp, types.int32, types.uint32), generate


class ConstantDict(NamedTuple):
    """Stands for a dict in a rule's globals."""

    keys: tuple[Any, ...]
    values: Any
    identity: str


class _DictType(types.Dummy):
    def __init__(self, constant: ConstantDict) -> None:
        self.constant = constant
        super().__init__(f"dict {constant.identity}")


register_model(_DictType)(models.OpaqueModel)
typeof_impl.register(ConstantDict)(lambda constant, context: _DictType(constant))
lower_constant(_DictType)(lambda context, builder, kind, constant: context.get_dummy_value())


@register_jitable
def _index_of(keys: Any, key: Any) -> int:
    for k, each in enumerate(keys):
        if each == key:
            return k
    return len(keys)


@overload(operator.getitem, strict=False)
def _look_up(table: Any, key: Any) -> Any:
    if not isinstance(table, _DictType):
        return None
    keys, values, _ = table.constant
    return lambda table, key: values[_index_of(keys, key)]


@overload(operator.contains, strict=False)
def _has(table: Any, key: Any) -> Any:
    if not isinstance(table, _DictType):
        return None
    keys = table.constant.keys
    return lambda table, key: _index_of(keys, key) < len(keys)


@overload_method(_DictType, "get", strict=False)
def _get(table: Any, key: Any, default: Any = None) -> Any:
    return lambda table, key, default=None: table[key] if key in table else default  # noqa: SIM401
