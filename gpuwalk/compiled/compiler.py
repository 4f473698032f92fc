"""Numba as a compiler: from an entry point to an object file that needs nothing of Numba.

This file and `intrinsics.py` use private parts of Numba, so pyproject.toml bounds its version.
"""

import contextlib
import functools
import hashlib
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir
from numba.core import types
from numba.core.compiler import Flags, compile_extra
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import typeof_impl

from gpuwalk.compiled import interface, intrinsics
from gpuwalk.compiled.loader import SYMBOL_LENGTH, Target
from gpuwalk.compiled.routines import Compiled, Intrinsic, Routine

_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_SLOT = ir.IntType(8 * interface.SLOT)


def compile_variant(
    function: Compiled,
    declared: interface.Interface,
    chosen: Iterable[interface.Choice],
    targets: list[Target],
) -> list[bytes]:
    """Return the code for each target, as `loader.load` takes it."""
    choices = iter(chosen)
    parameters = [_numba_type(parameter, choices) for parameter in declared.parameters]
    with global_compiler_lock, _jit_enabled():
        body = _optimised(function, parameters, _result_type(declared))
        # Not as text: LLVM 15 cuts Numba's long labels short as it parses them, and mixes them up.
        bitcode = body.library._final_module.as_bitcode()
        # All loaded code shares one table of names, so a function is named after what it does.
        symbol = f"gpuwalk_{hashlib.sha256(bitcode).hexdigest()}"[:SYMBOL_LENGTH]
        module = llvm.parse_assembly(str(_c_function(body, symbol)))
        module.link_in(llvm.parse_bitcode(bitcode))
    _make_self_contained(module, symbol)
    module.verify()
    return [symbol.encode() + target.machine().emit_object(module.clone()) for target in targets]


def _optimised(function: Compiled, parameters: list[Any], result: Any) -> Any:
    """Have Numba link and optimise a function, and stop it before it makes machine code.

    That last step would take time, and rewrite the module for Numba's own target.
    """
    flags = Flags()
    cpu_target.options.parse_as_flags(flags, {"nopython": True, **_OPTIONS})
    flags.no_compile = True
    contexts = cpu_target.typing_context, cpu_target.target_context
    body = compile_extra(*contexts, function, tuple(parameters), result, flags, locals={})
    body.library._finalize_final_module = lambda: None
    body.library.finalize()
    return body


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """Override NUMBA_DISABLE_JIT. It is meant for the user's code; ours cannot run as Python."""
    disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = disabled


@typeof_impl.register(Routine)
def _type_of_routine(routine: Routine, _: object) -> Any:
    return numba.typeof(_dispatcher(routine.function, routine.inlined))


@typeof_impl.register(Intrinsic)
def _type_of_intrinsic(intrinsic: Intrinsic, _: object) -> Any:
    return cpu_target.typing_context.resolve_value_type(getattr(intrinsics, intrinsic.name))


@functools.cache
def _dispatcher(function: Compiled, inlined: bool) -> Any:
    return numba.njit(forceinline=inlined, **_OPTIONS)(function)


def _numba_type(parameter: interface.Parameter, choices: Iterator[Any]) -> Any:
    if isinstance(parameter, interface.ModuleParameter):
        return types.Module(next(choices))
    if isinstance(parameter, interface.TupleParameter):
        fields = [_numba_type(field, choices) for field in parameter.fields]
        return types.BaseTuple.from_types(fields, parameter.kind)
    if isinstance(parameter, interface.ArrayParameter):
        dtype = next(choices) if len(parameter.dtypes) > 1 else parameter.dtypes[0]
        element = numba.from_dtype(dtype)
        return types.Array(element, parameter.dimensions, "C", readonly=not parameter.writable)
    return numba.from_dtype(parameter.dtype)


def _result_type(declared: interface.Interface) -> Any:
    numbers = [numba.from_dtype(np.dtype(code)) for code in declared.result_codes]
    if declared.returns_tuple:
        return types.BaseTuple.from_types(numbers)
    return numbers[0] if numbers else types.none


def _c_function(body: Any, symbol: str) -> Any:
    """Return a module whose function takes the frame apart, calls the body and keeps its result."""
    context, signature = body.target_context, body.signature
    module = context.create_module(symbol)
    kind = ir.FunctionType(ir.IntType(32), [_SLOT.as_pointer(), _SLOT.as_pointer()])
    function = ir.Function(module, kind, symbol)
    frame, result = function.args
    builder = ir.IRBuilder(function.append_basic_block())
    slots = (builder.gep(frame, [_SLOT(place)]) for place in itertools.count())
    arguments = [_unpack(context, builder, kind, slots) for kind in signature.args]
    callee = context.declare_function(module, body.fndesc)
    status, value = context.call_conv.call_function(
        builder, callee, signature.return_type, signature.args, arguments
    )
    if signature.return_type != types.none:
        stored = context.get_value_as_data(builder, signature.return_type, value)
        builder.store(stored, builder.bitcast(result, stored.type.as_pointer()), align=1)
    builder.ret(builder.zext(status.is_error, ir.IntType(32)))
    return module


def _unpack(context: Any, builder: Any, kind: Any, slots: Iterator[Any]) -> Any:
    """Emit the loads that undo `pack` in interface.py."""

    def take(llvm_type: Any) -> Any:
        return builder.load(builder.bitcast(next(slots), llvm_type.as_pointer()), align=1)

    if isinstance(kind, types.Module):
        return context.get_dummy_value()
    if isinstance(kind, types.BaseTuple):
        fields = [_unpack(context, builder, field, slots) for field in kind]
        return context.make_tuple(builder, kind, fields)
    if isinstance(kind, types.Record):
        return take(context.get_value_type(kind))
    if not isinstance(kind, types.Array):
        return context.get_data_as_value(builder, kind, take(context.get_data_type(kind)))
    element = context.get_data_type(kind.dtype)
    data, shape = take(element.as_pointer()), [take(_SLOT) for _ in range(kind.ndim)]
    strides = [_SLOT(context.get_abi_sizeof(element))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(length, strides[0]))
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


def _make_self_contained(module: Any, public: str) -> None:
    """Make all other symbols private, and refuse calls to a runtime, which would abort loading."""
    for symbol in (*module.functions, *module.global_variables):
        if symbol.name == public or symbol.name.startswith("llvm."):
            continue
        if symbol.is_declaration:
            raise TypeError(f"compiled code needs {symbol.name}; it must not allocate or print")
        symbol.linkage = "private"
