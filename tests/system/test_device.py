"""Finding and opening a card, and giving its memory back, as the real CuPy makes those hard."""

import subprocess
import sys
import threading
import warnings

import numpy as np
import pytest

import gpuwalk
from gpuwalk.formula.cnf import select
from gpuwalk.system import device
from gpuwalk.system.device import find_card, kernel_source
from tests.helpers import ROOT, endless, run_until, uniform, wait_for
from tests.walk.swarms import swarm_of, walk_to

ONE_RULE = {"algorithm": "probsat", "learn_interval": 10**9, "threads": 2}
# It has had its answer, and CuPy is still being imported.
DURING_THE_IMPORT = """
import contextlib, os, sys, threading
import gpuwalk
from tests.emulated_gpu import NotYetImported, emulated
from tests.helpers import endless

begun, may_end, stack = threading.Event(), threading.Event(), contextlib.ExitStack()
stack.enter_context(emulated())
NotYetImported(lambda: begun.set() or may_end.wait())
gpuwalk.solve(endless(), progress=lambda _: begun.is_set())
"""
FORK = """
if not (child := os.fork()):
    may_end.set()
    try:
        print(gpuwalk.solve([[1, 2]], learners=0, device="cuda", simplify=False).stats["device"])
    except gpuwalk.DeviceError as error:
        print(error, gpuwalk.solve([[1, 2]], learners=0).status)
    sys.stdout.flush()
    os._exit(0)
os.waitpid(child, 0)
"""


def output_of(program):
    arguments = [sys.executable, "-W", "ignore", "-c", program]
    return subprocess.check_output(arguments, cwd=ROOT, text=True, timeout=900)


@pytest.mark.parametrize("kernel", ["walk.cu", "survey.cu"])
def test_kernels_that_windows_has_saved_are_the_same(monkeypatch, kernel):
    expected, read = kernel_source(kernel), device._kernel_file
    saved = lambda name: b"\xef\xbb\xbf" + read(name).replace(b"\n", b"\r\n")  # noqa: E731
    monkeypatch.setattr(device, "_kernel_file", saved)
    assert kernel_source(kernel) == expected and "#include" not in expected
    assert "eol=lf" in (ROOT / ".gitattributes").read_text()


@pytest.mark.parametrize("choice", ["auto", "cuda"])
def test_a_slow_driver_freezes_nothing(card, monkeypatch, choice):
    monkeypatch.setattr("gpuwalk.search.hardware.CARD_DELAY", 0)
    turns = threading.Semaphore(0)  # Each slow call needs the caller's thread to have run.
    card.count, card.before_opening = 2, turns.acquire
    stats = run_until(
        endless(), lambda _: turns.release() or card.launches, device=choice, **ONE_RULE
    )
    assert (stats["device"], card.opened, card.frozen_by) == ("cuda", {0}, [])
    assert find_card(1).free_memory() and not card.frozen_by


def test_importing_cupy_leaves_the_warning_filters_alone(card, monkeypatch):
    filters, seen = list(warnings.filters), []
    monkeypatch.setattr(
        device.importlib,
        "import_module",
        lambda name: seen.append(list(warnings.filters)) or sys.modules[name],
    )
    find_card()
    assert seen == [filters]


def test_a_program_exits_without_waiting_for_the_card():
    assert output_of(DURING_THE_IMPORT + "print('done')") == "done\n"


def test_a_child_that_is_forked_during_the_import_does_not_hang():
    output = output_of(DURING_THE_IMPORT + "gpuwalk.system.driver._FORK_PATIENCE = 0" + FORK)
    assert "spawn or forkserver" in output and output.endswith(" SATISFIABLE\n")


def test_a_fork_waits_for_an_import_that_ends():
    ending = "gpuwalk.system.driver._FORK_PATIENCE = 900\nos.register_at_fork(before=may_end.set)\n"
    ready = (
        "os.register_at_fork(after_in_child=lambda: print(hasattr(sys.modules['cupy'], 'cuda')))"
    )
    assert output_of(DURING_THE_IMPORT + ending + ready + FORK).startswith("True\n")


@pytest.mark.parametrize(
    ("architecture", "nvrtc", "message"),
    [
        (61, "12.9", r"capability 6\.1, and gpuwalk needs 7\.0 .*CUDA_VISIBLE_DEVICES"),
        (70, "13.0", r"NVRTC 13\.0 has dropped; .*\[cuda12\]"),
        (120, "12.4", r"capability 12\.0, which is too new for NVRTC 12\.4; upgrade"),
        (110, "12.9", r"too new for NVRTC 12\.9; .*\[cuda13\]"),
    ],
)
def test_a_card_that_does_not_suit_is_named_with_its_cure(card, architecture, nvrtc, message):
    card.architecture, card.nvrtc = architecture, nvrtc
    with pytest.raises(gpuwalk.DeviceError, match=message):
        gpuwalk.solve(endless(), device="cuda", **ONE_RULE)
    stats = gpuwalk.solve(endless(), learners=0, max_flips=5, **ONE_RULE).stats
    assert stats["device"] == "cpu" and not card.opened
    assert ["compute capability" in warning for warning in stats["warnings"]] == [True]


@pytest.mark.parametrize(("architecture", "nvrtc"), [(70, "12.4"), (122, "12.9"), (110, "13.0")])
def test_a_card_that_suits_is_taken(card, architecture, nvrtc):
    card.architecture, card.nvrtc = architecture, nvrtc
    assert find_card().kernel(kernel_source("survey.cu"), "gather")


def test_outgrown_tables_and_a_swarm_that_is_gone_leave_the_card(card):
    swarm = swarm_of(uniform(300, 30_000), "probsat", "counts", 1, find_card(), 32)
    whole = swarm.database.formula
    for clauses in range(2000, 30_000, 4000):
        swarm.database.pose(select(whole, np.arange(clauses)), np.zeros(0, np.uint32), None)
        walk_to(swarm, 0)
        assert card.held < 1.2 * card.used
    del swarm
    assert wait_for(lambda: not card.held)
