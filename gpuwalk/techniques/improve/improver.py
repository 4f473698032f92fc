"""Lowering the cost: one short search after another, each from the best model so far."""

from collections.abc import Iterator

from gpuwalk.learn.optimiser import Optimiser
from gpuwalk.techniques.improve.bounded import BoundedLearner
from gpuwalk.techniques.improve.moves import Moves


class Improver(Optimiser):
    learner: BoundedLearner

    def prepare(self) -> Iterator[None]:
        self.learner = BoundedLearner(self.weighted.relaxation, self.seed)
        yield
        self._moves = Moves(self.weighted.relaxation, self.seed)

    def steps(self) -> Iterator[None]:
        """Each kind of move gets the same work. Favouring those that gain did no better."""
        weighted, learner, moves = self.weighted, self.learner, self._moves
        ticks, start = dict.fromkeys(moves.kinds, 0), None
        while self.cost > weighted.offset and not learner.refuted:
            if start is not self.values:
                start = self.values
                moves.start_from(weighted.with_selectors(start), self.cost - weighted.offset)
            kind, before = min(ticks, key=ticks.__getitem__), learner.ticks
            ending = yield from learner.make(kind())
            moves.note(kind, ending)
            if ending.model is not None:
                self.offer(ending.model)
            ticks[kind] += learner.ticks - before
            yield
        # Each bound was at least the present cost less one.
        self.lower_bound = self.cost
