"""Other formats than DIMACS, known by a line of theirs. All but OPB are refused by name."""

import re

from gpuwalk.errors import printable

_HEADERS = {  # By the word after the `p`.
    "inccnf": "incremental CNF, or iCNF; gpuwalk.Solver takes assumptions from Python",
    "gcnf": "group CNF",
    "pwcnf": "partitioned WCNF",
    "xnf": "XNF, with XOR clauses",
    "qcnf": "quantified CNF",
    "dnf": "disjunctive normal form",
    **dict.fromkeys(("sat", "sate", "satx", "satex"), "a DIMACS formula that is not in CNF"),
    **dict.fromkeys(("edge", "edges", "col"), "a DIMACS graph"),
}
_FILES = {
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
    rb"k": "expected a count as in 'k 2 1 -3 4 0', with a whole bound below 100,000,000",
    rb"[<>]=?[-+.\d]*|==?": "expected a count as in '1 -3 4 <= 2' or '>= 2', one on a line",
}
_OURS = "cnf", "wcnf", "knf", "cnf+", "wcnf+"
_ONLY = "gpuwalk reads CNF, WCNF, KNF, CNF+, WCNF+ and linear OPB"

# A comment, an objective, a weighted variable, or a whole constraint.
_OPB = (
    rb"\s*(/?\*|(min|max|soft)\w*\s*:|[-+]\s*[\d.]*[\s*]*~?x\d|[^(<{\[\0].*=\s*[-+]?\s*[\d.]+\s*;)"
)
_OPB_WITH_NO_END = rb"[\s\d.+*~-]*[a-gi-jl-vx-z_]\w*[^\0]*=\s*[-+]?[\d.]+\s*"


def is_opb(line: bytes) -> bool:
    """Say whether a line that the scanner has stopped in is the start of OPB."""
    if re.match(rb"\s*p\s+[a-z]", line, re.I):  # A header may end in any comment.
        return False
    return bool(re.match(_OPB, line, re.I) or re.fullmatch(_OPB_WITH_NO_END, line[-500:]))


def starts_opb(block: bytes) -> bool:
    """The same for the first line of a file. To DIMACS, `c1: +1 x1 >= 1;` would be a comment."""
    line = block.lstrip().partition(b"\n")[0]
    return not re.match(rb"c\s", line, re.I) and is_opb(line)


def refusal_of_header(line: bytes) -> str | None:
    """Return the cause, if a `p` line declares another format."""
    words = line.decode(errors="replace").lower().split()
    if len(words) < 2 or words[1] in _OURS or not words[1][0].isalpha():
        return None
    meaning = f" ({_HEADERS[words[1]]})" if words[1] in _HEADERS else ""
    return f"the format 'p {printable(words[1], 20)}'{meaning} is not supported; {_ONLY}"


def refusal_of_word(word: bytes, line: bytes) -> str | None:
    """Return the cause, if a word that is no literal, or else its line, is of another format."""
    for pattern, name in _FILES.items():
        if re.match(pattern, line.lstrip()[:500], re.IGNORECASE):
            return f"this is {name}, which is not supported; {_ONLY}"
    return next((cause for pattern, cause in _LINES.items() if re.fullmatch(pattern, word)), None)
