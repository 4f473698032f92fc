import os
import shutil
import subprocess
import sys

import pytest

from tests.emulated_gpu import is_emulated
from tests.helpers import ROOT

_PLACES = os.pathsep.join([*os.get_exec_path(), "/usr/local/cuda/bin"])
_PATIENCE = 300  # Seconds.


def test_the_self_test_is_clean_under_compute_sanitizer(gpu):
    if is_emulated(gpu):
        pytest.skip("it needs a real card; the emulator has its own sanitizers")
    if (sanitizer := shutil.which("compute-sanitizer", path=_PLACES)) is None:
        pytest.skip("compute-sanitizer is not on PATH")
    flags = "--tool", "memcheck", "--error-exitcode", "9", "--report-api-errors", "no"
    done = subprocess.run(
        [sanitizer, *flags, sys.executable, "-m", "tests.card.unpooled"],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=_PATIENCE,
    )
    if "Device not supported" in done.stdout:
        pytest.skip("compute-sanitizer does not support this card, or the sandbox around it")
    assert done.returncode == 0 and "all is well" in done.stdout, done.stdout[-5000:]
    assert "ERROR SUMMARY: 0 errors" in done.stdout
