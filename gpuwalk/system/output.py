"""Output files: checked before the search, and written whole or not at all."""

import contextlib
import io
import os
import shutil
import stat
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from gpuwalk.errors import OutputError, printable
from gpuwalk.system.folders import temporary_folder

PathLike = str | os.PathLike[str]


class OutputFile:
    """An output that stays in a nameless draft until `commit`, so a killed run leaves nothing."""

    def __init__(self, path: PathLike, keep: Iterable[PathLike | int] = ()) -> None:
        """`keep` lists the paths and file descriptors that this must not overwrite."""
        self._name = printable(os.fspath(path))
        self._path = Path(path)
        with self._errors():
            if self._path.is_dir() or os.fspath(path).endswith(os.sep):
                raise OutputError(f"cannot write {self._name}: it is a folder")
            if self._path.exists() and not os.access(path, os.W_OK):
                raise OutputError(f"cannot write {self._name}: it is read-only")
            # A device, a pipe or a descriptor, such as /dev/stdout, cannot be replaced.
            self._in_place = self._path.exists() and (
                not self._path.is_file() or self._path.absolute().parts[1:3] in _DESCRIPTORS
            )
            if not self._in_place:
                self._path = self._path.resolve()
                if any(_same_file(self._path, other) for other in keep):
                    raise OutputError(f"will not write {self._name}: the run uses that file")
            folder = temporary_folder() if self._in_place else self._path.parent
            self._draft: IO[bytes] = io.BytesIO()  # In a container, no folder may be writable.
            if folder is not None:
                self._draft = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115

    @property
    def replaces_a_file(self) -> bool:
        return not self._in_place and self._path.exists()

    def remove_old(self) -> None:
        """Delete an earlier run's file, which must not pass for the output of this one."""
        if self.replaces_a_file:
            with self._errors():
                self._path.unlink()

    def write(self, blocks: Iterable[bytes]) -> None:
        with self._errors():
            self._draft.writelines(blocks)

    def commit(self) -> None:
        with self._errors(), self._draft:
            self._draft.seek(0)
            if self._in_place:
                with self._path.open("ab") as file:
                    shutil.copyfileobj(self._draft, file)
                return
            twin = self._path.with_name(f".gpuwalk-{os.urandom(8).hex()}")
            try:
                with twin.open("xb") as file:
                    shutil.copyfileobj(self._draft, file)
                if self._path.exists():
                    twin.chmod(stat.S_IMODE(self._path.stat().st_mode))
                twin.replace(self._path)
            finally:
                twin.unlink(missing_ok=True)

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self._draft.close()

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except OutputError:
            raise
        except (OSError, RuntimeError) as error:  # The second is a loop of symbolic links.
            reason = printable(getattr(error, "strerror", None) or error)
            raise OutputError(f"cannot write {self._name}: {reason}") from None


_DESCRIPTORS = [("dev", "stdout"), ("dev", "stderr"), ("dev", "fd"), ("proc", "self")]


def _same_file(path: Path, other: PathLike | int) -> bool:
    with contextlib.suppress(OSError):
        return os.path.samestat(path.stat(), os.stat(other))
    return not isinstance(other, int) and str(path) == os.path.realpath(other)
