"""Every program of `pysat.examples`, on our Solver and on PySAT's own."""

import contextlib
import importlib
import io
import pkgutil
import random
import runpy
from unittest import mock

import pytest

pytest.importorskip("pysat")

import pysat.examples
import pysat.solvers
from pysat.examples import (
    bbscan,
    bica,
    fm,
    genhard,
    hitman,
    lbx,
    lsu,
    mcsls,
    models,
    musx,
    optux,
    primer,
    rc2,
)
from pysat.formula import CNF, WCNF, CNFPlus, Formula, WCNFPlus

import gpuwalk
from tests.helpers import is_satisfiable, satisfiable_uniform, uniform

MODULES = [found.name for found in pkgutil.iter_modules(pysat.examples.__path__)]


@contextlib.contextmanager
def on_gpuwalk():
    """Yield the Solvers that are made."""
    made = []

    def new_solver(*arguments, **keywords):
        made.append(gpuwalk.Solver(*arguments, **keywords))
        return made[-1]

    with contextlib.ExitStack() as stack:
        for name in MODULES:
            module = importlib.import_module(f"pysat.examples.{name}")
            stack.enter_context(mock.patch.object(module, "Solver", new_solver, create=True))
        yield made


def weighted(seed, heaviest=5):
    rng, formula = random.Random(seed), WCNF()
    formula.extend(uniform(5, 3, 3, seed))
    soft = [[1], [-1, 2], [-2], *uniform(5, 7, 2, seed)]
    formula.extend(soft, weights=[rng.randint(1, heaviest) for _ in soft])
    return formula


def as_sets(rows):
    return sorted(sorted(row) for row in rows)


def run_bbscan(seed):
    formula = CNF(from_clauses=satisfiable_uniform(12 + seed, 4.5))
    kinds = "enum", "iter", "compl", "chunk", "core", "corechunk"
    return [sorted(set(bbscan.BBScan(formula).compute(kind, chunk_size=3))) for kind in kinds]


def run_bica(seed):
    with bica.Bica(CNF(from_clauses=uniform(4, 5, 2, seed))) as minimiser:
        return as_sets(as_sets(minimiser.primes[n - 1] for n in x) for x in minimiser.enumerate())


def run_fm(seed):
    with fm.FM(weighted(seed), verbose=0) as maxsat:
        return maxsat.compute(), maxsat.cost


def run_genhard(seed):
    formulas = genhard.PHP(3 + seed), genhard.GT(4 + seed), genhard.CB(2), genhard.PAR(2)
    solver_class = getattr(genhard, "Solver", pysat.solvers.Solver)
    return [solver_class("g3", formula).solve() for formula in formulas]


def run_hitman(seed):
    sets = [[abs(x) for x in row] for row in uniform(9, 9, 3, seed)]
    found = []
    for kind, name in (
        ("sorted", "g3"),
        ("lbx", "m22"),
        ("mcsls", "g4"),
        ("sat", "mgh"),
        ("sat", "cd15"),
    ):
        with hitman.Hitman(sets, htype=kind, solver=name) as lister:
            found.append(as_sets(lister.enumerate()))
    with hitman.Hitman(sets, htype="sat", solver="mgh") as lister:
        lister.block([1, 2])
        lister.switch_phase()
        return found, as_sets(lister.enumerate())


def run_hyper(seed):
    from pysat.examples import hyper  # Older releases of PySAT lack it.

    formula = WCNF()
    formula.extend([[-1, 6], [-2, -3, 6], [-4, -5, 6], *uniform(5, 2, 3, seed)])
    formula.extend([[v] for v in range(1, 6)], weights=[3, 1, 1, 2, 2])
    kinds = {}, {"reduce": 1, "bootstrap": 2}, {"unsorted": True, "puresat": "mgh"}
    return [as_sets(hyper.Hyper(formula, [6], **kind).enumerate()) for kind in kinds]


def correction_sets(kind, seed):
    with kind(weighted(seed), use_cld=bool(seed % 2)) as lister:
        return as_sets(lister.block(found) or found for found in lister.enumerate())


def run_lbx(seed):
    return correction_sets(lbx.LBX, seed)


def run_mcsls(seed):
    return correction_sets(mcsls.MCSls, seed)


def run_lsu(seed):
    with lsu.LSU(weighted(seed, heaviest=1)) as maxsat:
        return maxsat.solve(), maxsat.cost, maxsat.found_optimum()


def run_models(seed):
    formula = CNFPlus()
    formula.extend(uniform(7, 15, 3, seed))
    with contextlib.redirect_stdout(io.StringIO()) as output:
        models.enumerate_models(formula, -1, "g3", warm=True)
    return sorted(line for line in output.getvalue().splitlines() if "time" not in line)


def run_musx(seed):
    """There are several minimal cores, so this says whether the result is one."""
    formula = weighted(seed)
    with musx.MUSX(formula, verbosity=0) as extractor:
        core = [formula.soft[number - 1] for number in extractor.compute()]
    smaller = (core[:at] + core[at + 1 :] for at in range(len(core)))
    return is_satisfiable(formula.hard + core), all(
        is_satisfiable(formula.hard + x) for x in smaller
    )


def run_optux(seed):
    kinds = {}, {"reduce": 100}, {"unsorted": True}, {"unsorted": True, "puresat": "mgh"}
    return [as_sets(optux.OptUx(weighted(seed), **kind).enumerate()) for kind in kinds]


def run_primer(seed):
    formula = CNF(from_clauses=uniform(5, 6, 3, seed))
    kinds = {}, {"implicates": False, "search": "bin"}, {"unsorted": True, "puresat": "cd19"}
    return [as_sets(primer.Primer(formula, **kind).enumerate()) for kind in kinds]


def run_rc2(seed):
    with rc2.RC2(weighted(seed), adapt=bool(seed % 2)) as maxsat:
        return sorted((maxsat.cost, model) for model in maxsat.enumerate())


@pytest.mark.parametrize("name", [name for name in MODULES if name != "usage"])
def test_a_program_has_its_own_result(name):
    program = globals()[f"run_{name}"]
    for seed in range(4):
        Formula.cleanup()
        expected = program(seed)
        Formula.cleanup()
        with on_gpuwalk() as made:
            assert program(seed) == expected and made


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
def test_usage_runs_until_it_asks_for_a_proof(monkeypatch, capsys):
    def printed():
        """Which two models come first is open, and so is the order in a core."""
        lines = capsys.readouterr().out.partition("extracting a proof")[0].splitlines()[4:]
        return sorted(sorted(line.strip("[]").split(", ")) for line in lines)

    runpy.run_module("pysat.examples.usage", run_name="__main__")
    expected = printed()
    for name in ("Solver", "Minisat22", "Glucose3"):
        monkeypatch.setattr(pysat.solvers, name, gpuwalk.Solver)
    with pytest.raises(NotImplementedError, match="writes no proof"):
        runpy.run_module("pysat.examples.usage", run_name="__main__")
    assert printed() == expected and len(expected) > 10


@pytest.mark.parametrize("seed", range(4))
def test_programs_that_need_cardinality_constraints_find_pysats_optimum(seed):
    formula = WCNFPlus()
    formula.extend([[v] for v in range(1, 13)], weights=[1] * 12)
    for literals in uniform(12, 8, 6, seed):
        formula.append([literals, 3], is_atmost=True)

    def optima():
        linear, by_cores = lsu.LSUPlus(formula.copy(), solver="mc"), rc2.RC2(formula.copy(), "mc")
        assert linear.solve() and by_cores.compute()
        return linear.cost, by_cores.cost, type(by_cores.oracle)

    expected = optima()[1]
    with on_gpuwalk():
        assert optima() == (expected, expected, gpuwalk.Solver) and expected > 0
