"""The factor graph as a flat list of edges, and what its messages say about each variable.

An edge is a literal of a clause. Its message is 1 minus the survey: the chance that the clause
does not warn the variable. A literal's product is that of all its messages, with a minus sign if
the literal is fixed true.

Fixed variables stay in the graph, because their messages tell which of them to free again.
Only an attempt that frees none may drop the satisfied clauses.
"""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, F32Array, U8Array, U32Array, entry, f32
from gpuwalk.formula.cnf import UNSET, Formula, falsified_clauses, from_lengths
from gpuwalk.formula.index import aligned

# With these two, float32 hardly ever underflows, and never divides by zero. kernels/survey.cu has
# them too.
LOWEST_MESSAGE = 1e-4
TINY = 1e-12


class Graph(NamedTuple):
    starts: U32Array
    edges: U32Array
    messages: F32Array
    products: F32Array


def new_graph(formula: Formula, rng: np.random.Generator) -> Graph:
    edges = formula.literals
    messages = rng.random(len(edges), np.float32)
    np.maximum(messages, np.float32(0.1), out=messages)
    return Graph(formula.starts, edges, messages, aligned(2 * formula.variables, np.float32))


def unsatisfied_part(formula: Formula, values: Array) -> tuple[Formula, Array]:
    """Return the clauses with no true literal, and a flag for each edge that is theirs."""
    kept = np.zeros(formula.clauses, np.bool_)
    kept[falsified_clauses(formula, values)] = True
    edges = np.repeat(kept, formula.lengths)
    return from_lengths(formula.variables, formula.lengths[kept], formula.literals[edges]), edges


def without_satisfied(graph: Graph, values: Array) -> Graph:
    rest, edges = unsatisfied_part(Formula(len(values), graph.starts, graph.edges), values)
    return Graph(rest.starts, rest.literals, graph.messages[edges], graph.products)


@entry
def weigh(
    products: F32Array, values: U8Array, bias: F32Array, doubt: F32Array
) -> tuple[int, float]:
    """Count the free variables, and sum their chances of being warned at all.

    A free variable gets its `bias` towards true, and a fixed one the `doubt`: the chance that it is
    forced the other way.
    """
    free, warned = 0, 0.0
    for variable in range(len(values)):
        positive, negative = abs(products[2 * variable]), abs(products[2 * variable + 1])
        total = positive + negative - positive * negative + f32(TINY)
        true, false = (f32(1) - positive) * negative / total, (f32(1) - negative) * positive / total
        unset = values[variable] == UNSET
        bias[variable] = (true - false) * unset
        doubt[variable] = false * (values[variable] == 1) + true * (values[variable] == 0) - unset
        free += unset
        warned += (1 - positive * negative) * unset
    return free, warned
