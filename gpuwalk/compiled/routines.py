"""The functions that only compiled code can call."""

from collections.abc import Callable
from typing import Any

from gpuwalk.compiled import sources

Compiled = Callable[..., Any]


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


def inline(function: Compiled) -> Compiled:
    """Compile a small function into its callers."""
    return Routine(function, inlined=True)


def routine(function: Compiled) -> Compiled:
    """Compile a function that is large or rarely run."""
    return Routine(function, inlined=False)
