"""The specialists as one lane. They work on the given formula, whose structure is still intact."""

import functools
import time

from gpuwalk.formula.cnf import Formula, normalise
from gpuwalk.plan import tuning
from gpuwalk.plan.features import features_of
from gpuwalk.search.goal import NO_LITERALS, Outcome
from gpuwalk.search.monitor import Monitor
from gpuwalk.search.scheduler import Lane, Scheduler
from gpuwalk.search.setup import Setting
from gpuwalk.search.simplified import Simplified
from gpuwalk.special.finding import Attempt, Finding


class Specialists(Lane):
    def __init__(
        self, given: Formula, simplified: Simplified, setting: Setting, monitor: Monitor
    ) -> None:
        super().__init__(tuning.SHARE_SPECIALISTS, tuning.SPECIALISTS_DELAY)
        self.given, self._simplified = given, simplified
        self._setting, self._monitor = setting, monitor
        self._random = False
        self._attempts: dict[Attempt, float] | None = None  # With the seconds that each has had.
        self._worked = 0.0

    @property
    def is_ready(self) -> bool:
        return self.work is None and (self._attempts is None or bool(self._attempts))

    def start_slice(self, scheduler: Scheduler) -> None:
        scheduler.start(self, functools.partial(self._work_for, scheduler.slice_seconds))

    def end_slice(self, learners_share: float) -> Outcome | None:
        finding, took = self.collect()
        self.charge(took)
        self._worked += took
        # Learners that lead take their time from the walkers, and none from here.
        self.share = self._share() * (1 + max(learners_share, 1)) / 2
        if finding is None or (finding.model is None and self._setting.proof is not None):
            return None
        self._monitor.note(f"settled by {finding.method}")
        if finding.model is None:
            return Outcome(core=NO_LITERALS, found_by="learner")
        model = self._simplified.own_values(finding.model)
        if finding.rule is None:
            return Outcome(model, found_by="learner")
        rule = f"{finding.method}, then {finding.rule}"
        return Outcome(model, None, "walker", finding.steps, rule)

    def _share(self) -> float:
        """On a structured formula, one that is still at work has found its kind."""
        if self._worked < tuning.SPECIALISTS_TRIAL:
            return tuning.SHARE_SPECIALISTS
        if self._random or self._worked > tuning.SPECIALISTS_PATIENCE:
            return tuning.SHARE_DOUBTFUL
        return tuning.SHARE_SPECIALISTS_AT_WORK

    def _work_for(self, seconds: float) -> Finding | None:
        if self._attempts is None:
            self._attempts = dict.fromkeys(self._new_attempts(), 0.0)
        attempts, now = self._attempts, time.perf_counter()
        deadline = now + seconds
        while attempts and now < deadline:
            attempt = min(attempts, key=attempts.__getitem__)
            try:
                finding = next(attempt)
            except StopIteration:
                del attempts[attempt]
                continue
            if finding is not None:
                del attempts[attempt]
                return finding
            start, now = now, time.perf_counter()
            attempts[attempt] += now - start
        return None

    def _new_attempts(self) -> list[Attempt]:
        from gpuwalk.special import choice  # Few runs need wait for this import.

        formula = normalise(self.given)
        self._random = features_of(formula).random
        return choice.attempts_on(formula, self._random, self._setting.seed)
