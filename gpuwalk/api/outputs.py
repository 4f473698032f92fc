"""Opening an output file, which must not take the place of a formula."""

import os
import re
from collections.abc import Iterable

from gpuwalk.errors import InputError, OutputError, printable
from gpuwalk.system.output import OutputFile, PathLike


def open_output(path: PathLike, keep: Iterable[PathLike | int], is_proof: bool) -> OutputFile:
    """Open a file, unless a slip like `--stats a.cnf b.cnf` would overwrite a formula."""
    output = OutputFile(path, keep)
    if output.replaces_a_file and _holds_formula(path) and not (is_proof and _is_old_proof(path)):
        output.discard()
        raise OutputError(
            f"will not write {printable(os.fspath(path))}: it holds a formula; "
            "name another file, or delete that one first"
        )
    return output


def _holds_formula(path: PathLike) -> bool:
    from gpuwalk.formats import detect, text  # A new file need not wait for these imports.

    try:
        return detect.starts_formula(next(text.text_blocks(os.path.abspath(path)), b""), path)
    except InputError:  # A damaged archive, for one.
        return text.is_named(path, text.FORMULA_SUFFIXES)


def _is_old_proof(path: PathLike) -> bool:
    """Say whether a file is DRAT: CNF with no header, but with deletions or a final 0."""
    with open(path, "rb") as file:
        head = b"\n" + file.read(1 << 16)
        file.seek(max(os.path.getsize(path) - 8, 0))
        has_marks = b"\nd " in head or (b"\n" + file.read()).split(b"\n")[-2:] == [b"0", b""]
    is_named = re.search(r"drat|drup|proof", os.path.basename(path), re.IGNORECASE)
    return not re.search(rb"[^-\dd\s]", head) and bool(has_marks or is_named)
