"""The LLVM instructions of each `Intrinsic`. What each does is said where it is declared."""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, config, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gpuwalk.compiled.routines import Compiled


def _element_pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """Emit the address of `array[index]`, for use inside an intrinsic."""
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


def _prefetcher(write: bool) -> Compiled:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _element_pointer(context, builder, signature.args[0], *arguments)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        pointer = builder.bitcast(pointer, kind.args[0])
        builder.call(function, [pointer, word(int(write)), word(3), word(1)])
        return context.get_dummy_value()

    return intrinsic(lambda _, array, index: (types.void(array, types.int64), generate))


prefetch = _prefetcher(write=False)
prefetch_to_write = _prefetcher(write=True)


@intrinsic
def popcount(typing_context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, _, args: builder.ctpop(args[0])


@intrinsic
def keep_rolled(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
        builder.call(nothing, [], attrs=("convergent", "nounwind"))
        return context.get_dummy_value()

    return types.void(), generate


_WORDS = ir.VectorType(ir.IntType(64), 4)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("gpuwalk.Vector")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORDS)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    if config.BOUNDSCHECK:
        length = context.make_array(kind)(context, builder, array).nitems
        cgutils.do_boundscheck(context, builder, builder.add(index, index.type(3)), length)
    pointer = _element_pointer(context, builder, kind, array, index)
    return builder.bitcast(pointer, _WORDS.as_pointer())


@intrinsic
def load_vector(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=8)

    return _VECTOR(array, types.int64), generate


@intrinsic
def store_vector(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, _VECTOR), generate


@intrinsic
def zero_vector(typing_context: Any) -> Any:
    return _VECTOR(), lambda *_: ir.Constant(_WORDS, None)


@intrinsic
def vector_word(typing_context: Any, value: Any, place: Any) -> Any:
    return types.uint64(_VECTOR, types.int64), lambda c, builder, s, a: builder.extract_element(*a)


@intrinsic
def any_bit(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = builder.bitcast(arguments[0], ir.IntType(256))
        return builder.icmp_unsigned("!=", whole, whole.type(0))

    return types.boolean(_VECTOR), generate


def _define(function: Any, instruction: str) -> None:
    type_callable(function)(lambda _: lambda a, b: _VECTOR if a == b == _VECTOR else None)
    lower_builtin(function, _VectorType, _VectorType)(
        lambda context, builder, _, arguments: getattr(builder, instruction)(*arguments)
    )


_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
type_callable(operator.invert)(lambda _: lambda value: _VECTOR if value == _VECTOR else None)
lower_builtin(operator.invert, _VectorType)(
    lambda context, builder, _, arguments: builder.xor(arguments[0], _WORDS([-1] * 4))
)


@intrinsic
def row_of(_: Any, table: Any, number: Any) -> Any:
    starts_type, items_type = table[-2], table[-1]

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        def call(function: Any, signature: Any, *values: Any) -> Any:
            return context.get_function(function, signature)(builder, values)

        def start_of(place: Any) -> Any:
            start = call(
                operator.getitem, starts_type.dtype(starts_type, types.uintp), starts, place
            )
            return context.cast(builder, start, starts_type.dtype, types.intp)

        starts, items = (builder.extract_value(arguments[0], len(table) - x) for x in (2, 1))
        place = context.cast(builder, arguments[1], number, types.uintp)
        ends = start_of(place), start_of(builder.add(place, place.type(1)))
        span = call(slice, types.slice2_type(types.intp, types.intp), *ends)
        return call(operator.getitem, items_type(items_type, types.slice2_type), items, span)

    return items_type(table, number), generate
