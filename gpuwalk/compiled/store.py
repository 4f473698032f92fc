"""Machine code on disk: what the package ships, and the user's cache.

A file is a checksum and then a piece of code. Its name has a key that covers the source, the target
and the compiler's settings, so stale code is never looked for. The checksum covers that key too, so
a file that is damaged, or is another one renamed, counts as missing.

In the cache, a name also says which installation wrote the file. Others may use it, but only that
one knows when it is stale. Whatever nobody has used for a month goes too.
"""

import contextlib
import hashlib
import os
import shutil
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from gpuwalk.compiled import loader
from gpuwalk.system.folders import cache_folder, package_file

SHIPPED = "compiled/shipped"  # In the package, if it was installed from a wheel.

SETTINGS = "NUMBA_BOUNDSCHECK", "NUMBA_OPT"  # Those that change the code that we want.
_DAY = 24 * 3600
_UNUSED = 30 * _DAY
_DRAFTS = "drafts-"
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Identity(NamedTuple):
    name: str
    module: str  # Entry points of different modules may have one name.
    source: str | None  # A digest. Code with none cannot be told from stale code, so is not stored.


def find(identity: Identity) -> bytes | None:
    """Return code that is current, whole, and fit for this CPU."""
    if identity.source is None:
        return None
    return find_shipped(identity) or _find_cached(identity)


def find_shipped(identity: Identity) -> bytes | None:
    for target in filter(loader.runs_here, loader.shipped_targets()):
        stem = _stem(identity, target)
        with contextlib.suppress(OSError):
            if code := _checked(package_file(f"{SHIPPED}/{stem}.code"), stem):
                return code
    return None


def keep_in_cache(identity: Identity, code: bytes) -> None:
    """A full disk, or no folder at all, costs the next run a compilation and this run nothing."""
    folder = cache_folder()
    if folder is not None and identity.source is not None:
        with contextlib.suppress(OSError):
            write_to_cache(folder, identity, loader.host_target(), code)


def write_to_cache(folder: Path, identity: Identity, target: loader.Target, code: bytes) -> None:
    """Write a file, and remove what is stale."""
    ending = _own_ending(identity, target)
    path = write(folder, identity, target, code, ending)
    for other in folder.iterdir():
        with contextlib.suppress(OSError):  # Another process may have been quicker.
            is_replaced = other != path and other.name.endswith(ending)
            if other.name.startswith(_DRAFTS) and _age(other) > _DAY:
                shutil.rmtree(other)
            elif is_replaced or (other.suffix == ".code" and _age(other) > _UNUSED):
                other.unlink()


def write(
    folder: Path, identity: Identity, target: loader.Target, code: bytes, ending: str = ".code"
) -> Path:
    """Write a file in one step, because other processes may be reading or writing it."""
    stem = _stem(identity, target)
    with tempfile.TemporaryDirectory(prefix=_DRAFTS, dir=folder) as drafts:
        draft = Path(drafts, stem)
        draft.write_bytes(_checksum(stem, code) + code)
        return draft.replace(folder / (stem + ending))


def _find_cached(identity: Identity) -> bytes | None:
    folder = cache_folder()
    if folder is None:
        return None
    stem = _stem(identity, loader.host_target())
    own = folder / (stem + _own_ending(identity, loader.host_target()))
    for path in [own] if own.exists() else folder.glob(f"{stem}.*"):
        code = None
        with contextlib.suppress(OSError):
            code = _checked(path.read_bytes(), stem)
            if _age(path) > _DAY:
                os.utime(path)  # Many file systems keep no time of access.
        if code:
            return code
    return None


def _age(path: Path) -> float:
    return time.time() - path.stat().st_mtime


def _checked(content: bytes, stem: str) -> bytes | None:
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return code if checksum == _checksum(stem, code) else None


def _stem(identity: Identity, target: loader.Target) -> str:
    # The compiler's version is left out: an object file needs nothing of what made it.
    return f"{identity.name}.{target.cpu}.{_key(identity, target)[:24]}"


def _own_ending(identity: Identity, target: loader.Target) -> str:
    """It is the same for every version of one piece of code that this installation writes."""
    return f".{_key((__file__, identity.name, identity.module), target)[:16]}.code"


def _key(subject: object, target: loader.Target) -> str:
    settings = [os.environ.get(name, "") for name in SETTINGS]
    return hashlib.sha256(repr((subject, loader.platform(), target, settings)).encode()).hexdigest()


def _checksum(stem: str, code: bytes) -> bytes:
    return hashlib.sha256(stem.encode() + code).digest()
