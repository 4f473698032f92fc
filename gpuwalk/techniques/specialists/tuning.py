"""The limits within which each specialist works."""

SYMMETRY_LEAVES = 0.75  # Of the variables, at most. Else merging them gains too little.
CONFLICTS_TO_REFUTE_SYMMETRY = 500
SYMMETRY_STEPS = 200_000  # For each variable that is left.
SYMMETRY_RULES = ("probsat", 1.3), ("transfer", 1)  # With the multiple of their usual parameter.

BELIEF_TRIES = 30  # About one in three succeeds on the hardest generators tried.
BELIEF_SWEEPS, BELIEF_SWEEPS_ON_GUESS = 70, 50
BELIEF_WORK = 700_000  # Tries, times the literals, times the length of a clause.
BELIEF_MISSES = 0.05  # Falsified clauses for each variable. With more, no walker starts there.
STEPS_AFTER_BELIEFS = 10  # For each variable.

FEWEST_EQUATIONS, MOST_EQUATIONS = 20, 10_000
LEAST_RANK = 0.4  # For each variable. Fewer equations leave too much open.
CONFLICTS_AFTER_ELIMINATION = 1000

MOST_XORS = 100_000
LEAST_XOR_LENGTH = 7  # In the mean, once they are joined. The other walkers manage shorter ones.
XOR_STEPS = 8  # For each variable, in the first try.
MOST_XOR_TRIES = 100
XOR_TRIES, XOR_NEAR = 3, 15  # One of so many tries must falsify so few rows.

MOST_SIMULATION = 1 << 35  # Passes times literals: some tens of seconds.
