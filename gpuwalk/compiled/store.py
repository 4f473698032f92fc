"""Machine code on disk: what the package ships, and the user's cache.

A file is a checksum and then a piece of code. Its name has a key that covers the source, the target
and the compiler's settings, so stale code is never looked for. The checksum covers that key too, so
a file that is damaged, or is another one renamed, counts as missing.

Stale code is not recognised as such. It leaves the cache with whatever else has gone unused for a
month, so several installations can share the folder.
"""

import contextlib
import hashlib
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from gpuwalk.compiled import loader
from gpuwalk.system.folders import cache_folder, package_file

SHIPPED = "compiled/shipped"  # In the package, if it was installed from a wheel.

SETTINGS = "NUMBA_BOUNDSCHECK", "NUMBA_OPT"  # These variables change the code that Numba makes.
_DAY = 24 * 3600
_UNUSED = 30 * _DAY
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Identity(NamedTuple):
    """What tells one piece of code from all others."""

    name: str
    module: str  # Entry points of different modules may have one name.
    source: str | None  # A digest. Code with none cannot be told from stale code, so is not stored.


def find(identity: Identity) -> bytes | None:
    """Return code that is current, whole, and fit for this CPU."""
    if identity.source is None:
        return None
    return find_shipped(identity) or _read(_cached_file, identity, loader.host_target())


def find_shipped(identity: Identity) -> bytes | None:
    for target in filter(loader.runs_here, loader.shipped_targets()):
        if code := _read(_shipped_file, identity, target):
            return code
    return None


def keep_in_cache(identity: Identity, code: bytes) -> None:
    """Add code to the cache if possible. Failing only costs the next run a compilation."""
    folder = cache_folder()
    if folder is not None and identity.source is not None:
        with contextlib.suppress(OSError):
            remove_unused(folder)
            write(folder, identity, loader.host_target(), code)


def write(folder: Path, identity: Identity, target: loader.Target, code: bytes) -> None:
    """Write a file in one step, because other processes may be reading or writing it."""
    name = _file_name(identity, target)
    draft = folder / f"draft-{os.urandom(8).hex()}.code"
    try:
        draft.write_bytes(_checksum(name, code) + code)
        draft.replace(folder / name)
    finally:
        draft.unlink(missing_ok=True)


def remove_unused(folder: Path) -> None:
    """Remove the code that nobody has used for a month, and with it any killed run's drafts."""
    for path in folder.glob("*.code"):
        with contextlib.suppress(OSError):  # Another process may have been quicker.
            if _age(path) > _UNUSED:
                path.unlink()


def _read(
    source: Callable[[str], bytes], identity: Identity, target: loader.Target
) -> bytes | None:
    name = _file_name(identity, target)
    try:
        content = source(name)
    except OSError:
        return None
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return code if checksum == _checksum(name, code) else None


def _shipped_file(name: str) -> bytes:
    return package_file(f"{SHIPPED}/{name}")


def _cached_file(name: str) -> bytes:
    folder = cache_folder()
    if folder is None:
        raise FileNotFoundError(name)
    path = folder / name
    with contextlib.suppress(OSError):
        if _age(path) > _DAY:
            os.utime(path)  # Mark it as used. Many file systems keep no time of access.
    return path.read_bytes()


def _age(path: Path) -> float:
    return time.time() - path.stat().st_mtime


def _file_name(identity: Identity, target: loader.Target) -> str:
    # The compiler's version is left out: an object file needs nothing of what made it.
    settings = [os.environ.get(name, "") for name in SETTINGS]
    key = hashlib.sha256(repr((identity, loader.platform(), target, settings)).encode())
    return f"{identity.name}.{target.cpu}.{key.hexdigest()[:24]}.code"


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()
