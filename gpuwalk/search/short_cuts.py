"""Answering a later call without the search, whose cost grows with all that has been added."""

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.check import extends_to_model
from gpuwalk.formula.cnf import UNSET, Formula
from gpuwalk.formula.growing import padded
from gpuwalk.formula.problem import Problem
from gpuwalk.learn.jobs import NO_BUDGET
from gpuwalk.search.board import Board
from gpuwalk.search.goal import Goal, Outcome
from gpuwalk.search.lister import Lister
from gpuwalk.search.monitor import Monitor

MODELS_BEFORE_LISTER = 1000  # Blocked one by one. So few clauses do not slow a search down.


class ShortCuts:
    """Tries the last model on a new goal, and in a long listing lets a Lister find the next.

    The lister is taken out while it changes, so that Ctrl-C cannot leave it half changed.
    """

    def __init__(self, board: Board, monitor: Monitor) -> None:
        self._board, self._monitor = board, monitor
        self._answered: tuple[Outcome, Problem] | None = None  # The last model, until blocked.
        self._lister: Lister | None = None
        self._blocked, self._lister_due = 0, MODELS_BEFORE_LISTER  # In models.

    def note_answer(self, outcome: Outcome) -> None:
        self._answered = None if outcome.model is None else (outcome, self._board.given.problem)

    def note_blocking(self, model: Array, clause: Formula) -> None:
        self._answered, self._blocked = None, self._blocked + 1
        lister, self._lister = self._lister, None
        if lister is not None and lister.model is model:
            lister.pass_over(clause)
        elif self._blocked >= self._lister_due:
            lister = Lister(self._board.given.assumptions, clause.literals >> 1, self._monitor)
            self._lister_due = 2 * self._blocked
        self._lister = lister

    def try_goal(self) -> None:
        """Try both, unless the user prefers some values, which neither would follow."""
        board = self._board
        if board.given.preferred is not None:
            return
        if self._answered is not None:
            self._try_last_model(*self._answered)
        if not board.is_settled:
            self._try_lister(board.given)

    def _try_last_model(self, last: Outcome, earlier: Problem) -> None:
        """Check the last model on the clauses and constraints that have come since."""
        goal = self._board.given
        formula, constraints = goal.problem[:2]
        assert last.model is not None
        values = padded(last.model.copy(), formula.variables, UNSET)
        firsts = earlier.formula.clauses, earlier.constraints.size
        if extends_to_model(formula, constraints, goal.assumptions, *firsts, values):
            values[len(last.model) :] &= 1
            self._board.outcome = last._replace(model=values)

    def _try_lister(self, given: Goal) -> None:
        lister = self._lister
        if lister is None or given.budget is not NO_BUDGET:
            return
        if np.array_equal(lister.assumptions, given.assumptions):
            self._lister = None
            if (model := lister.find(given)) is not None:
                self._board.post_given_model(Outcome(model, found_by="learner"))
            elif lister.is_exhausted:
                self._board.outcome = Outcome(core=given.assumptions, found_by="learner")
            self._lister = lister if self._board.is_settled else None
