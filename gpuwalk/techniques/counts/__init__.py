"""Recovering the counts that a formula's clauses encode, whatever their order, names and signs."""
