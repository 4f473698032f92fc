"""Entry points: the compiled functions that Python calls. The first call loads their code."""

import contextvars
import functools
import threading
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from gpuwalk.compiled import loader, sources, store
from gpuwalk.compiled.clock import COMPILATION
from gpuwalk.compiled.interface import (
    Choice,
    Interface,
    Packed,
    Parameter,
    TupleParameter,
    pack_all,
)
from gpuwalk.compiled.routines import Compiled

ENTRIES: list["Entry"] = []  # Those of every module that has been imported.
MAY_COMPILE = contextvars.ContextVar("may_compile", default=True)  # On this thread.


class NotCompiledError(Exception):
    """Code is neither shipped nor cached, and this thread may not take the time to compile it."""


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
        return self._call(b"", (), self.interface.parameters, *arguments)

    def bind(self, *arguments: Any) -> Compiled:
        """Like `functools.partial`, but the first arguments are checked and packed only once."""
        parameters, choices = self.interface.parameters, list[Choice]()
        if len(arguments) > len(parameters):
            raise self._wrong_count()
        slots = pack_all(parameters, arguments, choices)
        bound = functools.partial(self._call, slots, choices, parameters[len(arguments) :])
        vars(bound)["arguments"] = arguments  # Keep them alive: the slots have only addresses.
        return bound

    def packed(self, first: Any) -> Packed:
        """Pack a named tuple once, to pass as the first argument of this entry or of others.

        Packing is most of the cost of a short call.
        """
        parameter, choices = self.interface.parameters[0], list[Choice]()
        assert isinstance(parameter, TupleParameter)
        return Packed(parameter.annotation, parameter.pack(first, choices), choices, first)

    def _call(
        self, slots: bytes, chosen: Sequence[Choice], unbound: list[Parameter], *arguments: Any
    ) -> Any:
        if len(arguments) != len(unbound):
            raise self._wrong_count()
        interface, choices = self.interface, [*chosen]
        slots += pack_all(unbound, arguments, choices)
        result = interface.new_result()
        if self.variant(*choices).load()(slots, result):
            # Nothing but a bounds check raises in our compiled code.
            raise IndexError(f"an index is out of bounds in {self.function.__name__}")
        return interface.unpack_result(result)

    def _wrong_count(self) -> TypeError:
        return TypeError(
            f"{self.function.__name__} takes {len(self.interface.parameters)} arguments"
        )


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
        digest = sources.digest([function.__module__, *modules])
        return store.Identity(self.name, function.__module__, digest)

    def load(self) -> Compiled:
        """Return the C function. The first call finds its code, or else compiles and keeps it."""
        if self._loaded is None:
            loader.check_that_code_can_run()
            with self._lock:
                self._loaded = self._loaded or loader.load(self._machine_code())
        return self._loaded

    def compile(self, targets: list[loader.Target]) -> list[bytes]:
        """Return the code for each target."""
        loader.check_that_code_can_run()  # Numba does not load otherwise.
        with COMPILATION.running("cpu"):
            from gpuwalk.compiled.compiler import compile_variant

            return compile_variant(self.entry.function, self.entry.interface, self.choices, targets)

    def _machine_code(self) -> bytes:
        code = store.find(self.identity)
        if code is None and not MAY_COMPILE.get():
            raise NotCompiledError
        if code is None:
            (code,) = self.compile([loader.host_target()])
            store.keep_in_cache(self.identity, code)
        return code


def entry(function: Compiled) -> Entry:
    """Compile a function for Python to call. Its annotations must give the exact types."""
    ENTRIES.append(Entry(function))
    return ENTRIES[-1]


def load_entries_of(modules: tuple[str, ...]) -> None:
    """Load the code of each entry point that has been imported from these modules or packages.

    A worker process that had to compile in the middle of a job would seem to hang.
    """
    for each in ENTRIES:
        if each.function.__module__.startswith(modules):
            each.variant().load()
