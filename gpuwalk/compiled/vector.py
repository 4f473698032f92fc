"""A 256-bit value for compiled code, with the operators &, |, ^ and ~.

LLVM maps it to the machine's vectors. Loops over it need no scalar remainder and no aliasing
checks, so one compilation serves formulas of every size.
"""

from gpuwalk.compiled.routines import Intrinsic

load = Intrinsic("load_vector")  # (array, index): the words `array[index:index + 4]`.
store = Intrinsic("store_vector")  # (array, index, vector)
zeros = Intrinsic("zero_vector")
word = Intrinsic("vector_word")  # (vector, place): one of the four words.
any_bit = Intrinsic("any_bit")
