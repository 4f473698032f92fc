import itertools

import numpy as np
import pytest

from gpuwalk import at_most
from gpuwalk.formats.dimacs.wcnf import read_wcnf
from gpuwalk.formats.python.weighted import weighted_from
from gpuwalk.simplify.scaling import Scaling

FILES = {
    "a.wcnf": "p wcnf+ 3 5 99\n99 1 2 0\n99 1 2 3 <= 2\n2 -1 0\n-3 -2 0\n0.5 -3 0\n",
    "a.opb": "* c\nmin: +2 x1 -3 x2 +0.5 x3;\n+1 x1 +1 x2 >= 1;\n+1 x1 +1 x2 +1 x3 <= 2;\n",
}


@pytest.mark.parametrize("source", [*FILES, "python"])
def test_every_source_gives_the_same_problem_and_scaling_keeps_its_costs(tmp_path, source):
    if source == "python":
        problem = weighted_from([[1, 2], at_most(2, [1, 2, 3])], [[-1], [-2], [-3]], [2, -3, 0.5])
    else:
        (tmp_path / source).write_text(FILES[source])
        problem = read_wcnf(tmp_path / source, warn=pytest.fail)
    scaling = Scaling(problem)
    for a, b, c in itertools.product((0, 1), repeat=3):
        values = np.array([a, b, c], np.uint8)
        expected = 2 * a - 3 * b + 0.5 * c if a + b and a + b + c <= 2 else None
        scaled = scaling.problem.cost(scaling.own_values(values))
        assert problem.cost(values) == expected
        assert expected == (None if scaled is None else scaling.given_bound(scaled))
