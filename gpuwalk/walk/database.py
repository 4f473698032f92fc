"""The clause database: the formula, the fixed variables, and a bounded set of learned clauses."""

import functools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np

from gpuwalk.compiled import Array, U8Array, U32Array, entry, u32
from gpuwalk.formula.cnf import UNSET, Formula, from_lengths, join
from gpuwalk.walk.state import NONE, Shape, Tables, build_lookup


@dataclass
class Learned:
    literals: tuple[int, ...]
    source: int
    last_use: int  # A version of the database.
    used_by_others: bool = False

    @functools.cached_property
    def packed(self) -> bytes:
        return np.array(self.literals, np.uint32).tobytes()


class Database:
    """Each change makes a new version, which a swarm takes up before its next slice.

    The clauses of the formula keep their numbers for good; learned clauses follow them.
    """

    def __init__(
        self,
        formula: Formula,
        budget: int = 0,
        longest_learned: int = 0,
        private: bool = False,
        hints: Array | None = None,
    ) -> None:
        self.formula = formula
        self.budget = budget
        self.longest_learned = longest_learned
        self.private = private
        self.fixed = np.full(formula.variables, UNSET, np.uint8)
        self.hints = self.fixed.copy() if hints is None else hints
        self.version = 1
        self.counts: Counter[str] = Counter()
        self.refuted = False  # The fixed variables falsify a clause.
        self._learned: dict[tuple[int, ...], Learned] = {}
        self._shortened = formula
        self._rebuild()

    def __len__(self) -> int:
        return len(self._learned)

    def publish(self, clauses: Iterable[tuple[Sequence[int], int]]) -> None:
        """Add implied clauses, each with the walker that it came from. Duplicates are dropped."""
        published, units = self.counts["published"], self.counts["units"]
        for clause, source in clauses:
            self._add(clause, source)
        if self.counts["published"] == published:
            return
        if self.counts["units"] > units:
            self._shorten()
        surplus = len(self._learned) - self.budget
        if surplus > 0:
            for idle in sorted(self._learned.values(), key=attrgetter("last_use"))[:surplus]:
                del self._learned[self._key(idle.literals, idle.source)]
            self.counts["evicted"] += surplus
        self.version += 1
        self._rebuild()

    def entries(self) -> list[Learned]:
        """Return the learned clauses in the order of the current version."""
        return list(self._learned.values())

    def note_use(self, entries: list[Learned], used: Array) -> None:
        """Take a swarm's `Tables.used` for the version that had these entries."""
        flags = used.reshape(-1, 2)
        for number in np.flatnonzero(flags.any(axis=1)).tolist():
            learned = entries[number]
            learned.last_use = self.version + 1
            if flags[number, 1] and not learned.used_by_others:
                learned.used_by_others = True
                self.counts["used_by_others"] += 1
                self.counts["used_from_other_ranks"] += learned.source == NONE

    def tables(self, shape: Shape) -> Tables:
        planes = shape.layout == "planes"
        if planes not in self._lookups:
            self._lookups[planes] = build_lookup(self.clauses, self.fixed, planes)
        return Tables(
            starts=self.clauses.starts,
            literals=self.clauses.literals,
            fixed=self.fixed.copy(),
            hints=self.hints,
            sources=np.array([learned.source for learned in self._learned.values()], np.uint32),
            used=np.zeros(2 * len(self._learned), np.uint8),
            version=u32(self.version),
            variables=u32(self.formula.variables),
            clauses=u32(self.clauses.clauses),
            first_learned=u32(self.formula.clauses),
            private=u32(self.private),
            room=u32(shape.room),
            ahead=u32(shape.ahead),
            shift=u32(shape.shift),
            **self._lookups[planes],
        )

    def _open_literals(self, clause: Sequence[int]) -> tuple[int, ...] | None:
        """Return the literals that are not fixed, or None if a fixed one is true."""
        if not self.counts["units"]:
            return tuple(sorted(clause))
        values = [self.fixed.item(literal >> 1) ^ (literal & 1) for literal in clause]
        if 1 in values:
            return None
        return tuple(sorted(x for x, value in zip(clause, values, strict=True) if value))

    def _key(self, literals: tuple[int, ...], source: int) -> tuple[int, ...]:
        return (*literals, source) if self.private else literals

    def _add(self, clause: Sequence[int], source: int) -> None:
        literals = self._open_literals(clause)
        if literals is None or len(literals) > self.longest_learned:
            return
        if not literals:
            self.refuted = True
        elif len(literals) == 1 and not self.private:
            self.fixed[literals[0] >> 1] = 1 ^ (literals[0] & 1)
            self.counts["units"] += 1
            self.counts["published"] += 1
        elif (key := self._key(literals, source)) not in self._learned:
            self._learned[key] = Learned(literals, source, self.version + 1)
            self.counts["published"] += 1

    def _shorten(self) -> None:
        """Take the fixed variables out of every clause, so that no rule can pick one."""
        old = self._shortened
        starts, literals = np.empty_like(old.starts), np.empty_like(old.literals)
        self.refuted |= _shorten(old, self.fixed, starts, literals) != NONE
        self._shortened = Formula(old.variables, starts, literals[: starts[-1]])
        entries, self._learned = self._learned.values(), {}
        for learned in entries:
            rest = self._open_literals(learned.literals)
            self.refuted |= rest == ()
            if rest:
                same = rest == learned.literals
                self._learned[rest] = learned if same else replace(learned, literals=rest)

    def _rebuild(self) -> None:
        entries = self.entries()
        literals = np.frombuffer(bytearray().join([each.packed for each in entries]), np.uint32)
        lengths = [len(each.literals) for each in entries]
        self.learned = from_lengths(self.formula.variables, lengths, literals)
        self.clauses = join(self._shortened, self.learned)
        self._lookups: dict[bool, dict[str, Any]] = {}


@entry
def _shorten(formula: Formula, fixed: U8Array, starts: U32Array, literals: U32Array) -> int:
    """A satisfied clause keeps just its true literal. Return an emptied clause, or NONE."""
    size = starts[0] = 0
    emptied = NONE
    for clause in range(len(formula.starts) - 1):
        first = size
        for at in range(formula.starts[clause], formula.starts[clause + 1]):
            literal = formula.literals[at]
            value = fixed[literal >> 1] ^ (literal & 1)
            if value == 1:
                literals[first] = literal
                size = first + 1
                break
            literals[size] = literal
            size += value != 0
        if size == first:
            emptied = clause
        starts[clause + 1] = size
    return emptied
