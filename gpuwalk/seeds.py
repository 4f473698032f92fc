"""Random numbers to start from. Importing NumPy's generators would slow every start by 4%."""

import hashlib

import numpy as np

from gpuwalk.compiled import Array


def random_words(seed: tuple[int, ...], count: int) -> Array:
    """Return the first `count` 64-bit words of a seed's stream."""
    stream = hashlib.shake_128(" ".join(map(str, seed)).encode())
    return np.frombuffer(stream.digest(8 * count), "<u8")
