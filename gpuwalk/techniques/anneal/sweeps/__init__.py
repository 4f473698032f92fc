"""Annealing a whole MaxSAT formula, a class of variables at a time."""
