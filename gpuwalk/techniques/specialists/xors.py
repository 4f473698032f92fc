"""Whole XORs: an encoder cuts a long one into short ones, and walkers fare badly on those.

This follows xnfSAT (Nawrocki, Liu, Fröhlich, Heule and Biere).
"""

from collections import defaultdict
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.cnf import Formula, degrees, from_rows, select
from gpuwalk.simplify.reduction import Reduction
from gpuwalk.simplify.units import fix_units
from gpuwalk.techniques.specialists.equations import FEWEST_EQUATIONS, find_xors
from gpuwalk.techniques.specialists.finding import Attempt, Finding
from gpuwalk.techniques.specialists.xor_walk import XorWalker

_MOST_XORS = 100_000
_LEAST_XOR_LENGTH = 7  # In the mean, once they are joined. The other walkers manage shorter ones.
_XOR_STEPS = 8  # For each variable, in the first try.
_MOST_XOR_TRIES = 100
_XOR_TRIES, _XOR_NEAR = 3, 15  # One of so many tries must falsify so few rows.

METHOD = "whole XORs"
_LINKS, _STEPS = 1000, 5000  # Between two yields.


class Xor(NamedTuple):
    variables: set[int]
    is_odd: bool  # The number of those that are true.


class Joined(NamedTuple):
    """The formula's clauses without those of XORs, and its XORs without the links between them."""

    clauses: Formula
    rows: Formula  # The XORs. Of each, an odd number of literals are true.
    links: list[tuple[int, Xor]]  # Each is a variable, and what defines it by the later ones.

    def with_links(self, values: Array) -> Array:
        bits = values.tolist()
        for link, (variables, is_odd) in reversed(self.links):
            bits[link] ^= sum(bits[variable] for variable in variables) & 1 ^ is_odd
        return np.array(bits, np.uint8)


def walk_whole_xors(formula: Formula, seed: tuple[int, ...]) -> Attempt:
    """A walker soon freezes, so there are ever longer tries. They go on if one has come near."""
    if len(find_xors(formula, shortest=3)[0]) < FEWEST_EQUATIONS:
        return
    reduction = Reduction(formula)
    fix_units(reduction)
    joined = None if reduction.refuted else (yield from join_xors(reduction.formula))
    if joined is None or joined.rows.mean_length < _LEAST_XOR_LENGTH:
        return
    fewest, steps = _XOR_NEAR + 1, 0
    for tries in range(1, _MOST_XOR_TRIES + 1):
        walker = XorWalker(joined.clauses, joined.rows, (*seed, tries))
        while walker.fewest and walker.steps < tries * _XOR_STEPS * formula.variables:
            walker.advance(_STEPS)
            yield None
        fewest, steps = min(fewest, walker.fewest), steps + walker.steps
        if not fewest:
            model = reduction.extend(joined.with_links(walker.values))
            yield Finding(METHOD, model, "probsat", steps)
        if not fewest or (fewest > _XOR_NEAR and tries >= _XOR_TRIES):
            return


def join_xors(formula: Formula) -> Generator[None, None, Joined | None]:
    """Add up each two XORs that share a *link*, a variable that is nowhere else.

    Return None if XORs are too many, or if they contradict each other.
    """
    found, is_in_xor = find_xors(formula, shortest=2)
    if len(found) > _MOST_XORS:
        return None
    clauses = select(formula, np.flatnonzero(~is_in_xor))
    is_free = (degrees(clauses).view(np.uint64) == 0).tolist()  # Of both literals.
    xors = {number: Xor(set(variables), is_odd) for number, (variables, is_odd) in enumerate(found)}
    owners = defaultdict[int, set[int]](set)
    for number, xor in xors.items():
        for variable in xor.variables:
            owners[variable].add(number)
    links = list[tuple[int, Xor]]()
    for turn, link in enumerate(list(owners)):
        if turn % _LINKS == 0:
            yield None
        if not is_free[link] or len(owners[link]) != 2:
            continue
        shorter, longer = sorted(owners[link], key=lambda number: len(xors[number].variables))
        gone, kept = xors.pop(shorter), xors[longer]
        kept.variables.symmetric_difference_update(gone.variables)
        xors[longer] = kept._replace(is_odd=kept.is_odd != gone.is_odd)
        for variable in gone.variables:
            owners[variable] ^= {shorter, longer}
        links.append((link, gone))
    if any(xor.is_odd and not xor.variables for xor in xors.values()):
        return None
    rows = [_literals(xor) for xor in xors.values() if xor.variables]
    return Joined(clauses, from_rows(formula.variables, rows), links)


def _literals(xor: Xor) -> list[int]:
    first, *rest = (2 * variable for variable in sorted(xor.variables))
    return [first ^ (not xor.is_odd), *rest]
