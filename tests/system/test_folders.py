import os
import subprocess
import sys
import tempfile

import pytest

from gpuwalk.system import folders
from gpuwalk.system.output import OutputFile
from tests.helpers import ROOT

LOOK_FOR_A_GPU = """
import os, sys
from gpuwalk import DeviceError
from gpuwalk.system import device

try:
    device.find_card()
except DeviceError as error:
    print(error)
print("cupy" in sys.modules, os.environ["CUPY_CACHE_DIR"], os.environ.get("CUPY_CACHE_IN_MEMORY"))
"""
NOTHING_IS_WRITABLE = """
import tempfile

def refuse():
    raise FileNotFoundError("No usable temporary directory found")

tempfile.gettempdir = refuse
"""


def cupy_cache(program, **env):
    pytest.importorskip("cupy", reason="CuPy comes with the cuda12 and dev extras")
    env = {"PATH": os.environ["PATH"], "HOME": "/proc/none", **env}
    output = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=env, text=True)
    assert "install" not in output
    return output.splitlines()[-1].split()


def test_cupy_loads_though_its_own_cache_cannot_be_written(tmp_path):
    ours = f"{tmp_path}/gpuwalk-{os.getuid()}/cupy"
    for env in ({}, {"CUPY_CACHE_DIR": "/proc/none"}):
        assert cupy_cache(LOOK_FOR_A_GPU, TMPDIR=str(tmp_path), **env) == ["True", ours, "None"]


def test_cupy_keeps_a_cache_that_works(tmp_path):
    found = cupy_cache(LOOK_FOR_A_GPU, CUPY_CACHE_DIR=str(tmp_path))
    assert found == ["True", str(tmp_path), "None"]


def test_cupy_works_in_memory_if_nothing_can_be_written():
    assert cupy_cache(NOTHING_IS_WRITABLE + LOOK_FOR_A_GPU) == ["True", "/", "1"]


def test_a_user_with_no_home_gets_no_cache_in_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "TMPDIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", "/none")
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    monkeypatch.setattr(tempfile, "gettempdir", os.getcwd)
    assert folders.cache_folder.__wrapped__() is None and not list(tmp_path.iterdir())


def test_a_descriptor_can_be_written_with_no_temporary_folder(monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.setattr(tempfile, "_candidate_tempdir_list", list)
    reading, writing = os.pipe()
    output = OutputFile(f"/dev/fd/{writing}")
    output.write([b"whole"])
    output.commit()
    assert os.read(reading, 9) == b"whole"
    os.close(reading), os.close(writing)
