"""The numbers that steer a search. Times are in seconds, and shares are against the walkers' 1.

Unless a comment names a source, a value is a round figure that the benchmarks have been run with.
An algorithm keeps its own numbers beside its code.
"""

# The plan.
MOST_LEARNERS = 8  # Unless more are asked for.
CARD_DELAY = 0.1  # Of searching, before `auto` starts to open a card.
BLOCKS_BEFORE_CARD = 9  # Or of reading: it starts at this block of text. Each has 1 MB.
LARGE_RANDOM_VARIABLES = 1000  # With more, a random formula is for probsat alone.
PATIENT_SURVEY_VARIABLES = 20_000  # With fewer, `auto` leaves out the slowest attempts.
STEPS_AFTER_GUESS = 400  # For each variable, before a survey's guess counts as failed.

# The portfolio: each strategy's share of the walkers' time, at the start.
STRUCTURED_SHARES = {"transfer": 0.45, "novelty": 0.25, "greedy probsat": 0.2, "probsat": 0.1}
RANDOM_3SAT_SHARES = {"probsat": 0.75, "transfer": 0.25}
RANDOM_KSAT_SHARES = {"novelty": 0.6, "probsat": 0.4}
STRUCTURED_NOVELTY_NOISE = 0.3  # Sweeping it during the run did no better.
FIRST_RESTART, FIRST_RESTART_PER_VARIABLE = 100_000, 50  # Steps: the greater of the two.

# With constraints.
STEADY_SHARE = 0.6  # Of the walkers' time, for those that never restart.
RISES = 1, 100  # In MaxSAT. Facility location wants the first, and knapsacks the second.

# A swarm on a card, from `python -m bench simulate`.
SHORT_WALK_VARIABLES, SHORT_WALK_RANDOM_VARIABLES = 4000, 20_000  # With more, speed beats number.
FAST_WALKERS = 8  # So few on a multiprocessor hardly slow each other down.
MOST_DONORS_ON_CARD = 400  # A step of transfer takes 40,000 cycles at 130, and 800,000 at 870.

# Rounds. A core gains from them once a narrow walker's counts no longer fit in its caches.
ROUNDS_VARIABLES, ROUNDS_VARIABLES_ON_CARD = 80_000, 40_000  # With fewer, `auto` takes none.
ROUNDS_LENGTH, ROUNDS_DEGREE = 3.1, 16  # The most that a clause and a literal have, in the mean.
ROUNDS_LONG_DEGREE = 0.75  # Likewise, a literal's clauses of more than three, for a core.
ROUNDS_LONGEST, ROUNDS_HIGHEST_DEGREE = 100, 1000  # And the most that any one has.
DRAWN, DRAWN_IF_RANDOM = 0.6, 0.85  # Shares of the falsified clauses.
FLIPS_WORTH_CARD = 60  # In a round. A card takes as long for an empty one as a core for so many.

# The scheduler. Slices grow with the search, so that an easy formula ends promptly.
SHORTEST_SLICE, LONGEST_SLICE = 0.0005, 0.025
SLICE_SHARE = 1 / 16  # Of the time so far.
SLICE_PER_LANE = 0.002  # With many lanes, shorter slices would make the scheduler's work add up.
CREDIT = 0.2  # How far a lane's turn may fall behind while it has nothing to do.
LATE_START = 0.05  # For the strategies after the first.
LATER_START = 0.1  # For the specialists, and for a learner on a random formula.

# The walkers.
FIRST_SLICE_STEPS = 1000  # Over all walkers of a CPU swarm.
FIRST_LAUNCH_STEPS = 8  # Of each card walker: nothing is known yet about its speed.
CARD_PATIENCE = 0.05  # At the end, for a launch that may have a better assignment than the cores.
SHARE_WHEN_BEHIND, LEAST_SHARE_WHEN_BEHIND = 0.7, 0.04  # Factors for a strategy that trails.
# After ten new clauses, probsat's usual parameter strays far from the last model of a large random
# formula. This multiple of it took 4 to 11 times fewer steps on 3-SAT and 4-SAT, and 1.5 on 5-SAT.
REPAIR_GREED = 1.45
REPAIR_STEPS = 3  # For each variable. Then the usual parameter is back.

# The learners' share, as docs/algorithms.md tabulates it.
SHARE_LEADING, SHARE_STALLED, SHARE_PAYING, SHARE_DOUBTFUL, SHARE_RANDOM = 6.0, 1.5, 1.0, 0.15, 0.04
GOOD_YIELD, GOOD_YIELD_WHEN_NEAR = 0.002, 0.03  # Of recent clauses, those with a glue of up to 2.
YIELD_WINDOW = 5000  # The conflicts that count as recent.
NEAR, FAR = 2, 8  # Falsified clauses. In between, stalled walkers still win now and then.
HOPELESS = 20  # With more, they do not, whatever the learner yields.
NEAR_VARIABLES = 20_000  # With more, a walker can be a clause from a model and far from any.
PATIENCE_WHEN_NEAR = 1.0  # Of the learner's work. In that time its share rises by 1.
LEARNABLE_VARIABLES, OVER_THRESHOLD = 450, 1.05  # Of random 3-SAT; and a share of the threshold.
STALLED = 0.6  # Walkers are stalled once their record has not halved in this share of the time.
TRIAL = 0.3  # Of a learner's or the specialists' work, before it is judged.

# Worker processes.
WORK_BEFORE_PROCESS = 1.0  # Of a learner on a thread.
OVERDUE = 1.0  # A job that takes longer no longer keeps a core from the walkers.
HUNG, HUNG_PER_LITERAL = 5.0, 1e-6
HUNG_AT_FIRST = 120.0  # With no cache, a worker's first job has to compile.

# The head start, from `python -m bench incremental`. Planning and building walkers take longer.
HEAD_STARTS = 0.004, 0.064  # The shortest, which a single call gets, and the longest.
FIRST_HEAD_START = 0.032  # Of an incremental search.
TRIAL_LITERALS, TRIAL_LITERALS_INCREMENTAL = 2000, 100_000  # With no more, it precedes simplifying.
LUCKY_LITERALS = 2_000_000  # With no more, the lucky tries take a third of a second at worst.
REFUTER_CONFLICTS = 1000  # In its place, if the options leave no complete learner.
MODELS_BEFORE_CUBES = 100  # The models of one cube are too much alike for a short listing.
MODELS_BEFORE_LISTER = 1000  # Blocked one by one. So few clauses do not slow a search down.

# Peeking and publishing.
MOST_PEEKS = 64  # For one job of the `resolve` learner.
PUBLISHING_SHARE = 0.05  # Of the time, for publishing and recounting.
MOST_RELUCTANCE = 7  # Gaps. Clauses other than units have shown no gain in the mean.
SOFT_GAP = 0.5  # The least between two publishings in MaxSAT, once the search has lasted.
RECOUNT_PER_LITERAL = 6e-9  # Of a core's time.

# Lock step, which counts work in place of time.
STRIDE = 30_000  # Steps between meetings, with no learning.
STEPS_WITHOUT_THREAD = 4000  # So little is not worth waking a thread for.
STEPS_PER_CONFLICT = 50  # The learner's turn is about as long as the walk before it.
SHORTEST_TURN, LONGEST_TURN = 20, 2000  # Conflicts.
TICKS_PER_STEP = 30  # An optimiser's turn, for each step of the walkers'.
FREE_LITERALS, LITERALS_PER_STEP = 50_000, 4  # Literals past the first put off a publishing.

# The watcher.
TICK = 0.02
GRACE = 0.25  # For a search to stop in good order, before it is left to end by itself.
UNWATCHED_LITERALS = 1_000_000  # A head start on no more is too short to need a thread.

# The specialists.
SHARE_SPECIALISTS, SHARE_SPECIALISTS_AT_WORK = 0.4, 2.0  # On trial, and after it.
SPECIALISTS_PATIENCE = 10.0  # Of their work. Then they get only a doubtful learner's share.
SPECIALISTS_LITERALS = 1_000_000  # On more, a piece of their work would be too long.

# Recovered counts. On pairwise groups alone they were more often slower than the clauses.
SOME_COUNTERS, MOSTLY_COUNTERS, MOSTLY_GROUPS = 0.1, 0.3, 0.6  # Shares of the clauses.
RECOVERED_LEADING, RECOVERED_BESIDE = 0.75, 0.25  # Of the walkers' time. Many counters lead.
RECOVERED_PATIENCE, RECOVERED_LATER = 1.5, 0.4  # After so much work, they get at most this part.
RECOVERY_START, RECOVERY_PER_LITERAL = 0.2, 3e-7  # Of searching.
MOST_RECOVERED_LITERALS = 100_000_000  # Reading needs an index, which no plan has counted.
LITERALS_TO_RECOVER_FIRST = 500_000  # With fewer, simplifying takes no longer than that.
FIRST_WALK_PER_LITERAL = 2e-7

# MaxSAT. The walkers' strategies are a noise and then a `Weighting`. They lie near the best of a
# small sweep, on the formulas of `python -m bench maxsat` and on generated ones of eight kinds.
WEIGHTINGS = (0.5, 1, 10_000, 0, 0.15), (0.1, 0.25, 10_000, 1, 0.05)
WEIGHTINGS_WITH_NO_HARD = (0.3, 0.005, 10, 1, 0.1), (0.1, 0.01, 60, 1, 0.02)
WEIGHTING_WITH_NO_RISE = 0.03, 0, 60, 1, 0.005  # On a big formula, in the last one's place.
SOFT_FOR_FULL_RISE = 20_000  # A rise visits every soft clause, so with more it is slower.
STALE_STEPS, STALE_STEPS_PER_VARIABLE = 300_000, 20  # With no record, before a walker moves.
STALE_GROWTH = 1.5  # After each move. Without it, a walker that needs long to settle never does.
FIRST_WALK_LITERALS = 1_000_000  # With more in hard clauses, a learner takes a second to start.
FIRST_WALK_STEPS = 1.5  # For each variable. Easy hard clauses need less than 1.
DELAY_PER_LITERAL = 3e-7  # Between the optimisers' starts: about what it takes to set one up.
CHECKING_SHARE = 0.02  # Of the time, for counting merged models on the input.
LITERALS_PER_STEP_MERGED = 2  # So a walker merges its records for a few hundredths of its time.
HARDENING_SHARE = 0.3  # Of the soft clauses' literals. When so many turn hard, simplify again.
SHARES_IMPROVING, SHARES_CORES = (0.25, 7.0), (0.3, 1.8)  # As the walkers lead, and the learners.
LEAD_STEP = 0.25  # What the last improvement counts for in that lead.

# Regions. Their share follows their lead: the part that they have had in the recent gains.
REGION_VARIABLES = 4000  # With no more, there are none.
SHARES_REGIONS = 0.1, 25.0  # With none of the gains, and with all.
FIRST_LEAD, LEAD_AT_REST = 0.8, 0.7  # The second is of their mean lead, while nobody gains.
SHORTEST_LEAD_PERIOD, LEAD_PERIOD_SHARE = 0.05, 0.06  # The second is of the time so far.
LEAST_SHARE_WHOLE, WHOLE_BESIDE_REGIONS = 0.15, 0.05  # The second is of the regions' share.
LEAD_WORTH_WAITING = 0.1  # With less, the search ends once the other walkers have used their steps.
WELL_INSIDE = 0.5  # Regions that keep a smaller share of their occurrences get less.
HARDLY_INSIDE, TRIAL_REGIONS = 0.25, 4  # With less in so many, a card takes the sweeps instead.
DOUBT_OF_WHOLE = 3  # The next whole run is expected to gain so many times less than the last.
# In each period: what is left of earlier gains, and the lead's step with a gain and without.
LEAD_MEMORY, REGION_LEAD_STEP, REST_STEP = 0.6, 0.4, 0.15
LANES_FEEDING_CARD = 3  # With two, it idles while a launch waits for its slowest block.
REGION_WALKERS_AT_ONCE = 16  # On a multiprocessor.
FIRST_STEPS_PER_REGION = 10_000  # A guess, for keeping to a limit on the steps.
SECONDS_PER_STEP = 1e-6  # Lock step reckons so for a walker that holds the whole formula.
