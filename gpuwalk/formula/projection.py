"""Projection: the variables in which listed models must differ, and the clause that sees to it."""

import re
from collections.abc import Callable

import numpy as np

from gpuwalk.compiled import Array, I32Array, U8Array, U32Array, entry, i64
from gpuwalk.errors import InputError
from gpuwalk.formula.cnf import Formula
from gpuwalk.formula.text import Source, name_of

_LINE = re.compile(rb"\n[ \t]*c[ \t]+(?:ind|p[ \t]+show)[ \t]+(-?\d[-\d \t]*)(?=\n|\Z)", re.I)


class ProjectionLines:
    """Gathers the `c ind` and `c p show` lines from the blocks of a file's text."""

    def __init__(self, source: Source) -> None:
        self._name = name_of(source)
        self._lines: list[bytes] = []
        self._unfinished = b"\n"  # What the next block continues, if that can matter.

    def feed(self, block: bytes) -> None:
        text = self._unfinished + block
        self._unfinished = b"\n" if text.endswith(b"\n") else b""
        for line in _LINE.finditer(text):
            if line.end() == len(text):
                self._unfinished = line[0]
            else:
                self._lines.append(line[1])

    def variables(self) -> Array:
        if not self._lines:
            raise InputError(f"{self._name}: there is no 'c ind' or 'c p show' line to project on")
        words = b" ".join(self._lines).split()
        for word in words:
            if not word.isdigit() or len(word) > 9:
                raise InputError(
                    f"{self._name}: '{word[:40].decode()}' in the projection is no variable"
                )
        numbers = np.array(words, np.int32)
        return numbers[numbers != 0]

    def warn_if_unused(self, warn: Callable[[str], None], option: str) -> None:
        if self._lines:
            warn(
                f"{self._name}: the projection of its 'c ind' or 'c p show' lines is not applied "
                f"without {option}, so models may differ only in other variables"
            )


def checked_projection(variables: Array, count: int) -> Array:
    """Return our numbers for DIMACS variables, each once and in their order."""
    wrong = variables[(variables < 1) | (variables > count)]
    if len(wrong):
        raise InputError(f"the projection has {wrong[0]}, but the variables go from 1 to {count}")
    return np.array(list(dict.fromkeys(variables.tolist())), np.uint32) - np.uint32(1)


def blocking_clause(model: Array, variables: Array | None) -> tuple[Formula, Array]:
    """Return the clause that rules out a model's values of some variables, or of all.

    With it come those values, as signed literals.
    """
    variables = np.arange(len(model), dtype=np.uint32) if variables is None else variables
    clause, signed = np.empty(len(variables), np.uint32), np.empty(len(variables), np.int32)
    _write_blocking(model, variables, clause, signed)
    return Formula(len(model), np.array((0, len(clause)), np.uint32), clause), signed


@entry
def _write_blocking(
    model: U8Array, variables: U32Array, clause: U32Array, signed: I32Array
) -> None:
    for at in range(len(variables)):
        variable, value = i64(variables[at]), i64(model[variables[at]])
        clause[at] = 2 * variable + value
        signed[at] = (variable + 1) * (2 * value - 1)
