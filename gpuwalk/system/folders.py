"""Reading the package's own files, and finding the cache and the temporary folder."""

import contextlib
import functools
import os
import pkgutil
import tempfile
from collections.abc import Iterator
from pathlib import Path


def package_file(name: str) -> bytes:
    """Read a file of the package, which may be inside a zip file, or raise OSError."""
    content = pkgutil.get_data("gpuwalk", name)
    if content is None:  # A frozen application may have no way to read it.
        raise OSError(f"cannot read {name}")
    return content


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
        folder, named = tempfile.gettempdir(), os.path.abspath(os.environ.get("TMPDIR") or "/tmp")
        # Python's last resort is the working directory, which is the user's and not ours.
        if folder != os.getcwd() or folder == named:
            return Path(folder)
    return None


def _cache_candidates() -> Iterator[Path]:
    import platformdirs  # A run with the wheel's code needs no cache.

    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "gpuwalk").absolute()
    # For a user who has no home, platformdirs raises, or in older versions leaves the "~" in.
    with contextlib.suppress(RuntimeError):
        if (usual := platformdirs.user_cache_path("gpuwalk")).is_absolute():
            yield usual
    if temporary := temporary_folder():
        yield temporary / f"gpuwalk-{_user()}"


def _user() -> int | None:
    return os.getuid() if hasattr(os, "getuid") else None
