"""Formulas to test with, and independent judges."""

import itertools
import os
import random
import subprocess
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

import gpuwalk
from gpuwalk.formats.python.clauses import formula_from
from gpuwalk.formula.cnf import decode, normalise

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"

_HUNG = 900  # Seconds. This only ends a test that would never end, even on a busy machine.


def uniform(variables, clauses, k=3, seed=0):
    rng = random.Random(seed)
    return [
        [rng.choice((v, -v)) for v in rng.sample(range(1, variables + 1), k)]
        for _ in range(clauses)
    ]


def mixed(seed, most_variables=14):
    """A small formula of mixed lengths, with repeats and tautologies; about half have a model."""
    rng = random.Random(seed)
    variables = rng.randint(1, most_variables)
    lengths = rng.choice(
        [(1, 2, 2, 2, 3, 3, 3, 3, 4, 5), (2, 2, 3), (2, 3, 3, 3, 4, 7), (3,), (3, 4)]
    )
    count = rng.randint(1, variables * min(lengths) * 2 + 2)
    return [
        [rng.choice((1, -1)) * rng.randint(1, variables) for _ in range(rng.choice(lengths))]
        for _ in range(count)
    ]


def satisfiable_uniform(variables, ratio=4.2, k=3):
    formulas = (uniform(variables, int(variables * ratio), k, seed) for seed in range(100))
    return next(clauses for clauses in formulas if is_satisfiable(clauses))


def pigeons(holes):
    """Unsatisfiable, and from about 12 holes beyond any learner."""
    places = [[p * holes + h + 1 for h in range(holes)] for p in range(holes + 1)]
    pairs = [(a, b) for i, a in enumerate(places) for b in places[:i]]
    return places + [[-x, -y] for a, b in pairs for x, y in zip(a, b, strict=True)]


def endless():
    """A structured formula that is never solved, yet yields short clauses that walkers use."""
    return colouring(1500, 3800, 3, hidden=False)


def colouring(vertices, edges, colours, seed=0, hidden=True):
    """A random graph, with or without a hidden colouring."""
    rng, clauses = random.Random(seed), []
    clauses += [[v * colours + c + 1 for c in range(colours)] for v in range(vertices)]
    while len(clauses) < vertices + edges * colours:
        a, b = rng.sample(range(vertices), 2)
        if a % colours != b % colours or not hidden:
            clauses += [[-(a * colours + c + 1), -(b * colours + c + 1)] for c in range(colours)]
    return clauses


def circuit(inputs, gates, seed=0, outputs=8):
    """Random gates, with the last few fixed to what they are for a hidden input."""
    rng, clauses = random.Random(seed), []
    values = [None, *(rng.random() < 0.5 for _ in range(inputs))]
    for x in range(inputs + 1, inputs + gates + 1):
        names = rng.sample(range(max(x - 3 * inputs, 1), x), 3)
        a, b, c = (rng.choice((name, -name)) for name in names)
        first, second, third = (values[abs(each)] == (each > 0) for each in (a, b, c))
        kind = rng.choice(("and", "xor", "xor", "if"))
        if kind == "and":
            clauses += [[-x, a], [-x, b], [x, -a, -b]]
        elif kind == "xor":
            clauses += parity([x, a, b], 0)
        else:
            clauses += [[-x, -a, b], [-x, a, c], [x, -a, -b], [x, a, -c]]
        values.append(
            {"and": first and second, "xor": first != second}.get(kind, second if first else third)
        )
    return clauses + [[x if values[x] else -x] for x in range(len(values) - outputs, len(values))]


def parity(literals, odd):
    """The clauses that say whether the number of true literals is odd."""
    return [
        [sign * literal for sign, literal in zip(signs, literals, strict=True)]
        for signs in itertools.product((1, -1), repeat=len(literals))
        if signs.count(-1) % 2 != odd
    ]


def shuffled(clauses, seed=0):
    """The same formula with other names, signs and order."""
    rng, variables = random.Random(seed), max(abs(x) for clause in clauses for x in clause)
    names = [0, *(rng.choice((v, -v)) for v in rng.sample(range(1, variables + 1), variables))]
    renamed = [[names[x] if x > 0 else -names[-x] for x in clause] for clause in clauses]
    return rng.sample(renamed, len(renamed))


def internal(clauses):
    return normalise(formula_from(clauses).formula)


def signed_rows(formula):
    return [decode(np.array(row, np.uint32)).tolist() for row in formula.rows()]


def _minisat(clauses):
    from pysat.solvers import Solver  # A card's tests must do without PySAT.

    return Solver(name="minisat22", bootstrap_with=clauses)


def is_satisfiable(clauses):
    with _minisat(clauses) as solver:
        return solver.solve()


def all_implied(clauses, consequences):
    with _minisat(clauses) as solver:
        return not any(solver.solve([-x for x in clause]) for clause in consequences)


def falsified(clauses, model):
    true = set(model)
    return sum(not true.intersection(clause) for clause in clauses)


def proof_is_valid(clauses, text):
    """A plain DRUP checker. It honours every deletion, and wants the empty clause."""
    alive, short, watching = Counter(), [], defaultdict(list)

    def add(clause):
        alive[clause] += 1
        if len(clause) < 2:
            short.append(clause)
        else:
            watched = list(clause)[:2]
            for literal in watched:
                watching[literal].append((clause, watched))

    def follows(clause):
        units = [unit for unit in short if alive[unit]]
        true = {-literal for literal in clause}.union(*units)
        if frozenset() in units or any(-literal in true for literal in true):
            return True
        queue = list(true)
        for literal in queue:
            visited, watching[-literal] = watching[-literal], []
            for at, (other, watched) in enumerate(visited):
                if not alive[other]:
                    continue
                partner = sum(watched) + literal
                spare = (x for x in other if x != partner and -x not in true)
                watched[:] = partner, -literal if partner in true else next(spare, -literal)
                watching[watched[1]].append((other, watched))
                if watched[1] == -literal and -partner in true:
                    watching[-literal] += visited[at + 1 :]
                    return True
                if watched[1] == -literal and partner not in true:
                    true.add(partner)
                    queue.append(partner)
        return False

    for clause in clauses:
        add(frozenset(clause))
    for line in text.splitlines():
        *literals, zero = map(int, line.removeprefix("d").split())
        clause = frozenset(literals)
        if zero or not (alive[clause] if line.startswith("d") else follows(clause)):
            return False
        if line.startswith("d"):
            alive[clause] -= 1
        elif not clause:
            return True
        else:
            add(clause)
    return False


def dimacs(clauses):
    variables = max((abs(literal) for clause in clauses for literal in clause), default=0)
    lines = (" ".join(map(str, [*clause, 0])) + "\n" for clause in clauses)
    return f"p cnf {variables} {len(clauses)}\n" + "".join(lines)


def saved(folder, clauses, name="formula.cnf"):
    (folder / name).write_text(dimacs(clauses))
    return folder / name


def start(*arguments, module="gpuwalk", launcher=(), env=None, **keywords):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.PIPE}
    return subprocess.Popen(
        [*map(str, launcher), sys.executable, "-m", module, *map(str, arguments)],
        cwd=ROOT,
        text=True,
        env={**os.environ, **(env or {})},
        **{**pipes, **keywords},
    )


def finish(process, text=None):
    try:
        out, errors = process.communicate(text, timeout=_HUNG)
    finally:
        process.kill()
    assert "Traceback" not in (errors or "")
    return subprocess.CompletedProcess(process.args, process.returncode, out, errors)


def command(*arguments, text=None, **keywords):
    return finish(start(*arguments, **keywords), text)


def models_in(output):
    words = [word for line in output.splitlines() if line[:1] == "v" for word in line.split()[1:]]
    models = [[]]
    for literal in map(int, words):
        models[-1].append(literal) if literal else models.append([])
    assert models.pop() == []
    return models


def run_until(clauses, enough, **options):
    return gpuwalk.solve(clauses, progress=enough, timeout=_HUNG, seed=1, **options).stats


def wait_for(condition):
    deadline = time.monotonic() + _HUNG
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def children(pid):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        fields = status(stat.parent.name)
        if fields and int(fields[1]) == pid and fields[0] != "Z":
            found.append(int(stat.parent.name))
    return found


def status(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return None


def is_gone(pid):
    return (status(pid) or "Z")[0] == "Z"


def as_flags(options):
    return [word for name in options for word in (f"--{name.replace('_', '-')}", options[name])]


def assert_has_types(stats, keys_by_type):
    for kind, keys in keys_by_type.items():
        for key in keys.split():
            assert type(stats[key]) is kind, key
