"""A record of the compilations in all threads, and a clock that leaves their time out."""

import contextlib
import threading
import time
from collections.abc import Iterator


class _Compilation:
    def __init__(self) -> None:
        self.cpu_started = self.cpu_finished = 0  # Compilations of code for the CPU.
        self.seconds = 0.0  # Of all compilations that have finished.
        self._lock = threading.Lock()
        self._devices: list[str] = []  # One for each compilation under way.
        self._since = 0.0

    def clock(self) -> float:
        """Return the time in seconds, on a clock that stands still while code is compiled."""
        with self._lock:
            return (self._since if self._devices else time.perf_counter()) - self.seconds

    @property
    def active(self) -> bool:
        return bool(self._devices)

    @contextlib.contextmanager
    def running(self, device: str) -> Iterator[None]:
        """Mark a compilation for "cpu" or for "cuda"."""
        with self._lock:
            if not self._devices:
                self._since = time.perf_counter()
            if device == "cpu":
                self.cpu_started += 1
            self._devices.append(device)
        try:
            yield
        finally:
            with self._lock:
                self._devices.remove(device)
                if device == "cpu":
                    self.cpu_finished += 1
                if not self._devices:
                    self.seconds += time.perf_counter() - self._since


COMPILATION = _Compilation()
