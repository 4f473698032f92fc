"""Bailleux and Boufkhad's totalizer, with the clauses that count upwards, as PySAT writes it.

It is a tree whose leaves are the negated terms. Bit r of a node, from 1, says that r of its leaves
are true. For each i + j = r it has the clause

    not (bit i of one child) or not (bit j of the other) or (bit r)     a bit 0 is left out

Unit clauses forbid the root's high bits. A node may lack the bits above the lowest of those.
"""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import I64Array, entry, i64, inline, row_of
from gpuwalk.techniques.counts.claims import (
    BIT,
    FREE,
    NOTHING,
    Claims,
    add_bit,
    add_term,
    claim,
    open_clause,
    remaining,
    settle,
    third_literal,
)


class Tree(NamedTuple):
    nodes: I64Array  # The first bit of each, parents before their children.
    higher: I64Array  # By variable: the next bit of its node, or NOTHING.
    left: I64Array  # The negated bits of the children of the node at hand, from place 1.
    right: I64Array
    ranks: I64Array  # By literal: its place in `left`, or minus its place in `right`, or 0.
    is_met: I64Array  # By place in `left`: the bit at hand has a clause with it.


def new_tree(variables: int) -> Tree:
    nodes, higher, left, right, is_met = np.zeros((5, variables + 2), np.int64)
    return Tree(nodes, higher, left, right, np.zeros(2 * variables, np.int64), is_met)


@inline
def _children(claims: Claims, first: int) -> tuple[int, int]:
    """Return their negated first bits, if this can be the first bit of a node."""
    if claims.open_counts[first] != 2:
        return NOTHING, NOTHING
    left = remaining(claims, open_clause(claims, first, 0), first, NOTHING)
    right = remaining(claims, open_clause(claims, first, 1), first, NOTHING)
    return (left, right) if min(left, right) != NOTHING else (NOTHING, NOTHING)


@inline
def _second_bit(claims: Claims, first: int, parents_second: int) -> int:
    """Return NOTHING for a leaf. Two trees may add the same two leaves, so the parent must tell."""
    if claims.roles[first >> 1] != FREE:
        return NOTHING
    left, right = _children(claims, first)
    for place in range(3 if left != NOTHING else 0):
        clause = open_clause(claims, parents_second, place)
        second = remaining(claims, clause, parents_second, NOTHING)
        if second != NOTHING and claims.open_counts[second ^ 1] <= 3:
            for own in row_of(claims.occurrences, second ^ 1):
                if remaining(claims, i64(own), left, right) == second ^ 1:
                    return second ^ 1
    return NOTHING


@inline
def _add_higher(claims: Claims, tree: Tree, lower: int, bit: int) -> bool:
    if not add_bit(claims, bit):
        return False
    tree.higher[lower >> 1], tree.higher[bit >> 1] = bit, NOTHING
    return True


@inline
def _find_nodes(claims: Claims, tree: Tree, root: int, second: int) -> int:
    """Find the terms, and the first two bits of each node. Count the nodes, or return 0."""
    if not (add_bit(claims, root) and _add_higher(claims, tree, root, second)):
        return 0
    tree.nodes[0], size, done = root, 1, 0
    while done < size:
        parent, done = tree.nodes[done], done + 1
        for child in _children(claims, parent):
            second = _second_bit(claims, child ^ 1, tree.higher[parent >> 1])
            if second == NOTHING:
                add_term(claims, child)
            elif add_bit(claims, child ^ 1) and _add_higher(claims, tree, child, second):
                tree.nodes[size], size = child ^ 1, size + 1
            else:
                return 0
    return size


@inline
def _list_bits(claims: Claims, tree: Tree, child: int, bits: I64Array, sign: int) -> int:
    """List a child's negated bits, give each its rank times the sign, and count them."""
    size, bit = 0, child ^ 1
    while bit != NOTHING:
        size += 1
        bits[size], tree.ranks[bit ^ 1] = bit ^ 1, sign * size
        bit = tree.higher[bit >> 1] if claims.roles[bit >> 1] == BIT else NOTHING
    return size


@inline
def _claim_sums(claims: Claims, tree: Tree, bit: int, rank: int, lefts: int, rights: int) -> bool:
    """Say whether a bit's clauses are all the ways to sum to its rank, and nothing else."""
    lowest, highest = max(rank - rights, 0), min(rank, lefts)
    for left in range(lowest, highest + 1):
        tree.is_met[left] = False
    ways = highest - lowest + 1
    for clause in row_of(claims.occurrences, bit):
        if not claims.is_open[clause]:
            return False
        literals, left, right = row_of(claims.formula, clause), 0, 0
        for literal in literals:
            left, right = max(left, tree.ranks[literal]), max(right, -tree.ranks[literal])
        if left + right != rank or len(literals) != 1 + (left > 0) + (right > 0):
            return False
        claim(claims, i64(clause), bit)
        ways -= not tree.is_met[left]
        tree.is_met[left] = True
    return ways == 0


@inline
def _read_node(claims: Claims, tree: Tree, first: int) -> tuple[int, int]:
    """Return how many bits it has, or 0 if it is no node, and how many its children have."""
    left, right = _children(claims, first)
    if left == NOTHING:
        return 0, 0
    lefts = _list_bits(claims, tree, left, tree.left, 1)
    rights = _list_bits(claims, tree, right, tree.right, -1)
    bit, rank, is_node = first, 0, True
    while is_node and bit != NOTHING:
        rank += 1
        is_node = _claim_sums(claims, tree, bit, rank, lefts, rights)
        if is_node and 2 <= rank < lefts + rights:
            place = min(rank, lefts)
            higher = third_literal(claims, tree.left[place], tree.right[rank + 1 - place])
            is_node = higher == NOTHING or _add_higher(claims, tree, bit, higher)
        bit = tree.higher[bit >> 1]
    _list_bits(claims, tree, left, tree.left, 0)
    _list_bits(claims, tree, right, tree.right, 0)
    return rank * is_node, lefts + rights


@inline
def _claim_units(claims: Claims, tree: Tree, root: int) -> int:
    """Return the lowest rank that is forbidden, or 0."""
    bit, rank, lowest = root, 1, 0
    while bit != NOTHING:
        for clause in row_of(claims.occurrences, bit ^ 1):
            if claims.is_open[clause] and len(row_of(claims.formula, clause)) == 1:
                claim(claims, i64(clause), NOTHING)
                lowest = lowest or rank
        bit, rank = tree.higher[bit >> 1], rank + 1
    return lowest


@inline
def _read_tree(claims: Claims, tree: Tree, root: int, second: int) -> int:
    """Return the bound, or 0."""
    nodes = _find_nodes(claims, tree, root, second)
    terms = exact_to = len(row_of(claims.terms, claims.head.counts))
    for place in range(nodes - 1, -1, -1):
        bits, childrens_bits = _read_node(claims, tree, tree.nodes[place])
        if not bits:
            return 0
        if bits < childrens_bits:
            exact_to = min(exact_to, bits)
    forbidden = _claim_units(claims, tree, root) if nodes else 0
    return terms - forbidden + 1 if 0 < forbidden <= exact_to else 0


@entry
def read_totalizers(claims: Claims, tree: Tree) -> None:
    for root in range(len(claims.open_counts)):
        if claims.open_counts[root ^ 1] or claims.head.patience <= 0:
            continue
        left, right = _children(claims, root)
        second = NOTHING if left == NOTHING else third_literal(claims, left, right)
        if second != NOTHING:
            settle(claims, _read_tree(claims, tree, root, second))
