"""The factor graph as a flat list of edges, and what its messages say about each variable.

An edge is a literal of a clause. Its message is 1 minus the survey: the chance that the clause
does not warn the variable. A literal's product is that of all its messages, with a minus sign if
the literal is fixed true.

Fixed variables stay in the graph, because their messages tell which of them to free again.
Only an attempt that frees none may drop the satisfied clauses.
"""

from typing import NamedTuple

import numpy as np

from gpuwalk.compiled import Array, F32Array, U8Array, U32Array, entry, f32, u64
from gpuwalk.formula.cnf import UNSET, Formula
from gpuwalk.formula.index import aligned
from gpuwalk.formula.residual import open_part_with

# With these two, float32 hardly ever underflows, and never divides by zero. kernels/survey.cu has
# them too.
LOWEST_MESSAGE = 1e-4
TINY = 1e-12

FRESH_PRODUCTS = 6  # Rounds between two recomputations, which undo the drift of the updates.
_SUMMED_AT_ONCE = 1024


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


def without_satisfied(graph: Graph, values: Array) -> Graph:
    formula = Formula(len(values), graph.starts, graph.edges)
    rest, messages = open_part_with(formula, values, graph.messages)
    return Graph(rest.starts, rest.literals, messages, graph.products)


def weigh(products: Array, values: Array, bias: Array, doubt: Array) -> tuple[int, float]:
    """Count the free variables, and sum their chances of being warned at all.

    A free variable gets its `bias` towards true, and a fixed one the `doubt`: the chance that it is
    forced the other way.
    """
    warned = np.zeros(_SUMMED_AT_ONCE, np.float32)
    _weigh(products, values, bias, doubt, warned)
    return int(np.count_nonzero(values == UNSET)), float(warned.sum())


@entry
def _weigh(
    products: F32Array, values: U8Array, bias: F32Array, doubt: F32Array, warned: F32Array
) -> None:
    """With one sum, and not many side by side, LLVM could not vectorise the loop."""
    for first in range(0, len(values), len(warned)):
        for place in range(min(len(warned), len(values) - first)):
            variable = u64(first + place)
            positive = abs(products[u64(2) * variable])
            negative = abs(products[u64(2) * variable + u64(1)])
            either = positive * negative
            total = positive + negative - either + f32(TINY)
            true, false = (negative - either) / total, (positive - either) / total
            value = values[variable]
            unset = f32(value == UNSET)
            bias[variable] = (true - false) * unset
            doubt[variable] = false * f32(value == 1) + true * f32(value == 0) - unset
            warned[place] += (f32(1) - either) * unset
