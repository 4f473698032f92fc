"""The numbers that steer a search. Times are in seconds.

Unless a comment names a source, a value is a round figure that `python -m bench suite` has been run
with, and not the best of a sweep. The rules have their parameters in walk/rules.py. A number that
compiled code reads stands beside that code, so that a change here compiles nothing.
"""

# The plan.
GPU_WALKERS = 4096  # At most.
GPU_DELAY = 0.1  # Of searching, before `auto` starts to open a card.
TRIVIAL_CLAUSES = 150  # On so few, setting a portfolio up takes longer than the search.
LARGE_RANDOM_VARIABLES = 1000  # With more, a random formula is for probsat alone.
PATIENT_SURVEY_VARIABLES = 20_000  # With fewer, `auto` leaves out the slowest attempts.
STEPS_AFTER_GUESS = 400  # For each variable, before a survey's guess counts as failed.

# A swarm on a card, from `python -m bench simulate`.
NARROWEST_TEAM_ON_PLANES = 8
NARROWEST_TEAM_ON_LISTS = 16
PLANE_CLAUSES_PER_LANE = 160, 96  # With two planes, and with three. More need too many registers.
SPARE_THREADS = 768  # Of a multiprocessor. Teams widen while their walkers need no more.
SPARE_SHARED_MEMORY = 0.6  # The share that is worth taking for a walker's less used arrays.
SHORT_WALK_VARIABLES, SHORT_WALK_RANDOM_VARIABLES = 4000, 20_000  # With more, a multiprocessor has
FAST_WALKERS = 8  # only so many walkers, which then hardly slow each other down.
MOST_DONORS_ON_GPU = 400  # A step of transfer takes 40,000 cycles at 130, and 800,000 at 870.
GPU_HERTZ = 2e9  # To turn a slice into cycles. Cards run at 1.1 to 2.6 GHz.

# The scheduler. Slices grow with the search, so that an easy formula ends promptly.
SHORTEST_SLICE = 0.0005
LONGEST_SLICE = 0.025
SLICE_SHARE = 1 / 16  # Of the time so far.
SLICE_PER_LANE = 0.002  # With many lanes, shorter slices would make the scheduler's work add up.
CREDIT = 0.2  # How far a lane's turn may fall behind while it has nothing to do.

# The walkers.
FIRST_SLICE_STEPS = 1000  # Over all walkers of a CPU swarm.
FIRST_LAUNCH_STEPS = 8  # Of each GPU walker: nothing is known yet about its speed.
CARD_PATIENCE = 0.05  # At the end, for a launch that may have a better assignment than the cores.
LATE_START = 0.05  # Before the strategies after the first join.
LATE_START_COMPILING = 1.0  # The same in a run that has had to compile: each costs seconds.
SHARE_WHEN_BEHIND = 0.4  # Of its own, for a strategy whose best assignment is not the best of all.
# After ten new clauses, probsat's usual parameter strays far from the last model of a large random
# formula. This multiple of it took 4 to 11 times fewer steps on 3-SAT and 4-SAT, and 1.5 on 5-SAT.
REPAIR_GREED = 1.45
REPAIR_STEPS = 3  # For each variable. Then the usual parameter is back.

# The learners' share of the time, against the walkers' 1. `python -m bench learning` shows what
# learning gains on structured formulas, and what it costs on random ones.
SHARE_PAYING = 1.0
SHARE_DOUBTFUL = 0.15
SHARE_RANDOM = 0.04
GOOD_YIELD = 0.01  # Learning pays while this share of recent clauses has a glue of 2 or less.
YIELD_WINDOW = 5000  # The conflicts that count as recent.
TRIAL = 1.0  # Of a learner's work before it is judged, and before it moves to its own process.
TINY_RANDOM_CLAUSES = 600  # A learner settles a random formula of so few in about this time:
TINY_RANDOM_TRIAL = 0.02
RANDOM_DELAY = 0.25  # On a larger one it waits, because walkers have often finished by then.
MOST_PEEKS = 64  # For one job of the `resolve` learner.

# A learner's own search. A tick is a visit to a watch, and takes about 15 ns.
KNOB = 1
FIRST_MODE_TICKS = 4_000_000
FOCUSED_SHARE = 1.0  # The length of a mode with quick restarts, against one with rare restarts.
REPHASING_GAP = 1000  # Conflicts, times the rephasings so far.
REDUCTION_GAP = 1000  # Conflicts, times the root of the reductions so far.
KEPT_SHARE = 0.3  # At a reduction, of the clauses that have no claim to stay.
VIVIFYING_SHARE = 0.15  # Of the search's ticks.
PROBING_SHARE = 0.1
SIMPLIFYING_TICKS, SIMPLIFYING_TICKS_PER_LITERAL = 10_000_000, 50  # About what a round costs.
SIMPLIFYING_BACKOFF = 3
GROWTHS = 4, 16  # The clauses that eliminating a variable may add, by round.

# Learners that are slow, or lost.
OVERDUE = 1.0  # A job that takes longer no longer keeps a core from the walkers.
HUNG = 5.0
HUNG_AT_FIRST = 120.0  # With no cache, a worker's first job has to compile.
HUNG_PER_LITERAL = 1e-6  # On top of either.

# The learner's head start in an incremental search, from `python -m bench incremental`.
# Waking the walkers takes a few milliseconds, and simplifying and setting them up some tens.
FIRST_HEAD_START = 0.032
SHORTEST_HEAD_START = 0.004
LONGEST_HEAD_START = 0.064
HEAD_START_PER_LITERAL = 3e-8  # On top: time for a few passes over the formula.
UNSIMPLIFIED_LITERALS = 100_000  # With no more, the first head start comes before simplification.
REFUTER_CONFLICTS = 1000  # In place of a head start, if the options leave no complete learner.

# The publisher.
PUBLISHING_SHARE = 0.05  # Of the time, for publishing and recounting.
RECOUNT_PER_LITERAL = 6e-9  # Of a core's time.

# Lock step, which counts work in place of time.
STEPS_WITHOUT_THREAD = 4000  # So little is not worth waking a thread for.
STEPS_PER_CONFLICT = 50  # The learner's turn is about as long as the walk before it,
SHORTEST_TURN, LONGEST_TURN = 20, 2000  # within these numbers of conflicts.
FREE_LITERALS = 50_000  # A formula of no more gets a publishing at every meeting.
LITERALS_PER_STEP = 4  # Each so many more put a step between two publishings.

# The watcher.
TICK = 0.02
GRACE = 0.4  # For a search to stop in good order, before it is left to end by itself.
UNWATCHED_LITERALS = 1_000_000  # A head start on no more is too short to need a thread.
