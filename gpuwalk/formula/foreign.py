"""The formats that we do not read, known by a line of theirs, so that each is refused by name."""

import re

from gpuwalk.errors import printable

_CARDINALITY = "cardinality constraints"
_HEADERS = {  # By the word after the `p`.
    "inccnf": "incremental CNF, or iCNF; gpuwalk.Solver takes assumptions from Python",
    "knf": f"KNF, with {_CARDINALITY}",
    "cnf+": f"CNF+, with {_CARDINALITY}",
    "wcnf+": f"WCNF+, with {_CARDINALITY}",
    "gcnf": "group CNF",
    "pwcnf": "partitioned WCNF",
    "xnf": "XNF, with XOR clauses",
    "qcnf": "quantified CNF",
    "dnf": "disjunctive normal form",
    **dict.fromkeys(("sat", "sate", "satx", "satex"), "a DIMACS formula that is not in CNF"),
    **dict.fromkeys(("edge", "edges", "col"), "a DIMACS graph"),
}
_FILES = {
    rb"\*\s*#variable|(min|max|soft)\s*:|.*x\d.*=.*;": "a pseudo-Boolean problem (OPB)",
    rb"a[ai]g\s+\d": "an AIGER circuit",
    rb"#qcir": "a QCIR circuit",
    rb"\((set-|declare-|define-|assert)": "SMT-LIB",
    rb"\{\d+\}": "group CNF (GCNF)",
    rb"o\d+\s+\d": "multi-objective MaxSAT (MCNF)",
    rb"\\|(minimi[sz]e|maximi[sz]e)\b": "a linear program (LP)",
    rb"name\b|rows\s*$": "a linear program (MPS)",
    rb"<(\?xml|instance)": "XML",
    rb"\[\s*(\[|$)|\{\s*(\"|$)": "JSON",
}
_LINES = {
    rb"x-?\d*": "XOR clauses are not supported; encode them as CNF",
    rb"a": "quantifiers (QDIMACS) and assumptions (iCNF) are not supported in a file",
    rb"[ed]": "quantifiers (QDIMACS) are not supported; gpuwalk reads plain CNF",
    rb"k|[<>]=": f"{_CARDINALITY} are not supported; encode them as CNF",
}
_ONLY = "gpuwalk reads DIMACS CNF and WCNF"


def refusal_of_header(line: bytes) -> str | None:
    """Return the cause, if a `p` line declares another format."""
    words = line.decode(errors="replace").lower().split()
    if len(words) < 2 or words[1] in ("cnf", "wcnf") or not words[1][0].isalpha():
        return None
    meaning = f" ({_HEADERS[words[1]]})" if words[1] in _HEADERS else ""
    return f"the format 'p {printable(words[1], 20)}'{meaning} is not supported; {_ONLY}"


def refusal_of_word(word: bytes, line: bytes) -> str | None:
    """Return the cause, if a word that is no literal, or else its line, is of another format."""
    for pattern, name in _FILES.items():
        if re.match(pattern, line.lstrip()[:500], re.IGNORECASE):
            return f"this is {name}, which is not supported; {_ONLY}"
    return next((cause for pattern, cause in _LINES.items() if re.fullmatch(pattern, word)), None)
