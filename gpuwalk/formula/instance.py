"""All that a file holds."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from gpuwalk.compiled import Array
from gpuwalk.formula.constraints import NO_CONSTRAINTS, Constraints

if TYPE_CHECKING:
    from gpuwalk.formats.notation import Notation

Kind = TypeVar("Kind")


@dataclass
class Instance(Generic[Kind]):
    formula: Kind  # A Formula or a Wcnf. It has the variables of the constraints too.
    constraints: Constraints = NO_CONSTRAINTS
    lines: Array = field(default_factory=lambda: np.zeros(0, np.int64))  # By constraint.
    notation: "Notation | None" = None  # Of an OPB file.
