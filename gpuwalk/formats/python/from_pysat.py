"""The clauses of PySAT's formula objects. This is imported only when one of them is given.

PySAT encodes a Boolean formula with a variable for each gate, and keeps that encoding for good. It
can go wrong later: a new `Atom(3)` may have the number of a gate, and a nested CNF may grow. So we
use PySAT's encoding only if a fresh copy of the formula gets the same one. A formula that need not
hold is encoded here, over gates that the user never sees.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

from pysat import formula as pysat

from gpuwalk.errors import InputError, printable
from gpuwalk.formats.python.literals import encoded_from
from gpuwalk.formula.definitions import Definitions

Clauses = list[list[int]]

_SCRATCH = "gpuwalk"  # A context of PySAT's, with variables of its own.
_CONTEXT_LOCK = threading.Lock()
_TOO_DEEP = "the formula is nested too deeply to be encoded"


def clauses_of(formula: Any, taken: int) -> tuple[Clauses, int]:
    """Return the clauses, and the number of variables that the object declares.

    The first `taken` variables are in use elsewhere.
    """
    if isinstance(formula, pysat.WCNF):
        return formula.hard, formula.nv
    if isinstance(formula, pysat.CNF):
        # Once it has been part of a larger formula, `nv` is its gate's literal or a constant.
        return formula.clauses, 0 if formula.name else max(int(formula.nv), 0)
    try:
        with _CONTEXT_LOCK:
            inputs = _number_inputs(_parts(formula))
            pysat.Formula.export_vpool().occupy(1, taken)
            usual = _usual_encoding(formula, inputs)
            return _new_encoding(formula, inputs) if usual is None else usual, 0
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def highest_input(formulas: list[Any]) -> int:
    """Have PySAT number the atoms of some formulas, and return their highest variable."""
    with _CONTEXT_LOCK:
        return int(max(_number_inputs(_parts(*formulas)), default=0))


def clause_for(formula: Any, gates: Definitions, known: dict[int, int]) -> list[int]:
    """Return an encoded clause that holds just if a formula does. Its atoms must have numbers.

    `known` keeps the literal of each subformula, by its identity.
    """
    disjuncts = formula.subformulas if isinstance(formula, pysat.Or) else [formula]
    try:
        return [_literal_for(disjunct, gates, known) for disjunct in disjuncts]
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def _literal_for(formula: Any, gates: Definitions, known: dict[int, int]) -> int:
    if id(formula) not in known:
        operands = [_literal_for(operand, gates, known) for operand in _operands(formula)]
        known[id(formula)] = _gate_for(formula, operands, gates)
    return known[id(formula)]


def _gate_for(formula: Any, operands: list[int], gates: Definitions) -> int:
    match formula:
        case pysat.Atom() if _is_constant(formula):
            return gates.all_of([]) if formula.object else gates.any_of([])
        case pysat.Atom():
            return 2 * formula.name - 2
        case pysat.CNF():
            return gates.all_clauses([encoded_from(x, "a clause") for x in formula.clauses])
        case pysat.Neg():
            return operands[0] ^ 1
        case pysat.And():
            return gates.all_of(operands)
        case pysat.Or():
            return gates.any_of(operands)
        case pysat.Implies():
            return gates.any_of([operands[0] ^ 1, operands[1]])
        case pysat.ITE():
            return gates.if_else(*operands)
        case pysat.Equals():
            return gates.any_of([gates.all_of(operands), gates.any_of(operands) ^ 1])
        case pysat.XOr():
            return functools.reduce(lambda a, b: gates.if_else(a, b ^ 1, b), operands)
    raise InputError(f"a {type(formula).__name__} cannot be part of a Boolean formula")


def _operands(formula: Any) -> list[Any]:
    if isinstance(formula, pysat.Atom | pysat.CNF):
        return []
    if isinstance(formula, pysat.Neg):
        return [formula.subformula]
    if isinstance(formula, pysat.Implies):
        return [formula.left, formula.right]
    if isinstance(formula, pysat.ITE):
        return [formula.cond, formula.cons1, formula.cons2]
    return list(formula.subformulas)


def _parts(*formulas: Any) -> list[Any]:
    """Return some formulas, and each of their subformulas once."""
    parts, seen = list(formulas), set(map(id, formulas))
    for part in parts:
        if not isinstance(part, pysat.Formula) or getattr(part, "atmosts", None):
            raise InputError(f"a {type(part).__name__} cannot be part of a Boolean formula")
        for operand in _operands(part):
            if id(operand) not in seen:
                seen.add(id(operand))
                parts.append(operand)
    return parts


def _is_constant(formula: Any) -> bool:
    return isinstance(formula, pysat.Atom) and isinstance(formula.object, bool)


def _number_inputs(parts: list[Any]) -> set[int]:
    """Have PySAT number the atoms. Return their variables and those of any nested CNF."""
    cnfs = [part for part in parts if isinstance(part, pysat.CNF)]
    inputs = {abs(literal) for cnf in cnfs for clause in cnf.clauses for literal in clause}
    atoms: dict[int, Any] = {}
    for atom in parts:
        if isinstance(atom, pysat.Atom) and not _is_constant(atom):
            atom.clausify()
            if atoms.setdefault(atom.name, atom).object != atom.object:
                both = printable(f"{atoms[atom.name]!r} and {atom!r}", 100)
                raise InputError(
                    f"PySAT has made both {both} variable {atom.name}; "
                    "make the numbered atoms before the named ones are used"
                )
    inputs.update(atoms)
    pysat.Formula.export_vpool().occupy(1, max(inputs, default=0))
    return inputs


def _usual_encoding(formula: Any, inputs: set[int]) -> Clauses | None:
    """Return the clauses that PySAT's own solvers would get, or None if they are in doubt."""
    try:
        usual = list(formula)
        with _scratch_context(inputs):
            fresh = list(_copy(formula, {}, plain=False))
    except Exception:  # It fails in many ways, on what `_copy` names.
        return None
    return usual if _differ_only_in_gates(usual, fresh, inputs) else None


def _new_encoding(formula: Any, inputs: set[int]) -> Clauses:
    """Encode a copy, with new variables for its gates."""
    copies: dict[int, Any] = {}
    with _scratch_context(inputs):
        clauses = list(_copy(formula, copies, plain=True))
    pool = pysat.Formula.export_vpool()
    gates = sorted({abs(literal) for clause in clauses for literal in clause} - inputs)
    names = {variable: variable for variable in inputs} | {gate: pool.id() for gate in gates}
    names |= {-variable: -name for variable, name in names.items()}
    clauses = [[names[literal] for literal in clause] for clause in clauses]
    # The caller may assume a gate, by the literal that PySAT has for it.
    for part in _parts(formula):
        old, new = part.name, names.get(copies[id(part)].name)
        if isinstance(old, int) and abs(old) not in inputs and new is not None:
            clauses += [-old, new], [old, -new]
    return clauses


@contextlib.contextmanager
def _scratch_context(inputs: set[int]) -> Iterator[None]:
    context = pysat.Formula._context
    pysat.Formula.set_context(_SCRATCH)
    try:
        pysat.Formula.export_vpool().occupy(1, max(inputs, default=0))
        yield
    finally:
        pysat.Formula.cleanup(_SCRATCH)
        pysat.Formula.set_context(context)


def _copy(formula: Any, copies: dict[int, Any], plain: bool) -> Any:
    """Build the formula again, over numbered atoms.

    PySAT's encoder can fail on a long XOr and on a nested CNF, so a `plain` copy has neither.
    """
    if id(formula) not in copies:
        operands = [_copy(operand, copies, plain) for operand in _operands(formula)]
        if isinstance(formula, pysat.Atom):
            copy = formula if _is_constant(formula) else pysat.Atom(formula.name)
        elif isinstance(formula, pysat.CNF):
            copy = _tree_of(formula.clauses) if plain else pysat.CNF(from_clauses=formula.clauses)
        elif isinstance(formula, pysat.XOr) and plain:
            copy = functools.reduce(pysat.XOr, operands)
        else:
            copy = type(formula)(*operands)
        copies[id(formula)] = copy
    return copies[id(formula)]


def _tree_of(clauses: Clauses) -> Any:
    def tree(literal: int) -> Any:
        atom = pysat.Atom(abs(int(literal)))
        return atom if literal > 0 else pysat.Neg(atom)

    disjunctions = [pysat.Or(pysat.PYSAT_FALSE, *map(tree, clause)) for clause in clauses]
    return pysat.And(pysat.PYSAT_TRUE, *disjunctions)


def _differ_only_in_gates(usual: Clauses, fresh: Clauses, inputs: set[int]) -> bool:
    """Say whether renaming gates one to one, and no input, turns one list into the other."""
    if list(map(len, usual)) != list(map(len, fresh)):
        return False
    names = {variable: variable for variable in inputs}
    for usual_clause, fresh_clause in zip(usual, fresh, strict=True):
        for old, new in zip(usual_clause, fresh_clause, strict=True):
            if (old < 0) != (new < 0) or names.setdefault(abs(new), abs(old)) != abs(old):
                return False
    return len(set(names.values())) == len(names)
