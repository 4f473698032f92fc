"""Compiled code: Numba compiles it, and it then runs without Numba.

Such code imports what it needs from this module. Python calls an `entry`, whose machine
code comes from the package or from the cache (`store`), or else from Numba (`compiler`), and is put
in memory by `loader`. Only `compiler` and `intrinsics` import Numba.

Compiled code never allocates. Callers pass NumPy arrays in, so it needs no reference counts and no
runtime library, and named tuples of arrays cost nothing in a hot loop.
"""

# ruff: noqa: F401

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

u32: Compiled = np.uint32
u64: Compiled = np.uint64
i32: Compiled = np.int32
i64: Compiled = np.int64
f32: Compiled = np.float32

# `prefetch(array, index)` starts loading `array[index]` into the cache. Any index is safe.
prefetch = Intrinsic("prefetch")
# `prefetch_to_write` does the same, and also takes the line from the other cores' caches at once.
prefetch_to_write = Intrinsic("prefetch_to_write")
# `row_of(formula, clause)` is a view of its literals, and `row_of(index, literal)` of its clauses.
# It is an intrinsic because Numba lets no function that never allocates return a new view.
row_of = Intrinsic("row_of")
# Count the set bits of a 64-bit word.
popcount = Intrinsic("popcount")
# Stop LLVM from unrolling the enclosing loop, unless it knows the number of turns. A short loop of
# varying length costs one mispredicted branch, and unrolled it costs several.
keep_rolled = Intrinsic("keep_rolled")
