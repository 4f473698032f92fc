"""Compiling ahead of time, on all cores: into a wheel as it is built, or into the user's cache."""

import contextlib
import importlib
import pickle
import pkgutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import gpuwalk
from gpuwalk.compiled import loader, store
from gpuwalk.compiled.entries import ENTRIES, Variant
from gpuwalk.errors import GpuwalkError, printable
from gpuwalk.search.plan.portfolio import DEFAULT_RULES
from gpuwalk.system.folders import cache_folder
from gpuwalk.system.machine import free_memory, usable_cores
from gpuwalk.system.process import start_python
from gpuwalk.walk.cpu.swarm import modules_of
from gpuwalk.walk.cpu.walk import advance
from gpuwalk.walk.rules import RULES
from gpuwalk.walk.state import COUNT_TYPES

# Between them, their modules import every one that has an entry point.
_WITH_CODE = "gpuwalk.api", "gpuwalk.techniques"
SHIPPED_RULES = (*DEFAULT_RULES, "walksat")
_COMPILER_BYTES = 600 << 20  # For one process.
_MOST_PROCESSES = 8  # Each spends seconds on starting Numba.


def variants(rules: Iterable[str] = RULES) -> list[Variant]:
    """Return all the code that a run with any of these rules can need, the walks first."""
    for module in pkgutil.walk_packages(gpuwalk.__path__, "gpuwalk."):
        if module.name.startswith(_WITH_CODE):
            importlib.import_module(module.name)
    walks = [
        advance.variant(*modules_of(rule, layout), np.dtype(count_type))
        for rule in rules
        for layout in RULES[rule].layouts
        for count_type in COUNT_TYPES[layout]
    ]
    ours = [entry for entry in ENTRIES if entry.function.__module__.startswith("gpuwalk.")]
    others = [entry.variant() for entry in ours if entry is not advance]
    return [*dict.fromkeys(walks), *others]


def missing_variants() -> list[Variant]:
    """Return the code that neither the package nor the cache has for this CPU."""
    return [variant for variant in variants() if store.find(variant.identity) is None]


def fill_cache(wanted: list[Variant]) -> None:
    loader.check_that_code_can_run()
    folder = cache_folder()
    if folder is None:
        raise GpuwalkError("no folder can be written for compiled code; set XDG_CACHE_HOME to one")
    if any(variant.identity.source is None for variant in wanted):
        raise GpuwalkError("compiled code cannot be kept, because gpuwalk's .py files are missing")
    store.remove_unused(folder)
    _compile_all(wanted, [loader.host_target()], folder, {})


def ship(folder: Path, every_rule: bool) -> None:
    """Write the code for a wheel. None of it is run, so the builder's own CPU does not matter."""
    if targets := loader.shipped_targets():
        # Numba optimises once, for the lowest target, and each target then picks its instructions.
        lowest = {"NUMBA_CPU_NAME": targets[-1].cpu, "NUMBA_CPU_FEATURES": targets[-1].features}
        _compile_all(variants(RULES if every_rule else SHIPPED_RULES), targets, folder, lowest)


def _compile_all(
    wanted: list[Variant], targets: list[loader.Target], folder: Path, environment: dict[str, str]
) -> None:
    """Deal the code out to new processes, each of which writes its share to the folder."""
    fitting = max(free_memory() // _COMPILER_BYTES, 1)
    count = min(usable_cores(), fitting, _MOST_PROCESSES, len(wanted))
    with contextlib.ExitStack() as stack:
        compilers = []
        for number in range(count):
            share = [variant.identity for variant in wanted[number::count]]
            with tempfile.TemporaryFile(dir=folder) as order:
                pickle.dump((share, targets, folder), order)
                order.seek(0)
                compiler = start_python(serve, environment, stdin=order, stderr=subprocess.PIPE)
            compilers.append(stack.enter_context(compiler))
            stack.callback(compiler.kill)
        for compiler in compilers:
            errors = compiler.communicate()[1].decode(errors="replace").strip()
            if compiler.returncode:
                cause = errors.rpartition("\n")[2] or f"exit code {compiler.returncode}"
                raise GpuwalkError(f"compiling failed: {printable(cause, 300)}")


def serve() -> None:
    """Compile the share of the code that standard input names."""
    share, targets, folder = pickle.load(sys.stdin.buffer)
    by_identity = {variant.identity: variant for variant in variants()}
    for identity in share:
        for target, code in zip(targets, by_identity[identity].compile(targets), strict=True):
            store.write(folder, identity, target, code)
