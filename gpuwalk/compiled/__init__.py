"""Compiled code: Numba compiles it, and it then runs without Numba.

This module has the names that such code is written with. Python calls an `entry`, whose machine
code comes from the package or from the cache (`store`), or else from Numba (`compiler`), and is put
in memory by `loader`. Only `compiler` and `intrinsics` import Numba.

Compiled code never allocates. Callers pass NumPy arrays in, so it needs no reference counts and no
runtime library, and named tuples of arrays cost nothing in a hot loop.
"""

import numpy as np

from gpuwalk.compiled.entries import entry
from gpuwalk.compiled.interface import (
    Array,
    BoolArray,
    Elements,
    F32Array,
    F64Array,
    I32Array,
    I64Array,
    ReadOnly,
    Record,
    Rows,
    U8Array,
    U32Array,
    U64Array,
)
from gpuwalk.compiled.routines import Compiled, Intrinsic, inline, routine

__all__ = [
    "Array",
    "BoolArray",
    "Compiled",
    "Elements",
    "F32Array",
    "F64Array",
    "I32Array",
    "I64Array",
    "ReadOnly",
    "Record",
    "Rows",
    "U8Array",
    "U32Array",
    "U64Array",
    "entry",
    "f32",
    "i32",
    "i64",
    "inline",
    "keep_rolled",
    "popcount",
    "prefetch",
    "prefetch_to_write",
    "routine",
    "row_of",
    "u32",
    "u64",
]

u32: Compiled = np.uint32
u64: Compiled = np.uint64
i32: Compiled = np.int32
i64: Compiled = np.int64
f32: Compiled = np.float32

# `prefetch(array, index)` starts loading `array[index]` into the cache. Any index is safe.
prefetch = Intrinsic("prefetch")
# The same, and take the line from the other cores' caches at once.
prefetch_to_write = Intrinsic("prefetch_to_write")
# `row_of(formula, clause)` is a view of its literals, and `row_of(index, literal)` of its clauses.
# No function can do that, because one that never allocates may return no new array.
row_of = Intrinsic("row_of")
# Count the set bits of a 64-bit word.
popcount = Intrinsic("popcount")
# Stop LLVM from unrolling the enclosing loop, unless it knows the number of turns. A short loop of
# varying length costs one mispredicted branch, and unrolled it costs several.
keep_rolled = Intrinsic("keep_rolled")
