"""MaxSAT: the objective, its bounds, and what walkers and learners do about them."""
