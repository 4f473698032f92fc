"""Compile CUDA source with the host's C++ compiler, and keep the result for the next test."""

import hashlib
import os
import re
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
COMPILER = os.environ.get("CXX", "g++")
_SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-g"]
_FLAGS = ["-std=c++17", "-O1", "-fPIC", "-fno-strict-aliasing"]


def build(source, architecture, mode):
    """Return a shared library. `mode` is plain, sanitized or counting."""
    names = re.findall(r'extern "C" __global__ void (?:__launch_bounds__\(.*?\) )?(\w+)', source)
    text = (HERE / "cuda.h").read_text() + source + "".join(f"\nEXPORT({n})" for n in names)
    both = _FLAGS + _SANITIZERS * (mode == "sanitized")
    kernel_only = [f"-D__CUDA_ARCH__={architecture}0"] + ["-fsanitize=thread"] * (
        mode == "counting"
    )
    runtime = _made(".o", [*both, "-c", "-xc++", "-"], (HERE / "runtime.cpp").read_text())
    kernel = _made(".o", [*both, *kernel_only, "-c", "-xc++", "-"], text)
    # Each library must use its own runtime, whatever else the process has loaded.
    return _made(".so", [*both, "-shared", "-Wl,-Bsymbolic", str(kernel), str(runtime)], "")


def _made(suffix, arguments, text):
    folder = Path(tempfile.gettempdir(), f"gpuwalk-emulator-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    path = folder / (hashlib.sha256(f"{arguments}{text}".encode()).hexdigest()[:24] + suffix)
    if not path.exists():
        draft = path.with_suffix(f".{os.getpid()}")
        environment = {key: value for key, value in os.environ.items() if key != "LD_PRELOAD"}
        done = subprocess.run(
            [COMPILER, *arguments, "-o", draft],
            input=text,
            text=True,
            capture_output=True,
            env=environment,
        )
        if done.returncode:
            raise RuntimeError(done.stderr)
        draft.replace(path)
    return path
