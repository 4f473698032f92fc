"""The numbers that steer a search. Times are in seconds.

Unless a comment names a source, a value is a round figure that `python -m bench suite` has been run
with, and not the best of a sweep. The rules have their parameters in walk/rules.py. A number that
compiled code reads stands beside that code, so that a change here compiles nothing.
"""

# The plan.
GPU_WALKERS = 4096  # At most.
MOST_LEARNERS = 8  # Unless more are asked for.
GPU_DELAY = 0.1  # Of searching, before `auto` starts to open a card.
TRIVIAL_CLAUSES = 150  # On so few, setting a portfolio up takes longer than the search.
LARGE_RANDOM_VARIABLES = 1000  # With more, a random formula is for probsat alone.
PATIENT_SURVEY_VARIABLES = 20_000  # With fewer, `auto` leaves out the slowest attempts.
STEPS_AFTER_GUESS = 400  # For each variable, before a survey's guess counts as failed.

# The portfolio: each strategy's share of the walkers' time, at the start.
STRUCTURED_SHARES = {"transfer": 0.45, "novelty": 0.25, "greedy probsat": 0.2, "probsat": 0.1}
RANDOM_3SAT_SHARES = {"probsat": 0.75, "transfer": 0.25}
RANDOM_KSAT_SHARES = {"novelty": 0.6, "probsat": 0.4}
STRUCTURED_NOVELTY_NOISE = 0.3  # Sweeping it during the run did no better.
FIRST_RESTART, FIRST_RESTART_PER_VARIABLE = 100_000, 50  # Steps: the greater of the two.

# A swarm on a card, from `python -m bench simulate`.
SHORT_WALK_VARIABLES, SHORT_WALK_RANDOM_VARIABLES = 4000, 20_000  # With more, a multiprocessor has
FAST_WALKERS = 8  # only so many walkers, which then hardly slow each other down.
MOST_DONORS_ON_GPU = 400  # A step of transfer takes 40,000 cycles at 130, and 800,000 at 870.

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
# A strategy whose best assignment trails the best of all has its share multiplied by the first of
# these, and by the square of the ratio of their falsified clauses, but by no less than the second.
SHARE_WHEN_BEHIND, LEAST_SHARE_WHEN_BEHIND = 0.7, 0.04
# After ten new clauses, probsat's usual parameter strays far from the last model of a large random
# formula. This multiple of it took 4 to 11 times fewer steps on 3-SAT and 4-SAT, and 1.5 on 5-SAT.
REPAIR_GREED = 1.45
REPAIR_STEPS = 3  # For each variable. Then the usual parameter is back.

# The learners' share of the time, against the walkers' 1.
SHARE_LEADING = 6.0
SHARE_STALLED = 1.5
SHARE_PAYING = 1.0
SHARE_DOUBTFUL = 0.15
SHARE_RANDOM = 0.04
# Learning pays while enough of the recent clauses have a glue of 2 or less: more if the walkers are
# near a model. Where walkers are the first to finish, they come that near in a second or two.
GOOD_YIELD, GOOD_YIELD_WHEN_NEAR = 0.002, 0.03
NEAR, FAR = 2, 8  # Falsified clauses. In between, stalled walkers still win now and then.
STALLED = 0.6  # Walkers are stalled once their record has not halved in this share of the time.
YIELD_WINDOW = 5000  # The conflicts that count as recent.
TRIAL = 0.3  # Of a learner's work before it is judged,
WORK_BEFORE_PROCESS = 1.0  # and before it moves to its own process.
TINY_RANDOM_CLAUSES = 600  # A learner settles a random formula of so few in about this time:
TINY_RANDOM_TRIAL = 0.02
RANDOM_DELAY = 0.25  # On a larger one it waits, because walkers have often finished by then.
MOST_PEEKS = 64  # For one job of the `resolve` learner.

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
MODELS_BEFORE_CUBES = 100  # The models of one cube are too much alike for a short listing.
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

# The specialists.
SPECIALISTS_DELAY = 0.1
SHARE_SPECIALISTS = 0.4  # Against the walkers' 1, for a trial of so many seconds of their work:
SPECIALISTS_TRIAL = 0.3
SHARE_SPECIALISTS_AT_WORK = 2.0
SPECIALISTS_PATIENCE = 10.0  # After so many, they get only a doubtful learner's share.
SPECIALISTS_LITERALS = 1_000_000  # On more, a piece of their work would be too long.

# MaxSAT. The walkers' strategies are a noise and then a `Weighting`. They lie near the best of a
# small sweep, on the formulas of `python -m bench maxsat` and on generated ones of eight kinds.
WEIGHTINGS = (0.5, 1, 10_000, 0, 0.15), (0.1, 0.25, 10_000, 1, 0.05)
WEIGHTINGS_WITH_NO_HARD = (0.3, 0.005, 10, 1, 0.1), (0.1, 0.01, 60, 1, 0.02)
SOFT_FOR_FULL_RISE = 20_000  # A rise visits every soft clause, so with more it is slower.
STALE_STEPS, STALE_STEPS_PER_VARIABLE = 300_000, 20  # With no record, before a walker moves,
STALE_GROWTH = 1.5  # and so many times as long after each move.
ALWAYS_SIMPLIFIED_LITERALS = 500_000
MOST_IN_SOFT = 0.9  # With this share of its variables in soft clauses, a larger formula is left.
FIRST_WALK_LITERALS = 1_000_000  # With more in hard clauses, a learner takes a second to start.
FIRST_WALK_STEPS = 1.5  # For each variable. Easy hard clauses need less than 1.
GREEDY_DESCENT_CONFLICTS = 20  # With the wishes first,
FIRST_DESCENT_CONFLICTS = 2000  # and in any order. Then the whole search for a model takes over.
TACTIC_DELAY_PER_LITERAL = 3e-7  # About what it takes to set one up. Walkers are quicker to start.
HARDENING_SHARE = 0.3  # Of the soft literals. When so many turn hard, the search starts again.
SLICE_PER_LITERAL = 2e-8  # A slice outlasts the check of what it finds,
LONGEST_CHECKED_SLICE = 0.2  # as far as this.

# The learners' shares in MaxSAT, against the walkers' 1: from when all recent improvements are the
# walkers' to when none is.
SHARES_IMPROVING = 0.25, 7.0
SHARES_CORES = 0.3, 1.8
LEAD_STEP = 0.25  # What the last improvement counts for.
TICKS_PER_STEP = 30  # In lock step, a learner's turn for each step of the walkers'.

# The search for cores.
CONFLICTS_PER_STEP = 50  # Between two looks at the clock.
SHRINKING_CONFLICTS = 200  # To show that a core can do without a wish,
SHRINKING_TICKS = 2_000_000  # and for all of its wishes together.

# An improver's moves. On two timetables, 50 to 150 conflicts did alike, and 15 or 600 worse.
MOVE_CONFLICTS = 100
WHOLE_CONFLICTS = 1000  # For a move that fixes nothing.
LARGEST_NEIGHBOURHOOD = 0.95
FIRST_NEIGHBOURHOOD = 0.2  # The share of variables left free. It grows while searches end in time,
NEIGHBOURHOOD_GROWTH, NEIGHBOURHOOD_SHRINKING = 1.03, 0.9  # and shrinks when one does not.
BEST_MOVE_SHARE = 6.0  # Beyond the 1 that each kind of move has, for the one that gains fastest.
MOVE_MEMORY = 20_000_000  # Ticks, over which a gain fades.
