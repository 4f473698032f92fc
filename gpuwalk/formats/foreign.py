"""The formats that gpuwalk does not read, each known by a mark of its own and refused by name."""

import re

from gpuwalk.errors import InputError, UnsupportedError, printable

NOT_UTF8 = "the text is not UTF-8; save the file in that encoding"
LP_SOLVE = "this is an lp_solve model (LP), whose variables may be continuous; it is not supported"

_CONTAINERS = {
    rb"PK\x03\x04": "a zip archive; unpack it first",
    rb"7z\xbc\xaf": "a 7z archive; unpack it first",
    rb"\x5d\0\0": "an lzma archive; unpack it first, or pipe it in with xzcat",
    rb"(?=.{0,99}\0).{257}ustar": "a tar archive; unpack it first",
    rb"\{\\rtf": "rich text (RTF); save it as plain text",
    rb"version https://git-lfs": "a Git LFS pointer; run `git lfs pull`",
}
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
    rb"\\|(minimi[sz]e|maximi[sz]e)\b|(min|max)\s*$": "a linear program (LP)",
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
_MPS = re.compile(rb"^ROWS[ \t]*\n", re.M)
_C_COMMENT = "a comment of OPB starts with *, not c"
_REMARK = "bare words may be a remark or variables; start them with * or with a weight"
_STATEMENTS = {  # Of OPB, as they start.
    rb"soft\s*:|\[": ("soft constraints (WBO) are not supported", UnsupportedError),
    rb"//|(int|bin|free|sec|sin)\s+[a-z_][^<>=]*\Z|sos\d?\s*\n": (LP_SOLVE, InputError),
    rb"c([ \t]+[^-+<>=\s][^<>=\n]*)?[ \t]*\n": (_C_COMMENT, InputError),
    rb"(?:[a-z\x80-\xff][^\s:<>=+]*(?!\S)[ \t]*)+\n\s*[-+]?[\d.]": (_REMARK, InputError),
}


def refusal_of_bytes(head: bytes) -> str | None:
    """Return the cause, if the start of a file shows that it is no plain text."""
    kinds = (kind for pattern, kind in _CONTAINERS.items() if re.match(pattern, head, re.S))
    return next((f"this is {kind}" for kind in kinds), None)


def refusal_of_mps(block: bytes) -> str | None:
    """Return the cause if a block is MPS, which may start with comments as OPB does."""
    return refusal_of_word(b"", b"ROWS") if b"ROWS" in block and _MPS.search(block) else None


def refusal_of_statement(text: bytes) -> tuple[str, type[InputError]] | None:
    return next((x for pattern, x in _STATEMENTS.items() if re.match(pattern, text, re.I)), None)


def refusal_of_relation(text: bytes) -> str | None:
    if found := re.match(rb"<==>?|==>|!=", text):
        return f"'{found[0].decode()}' is not supported; the relations are >=, <=, =, > and <"
    return None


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
