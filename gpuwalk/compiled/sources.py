"""A digest of all the source that a piece of machine code can depend on.

That is its module, the modules of the same package that this imports, and so on, and the compiler.
Each is read as it is imported, so a later edit cannot lend its digest to the old code in memory.
"""

import contextlib
import functools
import hashlib
import re
import sys
from collections.abc import Iterable
from typing import NamedTuple

from gpuwalk.system.folders import package_file

_COMPILER = "compiled/compiler.py", "compiled/intrinsics.py"  # Imported only to compile.
# Ruff keeps imports absolute. Parsing with `ast` would add a tenth to the time of a tiny solve.
_IMPORT = re.compile(r"\n(?:from ([\w.]+) import (\([^)]*|.*)|import ([\w.]+))")


class _Source(NamedTuple):
    digest: bytes | None  # None if there is no source, as in a frozen application.
    imports: list[str]


_SOURCES: dict[str, _Source] = {}


def remember(module: str) -> None:
    """Record the digests of a module and of all it imports. Call this after its imports ran."""
    if module in _SOURCES:
        return
    text = _text_of(module)
    if text is None:
        _SOURCES[module] = _Source(None, [])
        return
    _compiler_digest()
    imports = imports_of(module, text.decode())
    _SOURCES[module] = _Source(hashlib.sha256(text).digest(), imports)
    for imported in imports:
        remember(imported)


def imports_of(module: str, text: str) -> list[str]:
    """Return the modules of its own package that a module imports at its top level."""
    names = []
    for parent, members, plain in _IMPORT.findall("\n" + text):
        names.append(parent or plain)
        names += [f"{parent}.{member}" for member in re.findall(r"\w+", members)]
    package = module.partition(".")[0]
    return [name for name in names if name in sys.modules and name.partition(".")[0] == package]


def digest(modules: Iterable[str]) -> str | None:
    """Return the digest of some modules and all that they import, or None with no source."""
    reached = list(dict.fromkeys(modules))
    for module in reached:
        remember(module)
        reached += set(_SOURCES[module].imports).difference(reached)
    digests = [_compiler_digest(), *(_SOURCES[module].digest for module in sorted(reached))]
    if None in digests:
        return None
    return hashlib.sha256(b"".join(filter(None, digests))).hexdigest()


def _text_of(module: str) -> bytes | None:
    # The module's own loader also reads from a zip file.
    with contextlib.suppress(KeyError, AttributeError, OSError):
        spec = sys.modules[module].__spec__
        if spec.origin.endswith(".py"):  # type: ignore[union-attr]
            return spec.loader.get_data(spec.origin)  # type: ignore[union-attr]
    return None


@functools.cache
def _compiler_digest() -> bytes | None:
    try:
        return hashlib.sha256(b"".join(map(package_file, _COMPILER))).digest()
    except OSError:
        return None
