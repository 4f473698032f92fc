"""The clauses of PySAT's formula objects. This is imported only when one of them is given."""

import threading
from collections.abc import Iterator
from typing import Any

from pysat import formula as pysat

from gpuwalk.errors import InputError, printable

Clauses = list[list[int]]

_SCRATCH = "gpuwalk"  # A context of PySAT's, with its own variables.
_CONTEXT_LOCK = threading.Lock()


def clauses_of(formula: Any) -> tuple[Clauses, int]:
    """Return the clauses, and the number of variables that the object declares."""
    if isinstance(formula, pysat.WCNF):
        return formula.hard, formula.nv
    if isinstance(formula, pysat.CNF):
        # Once it has been part of a larger formula, `nv` is a literal or a constant.
        return formula.clauses, max(int(formula.nv), 0)
    try:
        with _CONTEXT_LOCK:
            return _clausify(formula), 0
    except (pysat.FormulaError, RecursionError, IndexError) as error:
        raise InputError(f"PySAT cannot turn this formula into clauses: {error}") from None


def _clausify(formula: Any) -> Clauses:
    """Return the Tseitin encoding, in PySAT's own numbering unless that has become unsound.

    PySAT keeps a subformula's encoding for good. An `Atom(3)` that is made later can then have the
    number of a gate, and a nested CNF can have grown. So a fresh copy is encoded, to compare with.
    """
    kept = list(formula)
    _refuse_atoms_that_share_a_number(formula)
    context = pysat.Formula._context
    pysat.Formula.set_context(_SCRATCH)
    try:
        copy = _copy(formula, {})
        fresh = list(copy)
        inputs = set(_input_variables(copy))
    finally:
        pysat.Formula.cleanup(_SCRATCH)
        pysat.Formula.set_context(context)
    return kept if _differ_only_in_gates(kept, fresh, inputs) else fresh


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


def _leaves(formula: Any) -> Iterator[Any]:
    """Yield each atom that is no constant, and each nested CNF."""
    reached, seen = [formula], {id(formula)}
    for part in reached:
        if isinstance(part, pysat.Atom | pysat.CNF) and not _is_constant(part):
            yield part
        for operand in _operands(part):
            if id(operand) not in seen:
                seen.add(id(operand))
                reached.append(operand)


def _is_constant(formula: Any) -> bool:
    return isinstance(formula, pysat.Atom) and isinstance(formula.object, bool)


def _input_variables(formula: Any) -> Iterator[int]:
    for leaf in _leaves(formula):
        if isinstance(leaf, pysat.CNF):
            yield from (abs(literal) for clause in leaf.clauses for literal in clause)
        else:
            yield leaf.name


def _refuse_atoms_that_share_a_number(formula: Any) -> None:
    by_number: dict[int, Any] = {}
    for atom in (leaf for leaf in _leaves(formula) if isinstance(leaf, pysat.Atom)):
        other = by_number.setdefault(atom.name, atom)
        if other.object != atom.object:
            raise InputError(
                f"PySAT has made both {printable(repr(other), 40)} and {printable(repr(atom), 40)} "
                f"variable {atom.name}; make the numbered atoms before the named ones are used"
            )


def _copy(formula: Any, copies: dict[int, Any]) -> Any:
    """Build the formula again, over numbered atoms."""
    if id(formula) not in copies:
        if _is_constant(formula):
            copy = formula
        elif isinstance(formula, pysat.Atom):
            copy = pysat.Atom(formula.name)
        elif isinstance(formula, pysat.CNF):
            copy = pysat.CNF(from_clauses=formula.clauses)
            pysat.Formula.export_vpool().occupy(1, max(_input_variables(copy), default=0))
        else:
            copy = type(formula)(*(_copy(operand, copies) for operand in _operands(formula)))
        copies[id(formula)] = copy
    return copies[id(formula)]


def _differ_only_in_gates(kept: Clauses, fresh: Clauses, inputs: set[int]) -> bool:
    """Say whether renaming gates one to one, and no input, turns one list into the other."""
    if list(map(len, kept)) != list(map(len, fresh)):
        return False
    names = {variable: variable for variable in inputs}
    for kept_clause, fresh_clause in zip(kept, fresh, strict=True):
        for old, new in zip(kept_clause, fresh_clause, strict=True):
            if (old < 0) != (new < 0) or names.setdefault(abs(new), abs(old)) != abs(old):
                return False
    return len(set(names.values())) == len(names)
