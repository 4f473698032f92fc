"""Hashing many numbers at once."""

import numpy as np

from gpuwalk.compiled import Array


def mixed(words: Array) -> Array:
    """Return a well-stirred 64-bit word for each (SplitMix64's mixer)."""
    words = words.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ words >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ words >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return words ^ words >> np.uint64(31)
