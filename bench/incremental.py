"""The incremental Solver and small calls beside PySAT, and solving again against solving afresh."""

import contextlib
import functools
import itertools
import math
import random
import time
import timeit
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import gpuwalk
from bench.report import Bench, median
from gpuwalk.formats.dimacs.reader import read_dimacs
from gpuwalk.formats.generate import random_formula
from gpuwalk.formula.cnf import Formula, decode

Rows = list[list[int]]
Task = Callable[[Callable[..., Any]], object]  # It gets a Solver class, and returns its answers.

CADICALS = "cadical153", "cadical195"
_SMALL_CALLS = 100
_SECONDS_PER_ROUND = 2  # A short task takes more turns, because the machine's speed drifts.


def run(bench: Bench) -> None:
    header = ["Task", "gpuwalk, ms", "CaDiCaL, ms", "Times as long"]
    rounds = 1 if bench.quick else 5
    bench.table("incremental", header, (_beside_cadical(*x, rounds) for x in _tasks(bench)))
    header = ["Call", "gpuwalk, ms", "PySAT, ms", "Times as long"]
    bench.table("small calls", header, _small_calls(rounds))
    header = ["Variables", "Afresh, ms", "Again, ms", "Slowest again, ms", "Times sooner"]
    bench.table("solving again", header, [_again(10_000 if bench.quick else 100_000, rounds)])
    header = ["Models", "`models`, s", "`enum_models`, s", "Glucose 3, s", "CaDiCaL 1.5.3, s"]
    counts = (300,) if bench.quick else (15_000, 30_000)
    bench.table("long listing", header, (_long_listing(count, rounds) for count in counts))


def _tasks(bench: Bench) -> Iterator[tuple[str, Task]]:
    yield "The 92 models of eight queens", _enumerating(_queens(8), None)
    for path in bench.public("flat125-1"):
        yield "300 models of flat125-1", _enumerating(_rows(read_dimacs(path).formula), 300)
    for path in bench.public("flat200-1"):
        formula, calls = read_dimacs(path).formula, 20 if bench.quick else 1000
        rng, variables = random.Random(1), range(1, formula.variables + 1)
        for count in (3, 10, 30):
            drawn = [
                [rng.choice((v, -v)) for v in rng.sample(variables, count)] for _ in range(calls)
            ]
            yield (
                f"{calls:,} calls on flat200-1, {count} random assumptions",
                _assuming(formula, drawn),
            )
        model = gpuwalk.solve(path).model or []
        drawn = [rng.sample(model, 10) for _ in range(calls)]
        yield f"{calls:,} calls on flat200-1, 10 from one model", _assuming(formula, drawn)


def _small_calls(rounds: int) -> Iterator[list[object]]:
    """Each call has a random formula of its own. The times are for one call."""
    for variables, clauses in ((10, 10), (10, 40), (50, 200)):
        formulas = [_rows(random_formula(variables, clauses, 3, x)) for x in range(_SMALL_CALLS)]
        name = f"A new Solver: {variables} variables, {clauses} clauses"
        yield _for_one_call(_beside_cadical(name, _solving_each(formulas), rounds))
    for variables, hard, soft in ((10, 5, 5), (10, 20, 20), (40, 100, 25)):
        name = f"`maxsat`: {variables} variables, {hard} hard and {soft} soft clauses"
        yield _for_one_call(_beside_rc2(name, variables, hard, soft, rounds))


def _for_one_call(row: list[Any]) -> list[object]:
    name, ours, theirs, ratio = row
    return [name, ours / _SMALL_CALLS, theirs and theirs / _SMALL_CALLS, ratio]


def _solving_each(formulas: list[Rows]) -> Task:
    def task(solver_class: Callable[..., Any]) -> list[bool]:
        answers = []
        for clauses in formulas:
            with solver_class(bootstrap_with=clauses) as solver:
                answers.append(solver.solve())
                solver.get_model()
        return answers

    return task


def _beside_rc2(name: str, variables: int, hard: int, soft: int, rounds: int) -> list[object]:
    """Both get PySAT's WCNF, with soft units of weights up to 9."""
    try:
        from pysat.examples.rc2 import RC2
        from pysat.formula import WCNF
    except ImportError:
        return [name, math.nan, None, None]

    def by_rc2(formula: Any) -> int | None:
        with RC2(formula) as solver:
            return None if solver.compute() is None else solver.cost

    formulas = [WCNF() for _ in range(_SMALL_CALLS)]
    for seed, formula in enumerate(formulas):
        formula.extend(_rows(random_formula(variables, hard, 3, seed)))
        weights = random.Random(seed).choices(range(1, 10), k=soft)
        formula.extend(_rows(random_formula(variables, soft, 1, seed)), weights)
    return _in_turns(
        name,
        lambda: [gpuwalk.maxsat(formula).cost for formula in formulas],
        [lambda: [by_rc2(formula) for formula in formulas]],
        rounds,
    )


def _enumerating(clauses: Rows, limit: int | None) -> Task:
    def task(solver_class: Callable[..., Any]) -> int:
        with solver_class(bootstrap_with=clauses) as solver:
            return len({tuple(model) for model in itertools.islice(solver.enum_models(), limit)})

    return task


def _assuming(formula: Formula, calls: Rows) -> Task:
    clauses = _rows(formula)

    def task(solver_class: Callable[..., Any]) -> list[bool]:
        answers = []
        with solver_class(bootstrap_with=clauses) as solver:
            for assumptions in calls:
                answers.append(solver.solve(assumptions))
                solver.get_model() if answers[-1] else solver.get_core()
        return answers

    return task


def _beside_cadical(name: str, task: Task, rounds: int) -> list[object]:
    peers: list[Callable[[], object]] = []
    with contextlib.suppress(ImportError):
        from pysat.solvers import Solver

        peers += [functools.partial(task, functools.partial(Solver, peer)) for peer in CADICALS]
    return _in_turns(name, lambda: task(gpuwalk.Solver), peers, rounds)


def _in_turns(
    name: str, own: Callable[[], object], peers: list[Callable[[], object]], rounds: int
) -> list[object]:
    """Take the solvers in turn, and compare with the quickest peer."""
    ours, *others = seconds = [list[float]() for _ in range(1 + len(peers))]
    answers, end = [], time.perf_counter() + rounds * _SECONDS_PER_ROUND
    while len(ours) < rounds or time.perf_counter() < end:
        for solve, times in zip([own, *peers], seconds, strict=True):
            start = time.perf_counter()
            answers.append(solve())
            times.append(time.perf_counter() - start)
    if any(answer != answers[0] for answer in answers):
        raise RuntimeError(f"{name}: the solvers disagree")
    if not peers:
        return [name, 1000 * median(ours), None, None]
    theirs = min(others, key=median)
    ratio = median(own / other for own, other in zip(ours, theirs, strict=True))
    return [name, 1000 * median(ours), 1000 * median(theirs), ratio]


def _again(variables: int, rounds: int) -> list[object]:
    """Add ten clauses that the last model falsifies, five times for each formula."""
    afresh, again = [], []
    for seed in range(rounds):
        rng = np.random.default_rng(seed)
        clauses = decode(random_formula(variables, 4 * variables, 3, seed).literals).reshape(-1, 3)
        with gpuwalk.Solver(clauses) as solver:
            solver.solve()
            model = solver.get_model()
            for _ in range(5):
                more = -rng.choice(np.array(model), (10, 3), replace=False)
                start = time.perf_counter()
                solver.append_formula(more)
                solver.solve()
                model = solver.get_model()
                again.append(time.perf_counter() - start)
                clauses = np.concatenate([clauses, more])
        afresh.append(gpuwalk.solve(clauses).stats["seconds"])
    milliseconds = [1000 * x for x in (median(afresh), median(again), max(again))]
    return [variables, *milliseconds, median(afresh) / median(again)]


def _long_listing(count: int, rounds: int) -> list[object]:
    """List models of one clause of 40 literals."""
    clauses = [list(range(1, 41))]
    task = _enumerating(clauses, count)
    listers: list[Callable[[], object]] = [
        lambda: len(set(map(tuple, gpuwalk.models(clauses, count)))),
        lambda: task(gpuwalk.Solver),
    ]
    with contextlib.suppress(ImportError):
        from pysat.solvers import Solver

        peers = (functools.partial(Solver, name) for name in ("glucose3", "cadical153"))
        listers += [functools.partial(task, peer) for peer in peers]
    turns = [[timeit.timeit(lister, number=1) for lister in listers] for _ in range(rounds)]
    seconds = [median(each) for each in zip(*turns, strict=True)]
    return [count, *seconds, *[None] * (4 - len(listers))]


def _queens(size: int) -> Rows:
    squares = list(itertools.product(range(size), repeat=2))
    clauses = [[row * size + column + 1 for column in range(size)] for row in range(size)]
    for (a, b), (c, d) in itertools.combinations(squares, 2):
        if a == c or b == d or abs(a - c) == abs(b - d):
            clauses.append([-(a * size + b + 1), -(c * size + d + 1)])
    return clauses


def _rows(formula: Formula) -> Rows:
    return [row.tolist() for row in np.split(decode(formula.literals), formula.starts[1:-1])]
