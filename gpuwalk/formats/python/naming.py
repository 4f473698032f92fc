"""The names of the variables of a formula that grows, by OPB files and by numbered clauses."""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formats.notation import NUMBERED, Notation
from gpuwalk.formula.cnf import MAX_VARIABLES, Formula, check_variables
from gpuwalk.formula.instance import Instance


class Naming:
    """A name is one variable in every file. `x7` is variable 7, unless another name has that."""

    def __init__(self, own: dict[str, int] | None = None) -> None:
        self.own = dict(own or {})  # The variables, from 1, of the names that do not tell theirs.
        self._taken = set(self.own.values())

    def notation(self, variables: int, sign: int = 1) -> Notation:
        if not self.own:
            return Notation(variables, None, sign)
        names = _numbered_names(variables)
        for name, number in self.own.items():
            names[number - 1] = name
        return Notation(variables, "\n".join([*names, ""]).encode(), sign)

    def renumbered(self, instance: Instance, in_use: int) -> Instance:
        """Return an OPB file in our numbers. New names get those after the variables `in_use`."""
        notation, formula, constraints = instance.notation, instance.formula, instance.constraints
        assert notation is not None
        if notation.spelled is None and not self.own:
            return instance
        names = notation.names or _numbered_names(notation.variables)
        numbers = np.array(self._numbers_of(names, in_use), np.uint32)
        variables = int(numbers.max(initial=0))

        def moved(literals: Array) -> Array:
            return 2 * numbers[literals >> 1] - np.uint32(2) + (literals & 1)

        if not isinstance(formula, Formula):
            soft = Formula(variables, formula.soft.starts, moved(formula.soft.literals))
            formula = formula._replace(hard=formula.hard._replace(variables=variables), soft=soft)
        constraints = constraints.over(moved(constraints.terms.literals), variables)
        return Instance(
            formula._replace(variables=variables), constraints, instance.lines, notation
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
