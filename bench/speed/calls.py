"""Python calls: incremental and small ones beside PySAT's, and how late large ones end."""

import itertools
import random
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from typing import Any

from pysat.examples.rc2 import RC2
from pysat.formula import CNF, WCNF
from pysat.solvers import Cadical153, Cadical195

import gpuwalk
from bench.formulas import public, random_clauses
from bench.report import Bench
from gpuwalk import at_most, exactly

_Rows = list[list[int]]
_Task = Callable[[Any], object]  # It gets a solver, and returns its answers.

_SOLVERS = gpuwalk.Solver, Cadical153, Cadical195
_SMALL_CALLS = 100
_TURNS = 5
_SECONDS_PER_TURN = 2  # A short task takes more turns, because the machine's speed drifts.
_LIMITS = 0.1, 0.3, 0.6, 1, 1.5, 2, 3  # Seconds. They fall into different stages of a call.


def incremental(bench: Bench) -> None:
    rows = ([name, *_in_turns(bench, task, _SOLVERS)] for name, task in _tasks(bench))
    bench.table("incremental", ["Task", "gpuwalk, ms", "CaDiCaL, ms", "Times as long"], rows)


def _tasks(bench: Bench) -> Iterator[tuple[str, _Task]]:
    yield "The 92 models of eight queens", partial(_list_models, _queens(8), None)
    for path in public(bench, "flat125-1"):
        yield "300 models of flat125-1", partial(_list_models, CNF(str(path)).clauses, 300)
    for path in public(bench, "flat200-1"):
        formula, calls, rng = CNF(str(path)), 20 if bench.quick else 1000, random.Random(1)
        variables, title = range(1, formula.nv + 1), f"{calls:,} calls on flat200-1"
        for count in (3, 10, 30):
            drawn = [
                [rng.choice((v, -v)) for v in rng.sample(variables, count)] for _ in range(calls)
            ]
            yield f"{title}, {count} random assumptions", partial(_assume, formula.clauses, drawn)
        model = gpuwalk.solve(path).model or []
        drawn = [rng.sample(model, 10) for _ in range(calls)]
        yield f"{title}, 10 from one model", partial(_assume, formula.clauses, drawn)


def _list_models(clauses: _Rows, limit: int | None, solver_class: Any) -> int:
    with solver_class(bootstrap_with=clauses) as solver:
        return len({tuple(model) for model in itertools.islice(solver.enum_models(), limit)})


def _assume(clauses: _Rows, calls: _Rows, solver_class: Any) -> list[bool]:
    answers = []
    with solver_class(bootstrap_with=clauses) as solver:
        for assumptions in calls:
            answers.append(solver.solve(assumptions))
            solver.get_model() if answers[-1] else solver.get_core()
    return answers


def small_calls(bench: Bench) -> None:
    """Each call has a random formula of its own. The times are for one call."""
    rows, seeds = [], range(_SMALL_CALLS)
    for variables, clauses in (10, 10), (10, 40), (50, 200):
        task: _Task = partial(
            _solve_each, [random_clauses(variables, clauses, 3, seed).tolist() for seed in seeds]
        )
        name = f"A new Solver: {variables} variables, {clauses} clauses"
        rows.append([name, *_in_turns(bench, task, _SOLVERS, _SMALL_CALLS)])
    optimisers = lambda formula: gpuwalk.maxsat(formula).cost, _rc2_cost
    for variables, hard, soft in (10, 5, 5), (10, 20, 20), (40, 100, 25):
        task = partial(_costs, [_weighted(variables, hard, soft, seed) for seed in seeds])
        name = f"`maxsat`: {variables} variables, {hard} hard and {soft} soft clauses"
        rows.append([name, *_in_turns(bench, task, optimisers, _SMALL_CALLS)])
    bench.table("small calls", ["Call", "gpuwalk, ms", "PySAT, ms", "Times as long"], rows)


def _solve_each(formulas: list[_Rows], solver_class: Any) -> list[bool]:
    answers = []
    for clauses in formulas:
        with solver_class(bootstrap_with=clauses) as solver:
            answers.append(solver.solve())
            solver.get_model()
    return answers


def _costs(formulas: list[WCNF], optimise: Callable[[WCNF], object]) -> list[object]:
    return [optimise(formula) for formula in formulas]


def _rc2_cost(formula: WCNF) -> object:
    with RC2(formula) as solver:
        return None if solver.compute() is None else solver.cost


def _in_turns(bench: Bench, task: _Task, solvers: tuple, calls: int = 1) -> list[float]:
    """Return the first solver's milliseconds for a call, the quickest other's, and their ratio."""
    ours, *others = seconds = [list[float]() for _ in solvers]
    turns = 1 if bench.quick else _TURNS
    answers, end = [], time.perf_counter() + turns * _SECONDS_PER_TURN
    while len(ours) < turns or time.perf_counter() < end:
        for solver, times in zip(solvers, seconds, strict=True):
            start = time.perf_counter()
            answers.append(task(solver))
            times.append(time.perf_counter() - start)
    if any(answer != answers[0] for answer in answers):
        raise RuntimeError("the solvers disagree")
    theirs = min(others, key=median)
    ratio = median(own / other for own, other in zip(ours, theirs, strict=True))
    return [1000 * median(ours) / calls, 1000 * median(theirs) / calls, ratio]


def _weighted(variables: int, hard: int, soft: int, seed: int) -> WCNF:
    formula, weights = WCNF(), random.Random(seed).choices(range(1, 10), k=soft)
    formula.extend(random_clauses(variables, hard, 3, seed).tolist())
    formula.extend(random_clauses(variables, soft, 1, seed).tolist(), weights)
    return formula


def _queens(size: int) -> _Rows:
    squares = list(itertools.product(range(size), repeat=2))
    clauses = [[row * size + column + 1 for column in range(size)] for row in range(size)]
    for (a, b), (c, d) in itertools.combinations(squares, 2):
        if a == c or b == d or abs(a - c) == abs(b - d):
            clauses.append([-(a * size + b + 1), -(c * size + d + 1)])
    return clauses


def lateness(bench: Bench) -> None:
    """Time calls on inputs whose every stage is slow."""
    size = 2000 if bench.quick else 200_000
    header = ["Input", "Returns late by, s", "Its last thread ends late by, s"]
    bench.table("limits", header, ([name, *_worst(call)] for name, call in _slow_calls(size)))


def _slow_calls(size: int) -> Iterator[tuple[str, Callable[..., object]]]:
    solve, maxsat, rng = gpuwalk.solve, gpuwalk.maxsat, random.Random(1)

    def equality(terms: int) -> Any:
        weights = [rng.randrange(1, 2**40) for _ in range(terms)]
        return exactly(sum(weights) // 2, range(1, terms + 1), weights)

    yield f"A weighted equality of {size:,} terms", partial(solve, [equality(size)])
    yield f"20 of {size // 10:,} terms", partial(solve, [equality(size // 10) for _ in range(20)])
    dense, triples = random_clauses(100, 5 * size, 12), random_clauses(5 * size, 25 * size, 3)
    yield f"{len(dense):,} clauses of 12 literals, on 100 variables", partial(solve, dense)
    yield f"3-SAT, {len(triples):,} clauses", partial(solve, triples)
    half, units = at_most(size // 2, range(1, size + 1)), [[v] for v in range(1, size + 1)]
    yield f"MaxSAT: at most half of {size:,} wishes", partial(maxsat, hard=[half], soft=units)
    pairs = random_clauses(1400, 10 * size, 2).tolist()
    call = partial(maxsat, soft=pairs, weights=[rng.gauss(0, 1) for _ in pairs])
    yield f"MaxSAT: {len(pairs):,} lists of two, with floats", call
    yield f"MaxSAT: {len(triples):,} clauses of three", partial(maxsat, soft=triples)


def _worst(call: Callable[..., object]) -> tuple[float, float]:
    """Return how late the call returns and its last thread ends, at the worst of the limits."""
    returned = ended = 0.0
    for limit in _LIMITS:
        due = time.monotonic() + limit
        call(timeout=limit)
        returned = max(returned, time.monotonic() - due)
        while threading.active_count() > 1:
            time.sleep(0.005)
        ended = max(ended, time.monotonic() - due)
    return round(returned, 2), round(ended, 2)
