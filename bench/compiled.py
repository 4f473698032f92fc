"""Compile kernels with NVRTC, which needs no GPU, and read what ptxas says they use."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from gpuwalk.device import COMPILE_OPTIONS
from gpuwalk.walk.cuda.launch import TEAMS, Variant
from gpuwalk.walk.rules import RULES
from gpuwalk.walk.state import COUNT_TYPES

# By architecture, for one multiprocessor: threads, blocks, and kilobytes of shared memory.
ARCHITECTURES = {75: (1024, 16, 64), 80: (2048, 32, 164), 90: (2048, 32, 228), 120: (1536, 24, 100)}

_REGISTERS = 65536
_REPORT = re.compile(
    r"entry function '(\w+)'.*?(\d+) bytes stack frame, (\d+) bytes spill stores.*?Used (\d+) reg",
    re.DOTALL,
)


class Usage(NamedTuple):
    stack: int
    spilled: int
    registers: int


def every_variant() -> list[Variant]:
    variants = {
        Variant(rule.code, layout, team, staged, wide=count_type is np.uint32)
        for rule in RULES.values()
        for layout in rule.layouts
        for count_type in COUNT_TYPES[layout]
        for team, staged in itertools.product(TEAMS.values(), (False, True))
        if layout != "weighted" or team == 1
    }
    return sorted(variants, key=str)


def compile_for(source: str, architecture: int) -> dict[str, Usage]:
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(source, "kernel.cu", [], [])
    try:
        # CuPy adds -ftz=true to the product's options.
        options = [*COMPILE_OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
        nvrtc.compileProgram(program, options)
        log = nvrtc.getProgramLog(program)
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program)) from error
    finally:
        nvrtc.destroyProgram(program)
    return {name: Usage(*map(int, numbers)) for name, *numbers in _REPORT.findall(log)}


def occupancy(architecture: int, registers: int, threads: int, shared: int) -> float:
    """Return the share of a multiprocessor's threads that such blocks can fill."""
    most_threads, most_blocks, kilobytes = ARCHITECTURES[architecture]
    reserved = 1024 * (architecture >= 80)
    blocks = min(
        most_blocks,
        most_threads // threads,
        _REGISTERS // (-(-registers // 8) * 8 * threads),
        kilobytes * 1024 // max(shared + reserved, 1),
    )
    return blocks * threads / most_threads
