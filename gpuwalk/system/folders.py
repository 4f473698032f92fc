"""The package's own files, and the folder for what can be made again."""

import contextlib
import functools
import os
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path


def package_file(name: str) -> bytes:
    """Read a file of the package, which may be inside a zip file, or raise OSError."""
    path = os.path.normpath(os.path.join(os.path.dirname(__file__), "..", name))
    try:
        return __spec__.loader.get_data(path)  # type: ignore[union-attr]
    except (AttributeError, ImportError, EOFError, zlib.error) as error:
        raise OSError(f"cannot read {path}") from error


@functools.cache
def cache_folder() -> Path | None:
    """Return the first place for compiled code that can be written, or None."""
    for folder in _cache_candidates():
        # The cache holds code that we run, so another user's folder will not do.
        if is_writable(folder, 0o700) and _user() in (None, folder.stat().st_uid):
            return folder
    return None


def is_writable(folder: Path, mode: int = 0o777) -> bool:
    """Make a folder if it is missing, and say whether files can be made in it."""
    with contextlib.suppress(OSError):
        folder.mkdir(mode, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


def temporary_folder() -> Path | None:
    """Return the system's folder for temporary files, or None if none can be written."""
    with contextlib.suppress(OSError):
        # Python's last resort is the working directory, which is the user's and not ours.
        if (folder := tempfile.gettempdir()) != os.getcwd() or folder == _named_temporary():
            return Path(folder)
    return None


def _named_temporary() -> str:
    return os.path.abspath(os.environ.get("TMPDIR") or "/tmp")


def _cache_candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "gpuwalk").absolute()
    # For a user who has no home, this is left as "~/.cache".
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(caches):
        yield Path(caches, "gpuwalk")
    if temporary := temporary_folder():
        yield temporary / f"gpuwalk-{_user()}"


def _user() -> int | None:
    return os.getuid() if hasattr(os, "getuid") else None
