"""`gpuwalk generate`: write a random formula."""

import itertools
import math

from gpuwalk.cli.streams import write
from gpuwalk.errors import OptionError
from gpuwalk.formats.generate import random_formula
from gpuwalk.formats.write import dimacs_text
from gpuwalk.system.output import OutputFile


def generate_command(
    variables: int, ratio: float, k: int, planted: bool, seed: int, path: str | None
) -> None:
    if math.isnan(ratio):
        raise OptionError("--ratio must be a number")
    output = None if path in (None, "-") else OutputFile(str(path))
    formula = random_formula(variables, round(variables * ratio), k, seed, planted)
    command = f"gpuwalk generate --variables {variables} --ratio {ratio} --k {k} --seed {seed}"
    if planted:
        command += " --planted"
    text = itertools.chain([f"c {command}\n".encode()], dimacs_text(formula))
    if output is None:
        write(text)
    else:
        output.write(text)
        output.commit()
