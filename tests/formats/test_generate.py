import numpy as np
import pytest

from gpuwalk.errors import OptionError
from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.generate import random_formula
from gpuwalk.formats.write import dimacs_text, value_lines
from tests.helpers import is_satisfiable, models_in, signed_rows


def test_clauses_have_distinct_variables_that_are_evenly_spread():
    formula = random_formula(6, 6000, 4, seed=1)
    assert all(len({abs(x) for x in clause}) == 4 for clause in signed_rows(formula))
    assert np.allclose(np.bincount(formula.literals), 2000, rtol=0.08)


def test_the_seed_decides_the_formula():
    first, again, other = (signed_rows(random_formula(30, 90, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_only_the_planted_formula_survives_a_high_ratio():
    assert is_satisfiable(signed_rows(random_formula(40, 800, planted=True)))
    assert not is_satisfiable(signed_rows(random_formula(40, 800)))


def test_a_clause_cannot_be_longer_than_the_variables_allow():
    with pytest.raises(OptionError, match="3 distinct variables out of 2"):
        random_formula(2, 1)


def test_a_written_formula_reads_back(tmp_path):
    formula = random_formula(100_000, 300_000)
    (tmp_path / "f").write_bytes(b"".join(dimacs_text(formula)))
    assert np.array_equal(read_dimacs(tmp_path / "f").formula.literals, formula.literals)


def test_value_lines_are_short_and_complete():
    model = np.arange(1, 300_001) * np.resize([1, -1, -1], 300_000)
    text = b"".join(value_lines(model)).decode()
    assert models_in(text) == [model.tolist()]
    assert max(map(len, text.splitlines())) <= 80
