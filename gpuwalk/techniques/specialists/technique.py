"""The specialists as one lane. They work on the given formula, whose structure is still intact."""

import functools
import time
from collections.abc import Callable

from gpuwalk.formula.cnf import NO_LITERALS, normalise
from gpuwalk.search.board import Board
from gpuwalk.search.context import Context
from gpuwalk.search.lane import Lane, Technique
from gpuwalk.search.plan import tuning
from gpuwalk.search.plan.features import features_of
from gpuwalk.search.plan.plan import Plan
from gpuwalk.techniques.specialists.finding import Attempt, Finding


class Specialists(Technique):
    _lane: "SpecialLane | None" = None

    def begin(self, plan: Plan) -> None:
        """They know no assumptions. They go on from where they were while the formula stays."""
        formula, self.lanes = self.board.given.formula, []
        is_small = max(len(formula.literals), formula.variables) <= tuning.SPECIALISTS_LITERALS
        if is_small and not len(self.board.given.assumptions):
            if self._lane is None or self._lane.formula is not formula:
                self._lane = SpecialLane(self.board, self.context)
            self.lanes = [self._lane]

    def rest(self) -> None:
        """A slice may be importing or compiling, and the answer need not wait for that."""


class SpecialLane(Lane):
    def __init__(self, board: Board, context: Context) -> None:
        super().__init__(tuning.SHARE_SPECIALISTS, tuning.LATER_START)
        self._board, self._context, self.formula = board, context, board.given.formula
        self._attempts: dict[Attempt, float] | None = None  # With the seconds that each has had.
        self._is_random, self._worked = False, 0.0

    def is_ready(self, limit: int) -> bool:
        return self._attempts is None or bool(self._attempts)

    def next_slice(self, limit: int, seconds: float) -> Callable[[], Finding | None]:
        return functools.partial(self._work_for, seconds)

    def charge(self, seconds: float) -> None:
        """On a structured formula, a specialist that is still at work has found its kind."""
        super().charge(seconds)
        self._worked += seconds
        if self._worked < tuning.TRIAL:
            share = tuning.SHARE_SPECIALISTS
        elif self._is_random or self._worked > tuning.SPECIALISTS_PATIENCE:
            share = tuning.SHARE_DOUBTFUL
        else:
            share = tuning.SHARE_SPECIALISTS_AT_WORK
        # Learners that lead take their time from the walkers, and none from here.
        self.share = share * (1 + max(self._board.learners_share, 1)) / 2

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
            self._attempts = dict.fromkeys(self._new_attempts(), 0.0)
        attempts, deadline = self._attempts, time.perf_counter() + seconds
        while attempts and (start := time.perf_counter()) < deadline:
            attempt = min(attempts, key=attempts.__getitem__)
            try:
                finding = next(attempt)
            except StopIteration:
                del attempts[attempt]
                continue
            if finding is not None:
                del attempts[attempt]
                return finding
            attempts[attempt] += time.perf_counter() - start
        return None

    def _new_attempts(self) -> list[Attempt]:
        from gpuwalk.techniques.specialists import choice  # Few runs need wait for this import.

        formula = normalise(self.formula)
        self._is_random = features_of(formula).random
        return choice.attempts_on(formula, self._is_random, self._context.seed)
