"""The CPUs that code is compiled for, and putting an object file in memory, with llvmlite alone."""

import ctypes
import functools
import os
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import binding as llvm

from gpuwalk.errors import DeviceError

# A piece of code is the name of its C function, of this length, and then an object file.
SYMBOL_LENGTH = 32

_ENGINE_LOCK = threading.Lock()
_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_void_p)


class Target(NamedTuple):
    cpu: str  # LLVM's name for it.
    features: str  # In LLVM's form, "+avx2,-avx512f". A CPU needs every one that has a plus.

    def machine(self) -> Any:
        return _architecture().create_target_machine(self.cpu, self.features, opt=3, jit=True)


# The levels of the x86-64 psABI. Level 3 is Haswell (2013) and Zen; level 4 adds AVX-512.
_LEVEL_3 = (
    "+cx16,+sahf,+popcnt,+sse3,+ssse3,+sse4.1,+sse4.2,"
    "+avx,+avx2,+bmi,+bmi2,+f16c,+fma,+lzcnt,+movbe,+xsave"
)
_LEVEL_4 = _LEVEL_3 + ",+avx512f,+avx512bw,+avx512cd,+avx512dq,+avx512vl"
_SHIPPED = {
    "x86_64": [Target("x86-64-v4", _LEVEL_4), Target("x86-64-v3", _LEVEL_3)],
    "aarch64": [Target("generic", "")],
}
_ARCHITECTURES = {"amd64": "x86_64", "arm64": "aarch64"}  # Other names for those.
_SYSTEMS = {"linux": "linux", "darwin": "darwin", "macos": "darwin", "windows": "windows"}


def shipped_targets() -> list[Target]:
    """Return the targets that a wheel has for this architecture, the fastest first."""
    return _SHIPPED.get(platform()[0], [])


@functools.cache
def triple() -> str:
    return str(llvm.get_process_triple())


def platform() -> tuple[str, str]:
    """Return the architecture and the operating system, which decide whether an object file fits.

    The rest of the triple does not: it names whoever built LLVM, and versions.
    """
    architecture, _, rest = triple().partition("-")
    system = next((name for word, name in _SYSTEMS.items() if word in rest), rest)
    return _ARCHITECTURES.get(architecture, architecture), system


@functools.cache
def host_target() -> Target:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system.
        features = ""
    return Target(llvm.get_host_cpu_name(), features)


def runs_here(target: Target) -> bool:
    return _enabled(target.features) <= _enabled(host_target().features)


@functools.cache
def _enabled(features: str) -> set[str]:
    return {feature for feature in features.split(",") if feature.startswith("+")}


@functools.cache
def check_that_code_can_run() -> None:
    """Raise if memory cannot be made executable. LLVM would go on, and the first call crash."""
    try:
        llvm.check_jit_execution()
    except OSError as error:
        raise DeviceError(
            f"this system forbids executable memory ({os.strerror(error.errno or 0)}), which "
            "gpuwalk needs for its machine code; allow it in the policy of SELinux (execmem), "
            "systemd (MemoryDenyWriteExecute) or the sandbox"
        ) from None


def load(code: bytes) -> Callable[..., int]:
    """Return the function of a piece of code. ctypes releases the GIL while it runs."""
    symbol, object_file = code[:SYMBOL_LENGTH].decode(), code[SYMBOL_LENGTH:]
    with _ENGINE_LOCK:
        engine = _engine()
        engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
        engine.finalize_object()
        return _FUNCTION(engine.get_function_address(symbol))


@functools.cache
def _engine() -> Any:
    """Return the engine that holds all loaded code. An engine for each piece would take 3 ms."""
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), host_target().machine())


@functools.cache
def _architecture() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.initialize_native_asmparser()  # For `keep_rolled`, which is inline assembly.
    return llvm.Target.from_triple(triple())
