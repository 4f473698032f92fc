"""The C interface of an entry point, read from its annotations.

Every entry point is `int32 f(const struct arguments *, struct result *)`. The arguments are laid
out in order, named tuples field by field, in slots of 8 bytes: a number takes one, a record one for
its address, and an array one for its address and one for each dimension. Machine code cannot check
what it is given, so all is checked here.

Two kinds of argument choose between variants of the code, each compiled separately: a module, whose
functions the code calls, and an array that may have one of several element types.
"""

import ctypes
import struct
import typing
from collections.abc import Sequence
from types import ModuleType
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
Choice = ModuleType | np.dtype[Any]


class Elements:
    """As an annotation: a contiguous array, of any one of these element types."""

    def __init__(self, *types: type) -> None:
        self.dtypes = tuple(map(np.dtype, types))


class Record:
    """As an annotation: one element of a structured array, which compiled code changes in place."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.dtype = dtype


BoolArray = Annotated[Array, Elements(np.bool_)]
U8Array = Annotated[Array, Elements(np.uint8)]
U32Array = Annotated[Array, Elements(np.uint32)]
U64Array = Annotated[Array, Elements(np.uint64)]
I32Array = Annotated[Array, Elements(np.int32)]
I64Array = Annotated[Array, Elements(np.int64)]
F32Array = Annotated[Array, Elements(np.float32)]
F64Array = Annotated[Array, Elements(np.float64)]

_T = TypeVar("_T")
Rows = Annotated[_T, "rows"]  # With one more dimension; of a named tuple, each field has one more.
ReadOnly = Annotated[_T, "read-only"]  # Any other array must be writable.

# The codes of `struct` for the numbers that may be passed or returned.
_CODES: dict[type, str] = {int: "q", float: "d", bool: "?", np.uint32: "I", np.uint64: "Q"}
SLOT = 8
_view_of: Any = (ctypes.c_char * 0).from_buffer


# Each parameter's `pack` checks a value and returns its slots. If the value selects a variant of
# the code, it also appends that module or element type to `choices`.


class NumberParameter:
    def __init__(self, name: str, kind: type) -> None:
        self.name, self.dtype = name, np.dtype(_CODES[kind])
        self._slot = struct.Struct(f"{_CODES[kind]}{SLOT - self.dtype.itemsize}x")

    def pack(self, value: Any, choices: list[Choice]) -> bytes:
        try:
            return self._slot.pack(value)
        except (struct.error, TypeError, OverflowError):
            raise _mismatch(self.name, f"a number that fits {self.dtype}", value) from None


class ArrayParameter:
    def __init__(
        self, name: str, dtypes: tuple[np.dtype[Any], ...], dimensions: int, writable: bool
    ) -> None:
        self.name, self.dtypes, self.dimensions, self.writable = name, dtypes, dimensions, writable
        self._slots = struct.Struct("Q" + "q" * dimensions)

    def pack(self, value: Any, choices: list[Choice]) -> bytes:
        if not isinstance(value, np.ndarray) or value.dtype not in self.dtypes:
            raise self._mismatch(value)
        flags = value.flags
        if flags.carray:  # Contiguous, aligned and writable: there is a quicker way to its address.
            address = ctypes.addressof(_view_of(value))
        elif flags.c_contiguous and flags.aligned and not self.writable:
            address = value.ctypes.data
        else:
            raise self._mismatch(value)
        if value.ndim != self.dimensions:
            raise self._mismatch(value)
        if len(self.dtypes) > 1:
            choices.append(value.dtype)
        return self._slots.pack(address, *value.shape)

    def _mismatch(self, value: Any) -> TypeError:
        access = "writable, " if self.writable else ""
        elements = " or ".join(map(str, self.dtypes))
        wanted = f"a {access}contiguous, aligned {self.dimensions}-D array of {elements}"
        return _mismatch(self.name, wanted, value)


class RecordParameter:
    def __init__(self, name: str, dtype: np.dtype[Any]) -> None:
        self.name, self.dtype = name, dtype

    def pack(self, value: Any, choices: list[Choice]) -> bytes:
        if not (isinstance(value, np.void) and value.dtype == self.dtype and value.flags.writeable):
            raise _mismatch(self.name, "a writable record with the declared fields", value)
        return struct.pack("Q", np.frombuffer(value.data, np.uint8).ctypes.data)


class ModuleParameter:
    def __init__(self, name: str) -> None:
        self.name = name

    def pack(self, value: Any, choices: list[Choice]) -> bytes:
        if not isinstance(value, ModuleType):
            raise _mismatch(self.name, "a module", value)
        choices.append(value)
        return b""


class Packed(NamedTuple):
    """A named tuple that has been checked and packed, for any entry that declares it alike."""

    annotation: Any
    slots: bytes
    choices: list[Choice]
    value: Any  # This keeps its arrays alive, since the slots have only their addresses.


class TupleParameter:
    def __init__(self, name: str, kind: type[tuple], fields: list["Parameter"], rows: int) -> None:
        self.name, self.kind, self.fields, self.annotation = name, kind, fields, (kind, rows)

    def pack(self, value: Any, choices: list[Choice]) -> bytes:
        if isinstance(value, Packed) and value.annotation == self.annotation:
            choices += value.choices
            return value.slots
        if not isinstance(value, self.kind):
            raise _mismatch(self.name, f"a {self.kind.__name__}", value)
        return pack_all(self.fields, value, choices)


Parameter = NumberParameter | ArrayParameter | RecordParameter | ModuleParameter | TupleParameter


def pack_all(parameters: list[Parameter], values: Sequence[Any], choices: list[Choice]) -> bytes:
    """Pack each value for its parameter. There may be fewer values than parameters."""
    slots = b""
    for place, value in enumerate(values):
        slots += parameters[place].pack(value, choices)
    return slots


class Interface:
    """The parameters and the result of an annotated function."""

    def __init__(self, function: Any) -> None:
        annotations = dict(function.__annotations__)
        result = annotations.pop("return")
        self.parameters = [
            _parameter(f"{function.__name__}: {name}", kind) for name, kind in annotations.items()
        ]
        self.returns_tuple = typing.get_origin(result) is tuple
        kinds = () if result is None else typing.get_args(result) or (result,)
        self.result_codes = "".join(_CODES[kind] for kind in kinds)
        self.result = struct.Struct(self.result_codes + "0q")  # Padded as C pads it.
        self.new_result = ctypes.c_char * self.result.size

    def unpack_result(self, memory: Any) -> Any:
        numbers = self.result.unpack_from(memory)
        if self.returns_tuple:
            return numbers
        return numbers[0] if numbers else None


def _parameter(name: str, annotation: Any, rows: int = 0) -> Parameter:
    kind, marks = annotation, []
    if typing.get_origin(annotation) is Annotated:
        kind, marks = annotation.__origin__, list(annotation.__metadata__)
    rows += marks.count("rows")
    writable = "read-only" not in marks
    for mark in marks:
        if isinstance(mark, Elements):
            return ArrayParameter(name, mark.dtypes, 1 + rows, writable)
        if isinstance(mark, Record) and rows:
            return ArrayParameter(name, (mark.dtype,), rows, writable)
        if isinstance(mark, Record):
            return RecordParameter(name, mark.dtype)
    if kind is ModuleType:
        return ModuleParameter(name)
    if kind in _CODES:
        return NumberParameter(name, kind)
    if hasattr(kind, "_fields"):
        fields = kind.__annotations__.items()
        return TupleParameter(
            name, kind, [_parameter(f"{name}.{n}", k, rows) for n, k in fields], rows
        )
    raise TypeError(f"{name} needs an annotation with its exact type, such as U32Array")


def _mismatch(name: str, wanted: str, value: Any) -> TypeError:
    found = type(value).__name__
    if isinstance(value, np.ndarray):
        access = "" if value.flags.writeable else "read-only "
        found = f"a {access}array of {value.dtype}, shape {value.shape}, strides {value.strides}"
    return TypeError(f"{name} must be {wanted}, not {found}")
