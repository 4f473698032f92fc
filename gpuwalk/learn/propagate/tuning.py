"""The numbers of a learner's own search. A tick is a visit to a watch, and takes about 15 ns."""

TRUE_AT_FIRST = 8  # Variables, at most.
FIRST_MODE_TICKS = 4_000_000
REPHASING_GAP = 1000  # Conflicts, times the rephasings so far.
CONSTANT_TURN = 3  # Each so many rephasings are to all true and to all false, in turn.
MOST_FALSIFIED_TO_BUMP = 50  # A walker with more is still on its way down, and tells nothing.
MOST_FALSIFIED_TO_FOLLOW = 2  # On circuits and ciphers, a worse walker's phases lead astray.
REDUCTION_GAP = 1000  # Conflicts, times the root of the reductions so far.
KEPT_SHARE = 0.3  # At a reduction, of the clauses that have no claim to stay.
VIVIFYING_SHARE = 0.15  # Of the search's ticks.
PROBING_SHARE = 0.1  # Of the search's ticks.

SIMPLIFYING_TICKS, SIMPLIFYING_TICKS_PER_LITERAL = 10_000_000, 50  # About what a round costs.
SIMPLIFYING_BACKOFF = 3  # Each round waits so many times as long as the last.
MOST_SIMPLIFIED_LITERALS = 5_000_000  # With more, one round could look like a hung worker.
GROWTHS = 0, 2, 8, 16  # The clauses that eliminating a variable may add, by round.
