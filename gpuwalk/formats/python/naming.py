"""The names of the variables of a formula that grows, by OPB files and by numbered clauses."""

import numpy as np

from gpuwalk.formats.names import NUMBERED, name_list
from gpuwalk.formula.cnf import MAX_VARIABLES, Formula, check_variables
from gpuwalk.formula.problem import NUMBERED_NAMES, Problem


class Naming:
    """The names in all files so far. `x7` is variable 7, unless another name has taken that."""

    def __init__(self, own: dict[str, int] | None = None) -> None:
        self.own = dict(own or {})  # The variables, from 1, of the names that do not tell theirs.
        self._taken = set(self.own.values())

    def names(self, variables: int) -> bytes:
        """Return `Problem.names` for so many variables."""
        if not self.own:
            return NUMBERED_NAMES
        names = _numbered_names(variables)
        for name, number in self.own.items():
            names[number - 1] = name
        return "\n".join([*names, ""]).encode()

    def renumbered(self, problem: Problem, in_use: int) -> Problem:
        """Return an OPB file in our numbers. New names get those after the variables `in_use`."""
        if problem.names is None or not (problem.names or self.own):
            return problem
        names = name_list(problem.names) or _numbered_names(problem.variables)
        numbers = np.array(self._numbers_of(names, in_use), np.uint32)
        variables = int(numbers.max(initial=0))

        def moved(rows: Formula) -> Formula:
            literals = 2 * numbers[rows.literals >> 1] - np.uint32(2) + (rows.literals & 1)
            return Formula(variables, rows.starts, literals)

        formula, constraints, objective = problem[:3]
        return problem._replace(
            formula=moved(formula),
            constraints=constraints._replace(terms=moved(constraints.terms)),
            objective=objective and objective._replace(soft=moved(objective.soft)),
        )

    def _numbers_of(self, names: list[str], in_use: int) -> list[int]:
        numbers = [self.own.get(name) or self._number_in(name) for name in names]
        last = max(in_use, max(numbers, default=0))
        check_variables(last + numbers.count(0))
        for at, name in enumerate(names):
            if not numbers[at]:
                last = numbers[at] = self.own[name] = last + 1
                self._taken.add(last)
        return numbers

    def _number_in(self, name: str) -> int:
        """Return 0 if it needs a new variable."""
        found = NUMBERED.fullmatch(name.encode())
        number = int(found[1]) if found else 0
        return 0 if number > MAX_VARIABLES or number in self._taken else number


def _numbered_names(variables: int) -> list[str]:
    return [f"x{number}" for number in range(1, variables + 1)]
