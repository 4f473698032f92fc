"""The three kinds of compiled function, and what happens when Python calls one."""

import ctypes
import functools
import threading
from collections.abc import Callable
from types import ModuleType
from typing import Any

from gpuwalk.compiled import loader, sources, store
from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.compiled.interface import Choice, Frame, Interface

Compiled = Callable[..., Any]

ENTRIES: list["Entry"] = []  # Those of every module that has been imported.


class Routine:
    """A function that only compiled code can call."""

    def __init__(self, function: Compiled, inlined: bool) -> None:
        self.function, self.inlined = function, inlined
        sources.remember(function.__module__)

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"only compiled code can call {self.function.__name__}")


class Intrinsic:
    """A few instructions that `intrinsics.py` writes, under this name, into compiled code."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"only compiled code can call {self.name}")


class Entry:
    """A function that Python calls. The call releases the GIL."""

    def __init__(self, function: Compiled) -> None:
        self.function = function
        self._variants: dict[tuple[Choice, ...], Variant] = {}
        sources.remember(function.__module__)

    @functools.cached_property
    def interface(self) -> Interface:
        return Interface(self.function)

    def variant(self, *choices: Choice) -> "Variant":
        """Return the code for these modules and element types, in the order of the parameters."""
        known = self._variants.get(choices)
        return known or self._variants.setdefault(choices, Variant(self, choices))

    def __call__(self, *arguments: Any) -> Any:
        return BoundEntry(self, arguments)()

    def bind(self, *arguments: Any) -> "BoundEntry":
        """Like `functools.partial`, but the first arguments are checked and packed only once."""
        return BoundEntry(self, arguments)


class BoundEntry:
    def __init__(self, entry: Entry, arguments: tuple[Any, ...]) -> None:
        parameters = entry.interface.parameters
        if len(arguments) > len(parameters):
            raise TypeError(f"{entry.function.__name__} takes {len(parameters)} arguments")
        self._entry, self._frame = entry, Frame()
        self._arguments = arguments  # The frame has only their addresses.
        self._unbound = parameters[len(arguments) :]
        for parameter, value in zip(parameters, arguments, strict=False):
            parameter.pack(value, self._frame)

    def __call__(self, *arguments: Any) -> Any:
        name, interface = self._entry.function.__name__, self._entry.interface
        if len(arguments) != len(self._unbound):
            raise TypeError(f"{name} takes {len(interface.parameters)} arguments")
        frame = Frame(self._frame.slots, self._frame.choices)
        for parameter, value in zip(self._unbound, arguments, strict=True):
            parameter.pack(value, frame)
        result = ctypes.create_string_buffer(interface.result.size)
        if self._entry.variant(*frame.choices).load()(frame.slots, result):
            # Nothing but a bounds check raises in our compiled code.
            raise IndexError(f"an index is out of bounds in {name}")
        return interface.unpack_result(result)


class Variant:
    """One piece of machine code: an entry point, with its modules and element types chosen."""

    def __init__(self, entry: Entry, choices: tuple[Choice, ...]) -> None:
        self.entry, self.choices = entry, choices
        self._lock = threading.Lock()
        self._loaded: Compiled | None = None

    @property
    def name(self) -> str:
        """Return a name for people, such as advance-probsat-counts-uint8."""
        words = [self.entry.function.__name__]
        for choice in self.choices:
            words.append(getattr(choice, "__name__", str(choice)).rpartition(".")[2])
        return "-".join(words)

    @functools.cached_property
    def identity(self) -> store.Identity:
        function = self.entry.function
        modules = [choice.__name__ for choice in self.choices if isinstance(choice, ModuleType)]
        return store.Identity(self.name, sources.digest([function.__module__, *modules]))

    def load(self) -> Compiled:
        """Return the C function. The first call finds its code, or else compiles and keeps it."""
        if self._loaded is None:
            with self._lock:
                self._loaded = self._loaded or loader.load(self._machine_code())
        return self._loaded

    def compile(self, targets: list[loader.Target]) -> list[bytes]:
        """Return the code for each target."""
        with COMPILATION.running("cpu"):
            from gpuwalk.compiled.compiler import compile_variant

            return compile_variant(self, targets)

    def _machine_code(self) -> bytes:
        code = store.find(self.identity)
        if code is None:
            (code,) = self.compile([loader.host_target()])
            store.keep_in_cache(self.identity, code)
        return code


def inline(function: Compiled) -> Compiled:
    """Compile a small function into its callers."""
    return Routine(function, inlined=True)


def routine(function: Compiled) -> Compiled:
    """Compile a function that is large or rarely run."""
    return Routine(function, inlined=False)


def entry(function: Compiled) -> Entry:
    """Compile a function for Python to call. Its annotations must give the exact types."""
    ENTRIES.append(Entry(function))
    return ENTRIES[-1]
