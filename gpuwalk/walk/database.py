"""The clause database: the formula, the fixed variables, and a bounded set of learned clauses."""

import functools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from gpuwalk.compiled import Array, U8Array, U32Array, entry, u32
from gpuwalk.formula.cnf import NO_LITERALS, UNSET, Formula, from_lengths, join, select
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints
from gpuwalk.formula.growing import padded
from gpuwalk.formula.index import Index
from gpuwalk.formula.neighbours import words_for
from gpuwalk.walk.lookups import Lookups
from gpuwalk.walk.rows import NO_ROWS, global_ones_first, open_terms
from gpuwalk.walk.rules import base_weights_for
from gpuwalk.walk.state import NONE, Shape, Tables, mask_words

NO_COSTS = np.zeros(0, np.uint64)


@dataclass
class Learned:
    literals: tuple[int, ...]
    source: int  # The walker that it came from, or NONE.
    last_use: int  # A version of the database.
    used_by_others: bool = False

    @functools.cached_property
    def packed(self) -> bytes:
        return np.array(self.literals, np.uint32).tobytes()


class Database:
    """The clauses that walkers see. Each change makes a version, which a swarm takes up later.

    The clauses of the formula keep their numbers for good; learned clauses follow them. Learned
    units fix their variables for good, and assumptions fix theirs until the next `pose`.

    If the fixed variables falsify a clause or rule out a constraint, `core` has the assumptions
    that are to blame, perhaps none. No swarm may then take the version up.
    """

    def __init__(
        self,
        formula: Formula,
        budget: int = 0,
        longest_learned: int = 0,
        private: bool = False,
        hints: Array | None = None,
        assumptions: Array = NO_LITERALS,
        costs: Array = NO_COSTS,
        constraints: Constraints = NO_CONSTRAINTS,
    ) -> None:
        """`costs` has the weights of the formula's last clauses, which are then soft.

        A learned unit then stays a clause, because fixing its variable could empty a soft one.
        """
        self._costs, self._base_weights = costs, base_weights_for(costs)
        self._constraints, self._global_rows = global_ones_first(constraints, formula.variables)
        self._open_constraints = self._constraints
        self.budget = budget
        self.longest_learned = longest_learned
        self.private = private
        self.version = 0
        self.counts: dict[str, int] = Counter()
        self._units = np.zeros(0, np.uint8)  # By variable: its value in every model, or UNSET.
        self._has_units = False
        self._learned: dict[tuple[int, ...], Learned] = {}
        self._lookups = Lookups()
        self.pose(formula, assumptions, hints)

    def __len__(self) -> int:
        return len(self._learned)

    def pose(self, formula: Formula, assumptions: Array, hints: Array | None) -> None:
        """Set a new formula, assumptions and hints. The formula must start with the last one."""
        self.formula = self._shortened = formula
        self.hints = np.full(formula.variables, UNSET, np.uint8) if hints is None else hints
        self.core: Array | None = None
        self._assumptions = assumptions
        self._units = padded(self._units, formula.variables, UNSET)
        if self._has_units:
            self._shorten_by_units()
        self._rebuild()

    def suggest(self, hints: Array) -> None:
        """Change only the hints, which are the values that walkers start from."""
        self.hints = hints
        self.version += 1

    def inherit(self, older: "Database") -> None:
        """Copy the learned units and clauses of an older database, without its record of use."""
        variables = np.flatnonzero(older._units != UNSET)
        units = 2 * variables + 1 - older._units[variables]
        self.publish(
            [([unit], NONE) for unit in units.tolist()]
            + [(learned.literals, learned.source) for learned in older.entries()]
        )
        self.counts.clear()

    def publish(self, clauses: Iterable[tuple[Sequence[int], int]]) -> None:
        """Add implied clauses, each with the walker that it came from. Duplicates are dropped."""
        published, units = self.counts["published"], self.counts["units"]
        for clause, source in clauses:
            self._add(clause, source)
        if self.counts["published"] == published:
            return
        if self.counts["units"] > units:
            self._shorten_by_units()
        surplus = len(self._learned) - self.budget
        if surplus > 0:
            for idle in sorted(self._learned.values(), key=attrgetter("last_use"))[:surplus]:
                del self._learned[self._key(idle.literals, idle.source)]
            self.counts["evicted"] += surplus
        self._rebuild()

    def entries(self) -> list[Learned]:
        """Return the learned clauses in the order of the current version."""
        return list(self._learned.values())

    def note_use(self, entries: list[Learned], used: Array) -> None:
        """Record which learned clauses a swarm drew. `used` is its `Tables.used` for `entries`."""
        flags = used.reshape(-1, 2)
        for number in np.flatnonzero(flags.any(axis=1)).tolist():
            learned = entries[number]
            learned.last_use = self.version + 1
            if flags[number, 1] and not learned.used_by_others:
                learned.used_by_others = True
                self.counts["used_by_others"] += 1
                self.counts["used_from_other_ranks"] += learned.source == NONE

    def tables(self, shape: Shape) -> Tables:
        """Return this version in a shape's layout. Its spare variables are in no clause."""
        planes, fixed = shape.layout == "planes", padded(self.fixed, shape.variables, UNSET)
        clauses = self.clauses._replace(variables=shape.variables)
        index, masks = Index(NO_LITERALS, NO_LITERALS), np.zeros(0, np.uint64)
        words, rows = mask_words(clauses.clauses), NO_ROWS
        first_learned = self._constraints.size + self.formula.clauses
        first_soft = first_learned - len(self._costs)
        if shape.layout == "slack":
            linear = self._open_constraints, self._global_rows
            clauses, index, rows = self._lookups.rows(*linear, clauses, first_soft, self._costs)
        elif planes:
            masks = self._lookups.masks(self.version, clauses)
        elif shape.layout == "wide":
            words = words_for(shape.mean_length)
            index = Index(*self._lookups.neighbours(self.version, clauses, words)[:2])
        else:
            index = self._lookups.index(self.version, clauses, self.formula.clauses, fixed)
        is_even = self._longest == self._shortest and not self._constraints.size
        return Tables(
            starts=clauses.starts,
            literals=clauses.literals,
            fixed=fixed,
            hints=padded(self.hints, shape.variables, UNSET),
            sources=self._sources,
            used=np.zeros(2 * len(self._learned), np.uint8),
            costs=self._costs,
            base_weights=self._base_weights,
            version=u32(self.version),
            variables=u32(shape.variables),
            clauses=u32(clauses.clauses),
            first_soft=u32(first_soft),
            first_learned=u32(first_learned),
            private=u32(self.private),
            room=u32(shape.room),
            ahead=u32(shape.ahead),
            shift=u32(shape.shift),
            occurrence_starts=index.starts,
            occurrences=index.clauses,
            masks=masks,
            width=u32(self._longest if is_even else 0),
            words=u32(words),
            planes=u32(2 if self._longest <= 3 else 3),
            rows=rows,
        )

    def _open_literals(self, clause: Sequence[int]) -> tuple[int, ...] | None:
        """Return the literals that no unit falsifies, or None if one satisfies the clause."""
        if not self._has_units:
            return tuple(sorted(clause))
        values = [self._units.item(literal >> 1) ^ (literal & 1) for literal in clause]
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
            self.core = NO_LITERALS
        elif len(literals) == 1 and not self.private and not len(self._costs):
            self._units[literals[0] >> 1], self._has_units = 1 ^ (literals[0] & 1), True
            self.counts["units"] += 1
            self.counts["published"] += 1
        elif (key := self._key(literals, source)) not in self._learned:
            self._learned[key] = Learned(literals, source, self.version + 1)
            self.counts["published"] += 1

    def _shorten_by_units(self) -> None:
        """Take the units' variables out of every clause, so that no rule can pick one."""
        self._shortened, emptied = _shortened(self._shortened, self._units)
        refuted = emptied != NONE
        entries, self._learned = self._learned.values(), {}
        for learned in entries:
            rest = self._open_literals(learned.literals)
            refuted |= rest == ()
            if rest:
                same = rest == learned.literals
                self._learned[rest] = learned if same else replace(learned, literals=rest)
        if refuted:
            self.core = NO_LITERALS

    def _rebuild(self) -> None:
        entries = self.entries()
        literals = np.frombuffer(bytearray().join([each.packed for each in entries]), np.uint32)
        self.learned = from_lengths(
            self.formula.variables, [len(x.literals) for x in entries], literals
        )
        self._sources = np.array([each.source for each in entries], np.uint32)
        self.clauses, self.fixed = join(self._shortened, self.learned), self._units.copy()
        if len(self._assumptions) and self.core is None:
            self._assume()
        if self._constraints.size:
            self._shorten_constraints()
        lengths = self.clauses.lengths
        self._longest = int(lengths.max(initial=0))
        self._shortest = int(lengths.min(initial=self._longest))
        self.version += 1

    def _shorten_constraints(self) -> None:
        self._open_constraints, hopeless = open_terms(self._constraints, self.fixed)
        if len(hopeless) and self.core is None:
            blamed = select(self._constraints.terms, hopeless[:1]).literals >> 1
            self.core = self._assumptions[np.isin(self._assumptions >> 1, blamed)]

    def _assume(self) -> None:
        variables, values = self._assumptions >> 1, 1 ^ (self._assumptions & 1)
        self.fixed[variables] = values
        clashing = (self.fixed[variables] != values) | (self._units[variables] == values ^ 1)
        blamed = variables[clashing][:1]
        if not len(blamed):
            whole = self.clauses
            self.clauses, emptied = _shortened(whole, self.fixed)
            if emptied != NONE:
                blamed = whole.literals[whole.starts[emptied] : whole.starts[emptied + 1]] >> 1
        if len(blamed):
            self.core = self._assumptions[np.isin(variables, blamed)]


def _shortened(formula: Formula, fixed: Array) -> tuple[Formula, int]:
    starts, literals = np.empty_like(formula.starts), np.empty_like(formula.literals)
    emptied = _shorten(formula, fixed, starts, literals)
    return Formula(formula.variables, starts, literals[: starts[-1]]), emptied


@entry
def _shorten(formula: Formula, fixed: U8Array, starts: U32Array, literals: U32Array) -> int:
    """Copy the clauses without their false literals, and return one that became empty, or NONE.

    A satisfied clause keeps just its true literal, so that no clause changes its number.
    """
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
