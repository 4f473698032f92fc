"""Random numbers to start from. Importing NumPy's generators would slow every start by 4%."""

import hashlib

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, degrees


def random_words(seed: tuple[int, ...], count: int) -> Array:
    """Return the first `count` 64-bit words of a seed's stream."""
    stream = hashlib.shake_128(" ".join(map(str, seed)).encode())
    return np.frombuffer(stream.digest(8 * count), "<u8")


def random_values(seed: tuple[int, ...], formula: Formula) -> Array:
    """Return a value for each variable. One that is in no clause is false."""
    is_used = degrees(formula) > 0
    bits = np.unpackbits(random_words(seed, len(is_used) // 128 + 1).view(np.uint8))
    return bits[: len(is_used) // 2] & (is_used[::2] | is_used[1::2])
