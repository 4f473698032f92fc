"""The specialists as one lane. They work on the given formula, whose structure is still intact."""

import functools
import time
from collections import defaultdict
from collections.abc import Callable

from gpuwalk.formula.cnf import NO_LITERALS, normalise
from gpuwalk.search.board import Board
from gpuwalk.search.context import Context
from gpuwalk.search.features import features_of
from gpuwalk.search.lane import Lane, Share, Technique
from gpuwalk.search.plan.plan import Plan
from gpuwalk.techniques.specialists.finding import Attempt, Finding

_MOST_LITERALS = 1_000_000  # On more, a piece of their work would be too long.
_DELAY = 0.1  # Seconds of search, before they look at the formula.
_TRIAL, _PATIENCE = 0.3, 10.0  # Seconds of their work. Between the two they have their full share.
_ON_TRIAL = 0.4  # Their progress until then.


class Specialists(Technique):
    _lane: "SpecialLane | None" = None

    def begin(self, plan: Plan) -> None:
        """They know no assumptions. They go on from where they were while the formula stays."""
        formula, self.lanes = self.board.given.formula, []
        is_small = max(len(formula.literals), formula.variables) <= _MOST_LITERALS
        if is_small and not len(self.board.given.assumptions):
            if self._lane is None or self._lane.formula is not formula:
                self._lane = SpecialLane(self.board, self.context)
            self.lanes = [self._lane]

    def rest(self) -> None:
        """A slice may be importing or compiling, and the answer need not wait for that."""


class SpecialLane(Lane):
    """Each slice goes to the specialist that has had least time."""

    def __init__(self, board: Board, context: Context) -> None:
        super().__init__(Share("specialists", 0.15, 2, _ON_TRIAL), delay=_DELAY)
        self._board, self._context, self.formula = board, context, board.given.formula
        self._attempts: dict[str, Attempt] | None = None
        self._is_random, self._worked = False, defaultdict[str, float](float)  # Seconds, by name.

    def is_ready(self, limit: int) -> bool:
        return self._attempts is None or bool(self._attempts)

    def next_slice(self, limit: int, seconds: float) -> Callable[[], Finding | None]:
        return functools.partial(self._work_for, seconds)

    def charge(self, seconds: float) -> None:
        """On a structured formula, a specialist that is still at work has found its kind."""
        super().charge(seconds)
        self._worked[self.name] += seconds
        if (worked := sum(self._worked.values())) >= _TRIAL:
            self.share.progress = not self._is_random and worked <= _PATIENCE

    def post(self, finding: Finding | None) -> None:
        board = self._board
        if finding is None or (finding.model is None and self._context.proof is not None):
            return
        self._context.monitor.note(f"settled by {finding.method}")
        if finding.model is None:
            board.post_core(NO_LITERALS, "learner")
        elif finding.rule is None:
            board.post_model(board.simplified.own_values(finding.model), "learner")
        else:
            rule = f"{finding.method}, then {finding.rule}"
            board.post_model(
                board.simplified.own_values(finding.model), "walker", finding.steps, rule
            )

    def _work_for(self, seconds: float) -> Finding | None:
        if self._attempts is None:
            self._attempts = self._new_attempts()
            return None
        self.name = name = min(self._attempts, key=self._worked.__getitem__)
        deadline = time.perf_counter() + seconds
        for finding in self._attempts[name]:
            if finding is not None:
                del self._attempts[name]
                return finding
            if time.perf_counter() >= deadline:
                return None
        del self._attempts[name]
        return None

    def _new_attempts(self) -> dict[str, Attempt]:
        from gpuwalk.techniques.specialists import choice  # Few runs need wait for this import.

        formula, without = normalise(self.formula), self._context.options.without
        self._is_random = features_of(formula).random
        attempts = choice.attempts_on(formula, self._is_random, self._context.seed)
        return {name: attempt for name, attempt in attempts.items() if name not in without}
