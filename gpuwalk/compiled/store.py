"""Machine code on disk: what the package ships, and the user's cache.

A file is a checksum and then a piece of code. Its name has a key that covers the source, the target
and the compiler's settings, so stale code is never looked for. The checksum covers that key too, so
a file that is damaged, or is another one renamed, counts as missing.
"""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from gpuwalk.compiled import loader
from gpuwalk.folders import cache_folder, package_file

SHIPPED = "compiled/shipped"  # In the package, if it was installed from a wheel.

SETTINGS = "NUMBA_BOUNDSCHECK", "NUMBA_OPT"  # Those that change the code that we want.
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Identity(NamedTuple):
    name: str
    source: str | None  # A digest. Code with none cannot be told from stale code, so is not stored.


def find(identity: Identity) -> bytes | None:
    """Return code that is current, whole, and fit for this CPU."""
    if identity.source is None:
        return None
    return find_shipped(identity) or _find_cached(identity)


def find_shipped(identity: Identity) -> bytes | None:
    for target in filter(loader.runs_here, loader.shipped_targets()):
        code = _read(lambda name: package_file(f"{SHIPPED}/{name}"), _file_name(identity, target))
        if code is not None:
            return code
    return None


def keep_in_cache(identity: Identity, code: bytes) -> None:
    """A full disk, or no folder at all, costs the next run a compilation and this run nothing."""
    folder = cache_folder()
    if folder is not None and identity.source is not None:
        with contextlib.suppress(OSError):
            write(folder, identity, loader.host_target(), code)


def write(folder: Path, identity: Identity, target: loader.Target, code: bytes) -> None:
    """Write a file in one step, because other processes may be reading or writing it."""
    name = _file_name(identity, target)
    with tempfile.TemporaryDirectory(dir=folder) as drafts:
        draft = Path(drafts, name)
        draft.write_bytes(_checksum(name, code) + code)
        draft.replace(folder / name)


def _find_cached(identity: Identity) -> bytes | None:
    folder = cache_folder()
    if folder is None:
        return None
    name = _file_name(identity, loader.host_target())
    return _read(lambda name: (folder / name).read_bytes(), name)


def _read(read_file: Callable[[str], bytes], name: str) -> bytes | None:
    try:
        content = read_file(name)
    except OSError:
        return None
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return code if checksum == _checksum(name, code) else None


def _file_name(identity: Identity, target: loader.Target) -> str:
    # The compiler's version is left out: an object file needs nothing of what made it.
    settings = [os.environ.get(name, "") for name in SETTINGS]
    key = hashlib.sha256(repr((identity, loader.triple(), target, settings)).encode()).hexdigest()
    return f"{identity.name}.{target.cpu}.{key[:24]}.code"


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()
