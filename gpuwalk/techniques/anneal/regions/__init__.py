"""Annealing regions of a big MaxSAT formula, each with the rest of one assignment frozen."""
