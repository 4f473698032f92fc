"""Specialists: each soon settles a narrow kind of formula on which walkers and learners are slow.

A specialist is a generator that takes a normalised formula and a seed. It yields None after each
short piece of work, and a `Finding` if it succeeds. It ends soon if the formula is of another kind.
"""
