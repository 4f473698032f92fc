"""Compile kernels with NVRTC, which needs no GPU, and read what ptxas says they use."""

import functools
import itertools
import re
from typing import NamedTuple

from gpuwalk.system.device import COMPILE_OPTIONS, Card
from gpuwalk.walk.cuda.launch import launch_for
from gpuwalk.walk.cuda.variant import KernelVariant
from gpuwalk.walk.rules import RULES
from gpuwalk.walk.state import PLANES_LONGEST, Shape

ARCHITECTURES = 75, 80, 86, 90, 120
RTX_3070 = Card(0, 1, "RTX 3070", "8.6", multiprocessors=46, shared_bytes=99 << 10)

_AGED = "novelty", "transfer", "weighting", "shortfall"
_REPORT = re.compile(
    r"entry function '(\w+)'.*?(\d+) bytes stack frame, (\d+) bytes spill stores.*?Used (\d+) reg",
    re.DOTALL,
)


class Usage(NamedTuple):
    stack: int
    spilled: int
    registers: int


class Code(NamedTuple):
    ptx: str
    usages: dict[str, Usage]  # By kernel.


def sample_variants() -> list[KernelVariant]:
    """Return every rule in every layout, for formulas and teams that take the different paths."""
    samples = (
        (Shape("", 250, 1200, 3, 150, 3.0, 6), 0),
        (Shape("", 250, 1200, 3, 150, 3.0, 6, watched=1), 1),
        (Shape("", 90, 8000, 7, 500, 7.0, 300), 0),
        (Shape("", 3000, 16_000, 7, 4000, 3.1, 7), 0),
        (Shape("", 50_000, 210_000, 300, 40_000, 3.0, 6, ahead=True), 0),
    )
    variants = set()
    for (algorithm, rule), (shape, team) in itertools.product(RULES.items(), samples):
        for layout in rule.layouts:
            if layout != "planes" or shape.longest <= PLANES_LONGEST:
                ahead = shape.ahead and layout not in ("weighted", "slack")
                shaped = shape._replace(layout=layout, ages=rule.code in _AGED, ahead=ahead)
                variants.add(launch_for(shaped, algorithm, RTX_3070, 89, 1, team).variant)
    return sorted(variants, key=str)


@functools.cache
def compiled(source: str, architecture: int) -> Code:
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(source, "kernel.cu", [], [])
    try:
        # CuPy adds -ftz=true to the product's options.
        options = [*COMPILE_OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
        nvrtc.compileProgram(program, options)
        log, ptx = nvrtc.getProgramLog(program), nvrtc.getPTX(program).decode()
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program)) from error
    finally:
        nvrtc.destroyProgram(program)
    return Code(ptx, {name: Usage(*map(int, numbers)) for name, *numbers in _REPORT.findall(log)})
