"""MaxSAT: the objective, and how learners lower its cost and raise its lower bound."""
