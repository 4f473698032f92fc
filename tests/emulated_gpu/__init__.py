"""A stand-in for CuPy and a card, which runs the real kernels and the real host code.

`python -m tests.emulated_gpu solve FILE --device cuda` runs the ordinary command line on it. The
variable EMULATED_GPU may hold settings of `Card` as JSON, such as {"fault": "launch"}.
"""

import contextlib
import importlib.util
import json
import os
import sys
from types import ModuleType
from unittest import mock

import gpuwalk.system.driver
from tests.emulated_gpu import cupy, driver
from tests.emulated_gpu.card import reset


@contextlib.contextmanager
def emulated(**settings):
    """Put the stand-ins in the place of CuPy and the driver, and yield a fresh card."""
    module = ModuleType("cupy")
    _fill(module)
    real, sys.modules["cupy"] = sys.modules.get("cupy"), module
    try:
        with (
            mock.patch.object(gpuwalk.system.driver, "library", lambda: driver),
            mock.patch.object(gpuwalk.system.driver.FORKS, "has_used_cuda", False),
        ):
            yield reset(**settings)
    finally:
        del module.cuda  # What has outlived this card must not reach the next.
        sys.modules.pop("cupy", None)
        if real is not None:
            sys.modules["cupy"] = real


def settings_from_environment():
    return json.loads(os.environ.get("EMULATED_GPU", "{}"))


def is_emulated(gpu):
    return gpu.name.startswith("Emulated")


class NotYetImported:
    """Inside `emulated`: have CuPy imported as the real one is, with `meanwhile` called in that."""

    def __init__(self, meanwhile):
        self._meanwhile = meanwhile
        del sys.modules["cupy"]
        sys.meta_path.insert(0, self)

    def find_spec(self, name, *_):
        return importlib.util.spec_from_loader(name, self) if name == "cupy" else None

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        self._meanwhile()
        _fill(module)


def _fill(module):
    vars(module).update({name: getattr(cupy, name) for name in cupy.__all__})
