from fractions import Fraction

import numpy as np
import pytest

from gpuwalk.formula.decimals import decimals_of


@pytest.mark.parametrize("kind", [np.float64, np.float32, np.float16])
def test_each_float_is_the_decimal_that_it_prints_as(kind):
    rng, powers = np.random.default_rng(1), 10.0 ** np.arange(-30, 15)
    floats = np.concatenate(
        [
            rng.normal(size=3000),
            rng.normal(size=1000).round(2),
            rng.random(1000) * 10.0 ** rng.integers(-320, 15, 1000),
            rng.integers(2**52, size=2000) / 2.0 ** rng.integers(30, size=2000),  # With ties.
            2.0 ** np.arange(-1074, 53),
            *(np.nextafter(powers, towards) for towards in (0, powers, np.inf)),
        ]
    )
    floats = floats[np.abs(floats) < min(float(np.finfo(kind).max), 2**52)].astype(kind)
    digits, places = (each.tolist() for each in decimals_of(floats))
    found = [Fraction(x, 10**count) for x, count in zip(digits, places, strict=True)]
    assert found == [Fraction(str(x)) if x % 1 else int(x) for x in floats]
