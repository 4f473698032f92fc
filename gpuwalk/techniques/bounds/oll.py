"""Raising the lower bound from cores: OLL (Morgado, Dodaro, Marques-Silva), as RC2 arranges it.

A *core* is a set of soft literals that cannot all hold, so the lightest of them is paid for sure.
That weight is taken off each, and a new soft literal asks that no second one of them fails.
"""

import itertools
from collections import deque
from collections.abc import Generator, Iterator

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import NO_CLAUSES, from_rows
from gpuwalk.formula.growing import GrowingFormula, padded
from gpuwalk.learn.jobs import Job, Query, Report
from gpuwalk.learn.optimiser import Optimiser
from gpuwalk.learn.propagate.learner import Propagator
from gpuwalk.techniques.bounds.groups import at_most_one_groups
from gpuwalk.techniques.bounds.totalizer import NewClauses, Totalizer

_NO_LIMIT = 1 << 62
_FEWEST_CORES_SAVED = 100  # By groups. Fewer are soon found as cores, the heavy ones first.
_CONFLICTS_PER_STEP = 50  # Between two looks at the clock.
_SHRINKING_CONFLICTS = 200  # To show that a core can do without one literal.
_SHRINKING_TICKS = 2_000_000  # For all of a core's literals together.


class Oll(Optimiser):
    learner: Propagator

    def prepare(self) -> Iterator[None]:
        hard, soft, weights, constraints = self.weighted.relaxation
        self._formula, self._new = GrowingFormula(hard), NewClauses(hard.variables)
        self.learner = Propagator(hard, self.seed, proof=False, constraints=constraints)
        self._weights = np.zeros(2 * hard.variables, np.uint64)  # By literal: what is left to pay.
        self._weights[soft] = weights
        self._next_counts: dict[int, tuple[Totalizer, int]] = {}  # By a totalizer's soft literal.
        self._waiting = deque[tuple[list[int], int]]()  # Cores and weights with no totalizer yet.
        self._rising: tuple[Totalizer, int, int] | None = None  # A new one, its count and weight.
        self._assumes_bound = self.weighted.is_hardened  # On the cost, in some of its clauses.
        yield from self._pay_for_groups()
        self._level = int(self._weights.max(initial=0)) // 2 + 1

    def steps(self) -> Iterator[None]:
        yield from self._raise_count()
        while True:
            yield
            assumptions = np.flatnonzero(self._weights >= np.uint64(self._level)).astype(np.uint32)
            assumptions = assumptions[np.argsort(~self._weights[assumptions], kind="stable")]
            report = yield from self._ask(assumptions, _NO_LIMIT)
            if report.core is not None:
                self._pay_for((yield from self._shrunk(report.core)))
            elif self._waiting:
                yield from self._relax()
            elif len(assumptions) < np.count_nonzero(self._weights):
                self._harden()
                self._level = self._next_level(self._level)
            else:
                return

    def _pay_for_groups(self) -> Iterator[None]:
        """Of a group in which at most one can hold, all but the heaviest are paid for sure.

        What is left to pay is a step for each weight, unless a literal at least so heavy holds.
        """
        groups = at_most_one_groups(self.weighted.relaxation)
        if len(groups.literals) - groups.clauses < _FEWEST_CORES_SAVED:
            return
        weights, self._weights[groups.literals] = self._weights[groups.literals], 0
        self._weights = padded(self._weights, len(self._weights) + 2 * len(weights), 0)
        for start, end in itertools.pairwise(groups.starts.tolist()):
            own, heavier = weights[start:end].tolist(), list[int]()
            self.lower_bound += sum(own[1:])
            literals = groups.literals[start:end].tolist()
            for literal, weight, lighter in zip(literals, own, [*own[1:], 0], strict=True):
                heavier.append(literal)
                if weight > lighter:
                    heavier = [self._any_of(heavier)]
                    self._weights[heavier[0]] = weight - lighter
            yield
        self._weights = self._weights[: 2 * self._new.variables]

    def _any_of(self, literals: list[int]) -> int:
        """Return a literal that implies that one of these holds."""
        if len(literals) == 1:
            return literals[0]
        selector = self._new.new_literal()
        self._new.rows.append([*literals, selector ^ 1])
        return selector

    def _ask(self, assumptions: Array, conflicts: int) -> Generator[None, None, Report]:
        if self._new.rows:
            self._formula.append(from_rows(self._new.variables, self._new.rows))
            self._new.rows = []
        query: Query | None = Query(self._formula.formula, assumptions)
        while True:
            job = Job([], NO_CLAUSES, min(conflicts, _CONFLICTS_PER_STEP), query=query)
            report, query = self.learner.learn(job), None
            self._note_implied(report)
            conflicts -= max(report.learned, 1)
            if report.model is not None:
                self.offer(report.model)
            if report.model is not None or report.core is not None or conflicts <= 0:
                return report
            yield

    def _note_implied(self, report: Report) -> None:
        """Selectors and totalizers only define new variables, so other clauses need neither."""
        if not self._assumes_bound:
            end = 2 * self.problem.formula.variables
            rows = report.shared_rows() + self.learner.take_log().shared_rows()
            self.implied += [row for row, _ in rows if max(row) < end]

    def _next_level(self, level: int) -> int:
        """Heavy soft literals are asked for first, so that cores weigh much."""
        lighter = self._weights[self._weights < np.uint64(level)]
        return int(lighter.max(initial=0)) // 2 + 1

    def _shrunk(self, core: Array) -> Generator[None, None, list[int]]:
        """Try to do without each soft literal of a core, the lightest first."""
        doubtful = sorted(core.tolist(), key=self._weights.item, reverse=True)
        needed: list[int] = []
        last_tick = self.learner.ticks + _SHRINKING_TICKS
        while doubtful and len(doubtful) + len(needed) > 1 and self.learner.ticks < last_tick:
            yield
            literal = doubtful.pop()
            rest = np.array(needed + doubtful, np.uint32)
            report = yield from self._ask(rest, _SHRINKING_CONFLICTS)
            if report.core is None:
                needed.append(literal)
            else:
                kept = set(report.core.tolist())
                needed, doubtful = ([x for x in part if x in kept] for part in (needed, doubtful))
        return needed + doubtful

    def _pay_for(self, core: list[int]) -> None:
        weight = self._weights[core].min()
        self._weights[core] -= weight
        self.lower_bound += int(weight)
        self._waiting.append((core, int(weight)))
        self._new.rows.append([literal ^ 1 for literal in core])

    def _relax(self) -> Iterator[None]:
        """Totalizers wait until there is a model, so cores stay simple (Berg and Järvisalo)."""
        while self._waiting:
            core, weight = self._waiting.popleft()
            for literal in core:
                if literal in self._next_counts:
                    self._ask_for_fewer(*self._next_counts[literal], weight)
            if len(core) > 1:
                self._rising = Totalizer([literal ^ 1 for literal in core]), 2, weight
                yield from self._raise_count()

    def _raise_count(self) -> Iterator[None]:
        """Pay for each further literal of a new totalizer that is soon shown to be true."""
        if self._rising is None:
            return
        totalizer, count, weight = self._rising
        while count <= totalizer.size:
            yield
            yield from totalizer.grow(count, self._new)
            fewer = np.array([totalizer.at_least(count, self._new) ^ 1], np.uint32)
            report = yield from self._ask(fewer, _SHRINKING_CONFLICTS)
            if report.core is None:
                break
            self.lower_bound += weight
            count += 1
            self._rising = totalizer, count, weight
        self._ask_for_fewer(totalizer, count, weight)
        self._rising = None

    def _ask_for_fewer(self, totalizer: Totalizer, count: int, weight: int) -> None:
        """Make it cost more if so many of a totalizer's literals are true."""
        if count <= totalizer.size:
            literal = totalizer.at_least(count, self._new) ^ 1
            self._weights = padded(self._weights, 2 * self._new.variables, 0)
            self._weights[literal] += np.uint64(weight)
            self._next_counts[literal] = totalizer, count + 1

    def _harden(self) -> None:
        """A literal that weighs more than the gap between the bounds holds in every optimum."""
        sure = np.flatnonzero(self._weights > np.uint64(self.cost - self.lower_bound))
        self._new.rows += [[literal] for literal in sure.tolist()]
        self._weights[sure] = 0
        self._assumes_bound |= len(sure) > 0
