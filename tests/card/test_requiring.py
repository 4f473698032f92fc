"""What asks for a card fails without one, and says why."""

import json

import pytest

from tests.helpers import command

NO_CARD = {"CUDA_VISIBLE_DEVICES": ""}


@pytest.mark.parametrize(
    "arguments",
    [
        ("pytest", "-m", "gpu", "--require-card", "-p", "no:cacheprovider"),
        ("gpuwalk", "doctor", "--device", "cuda"),
        ("bench", "card"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_command_that_needs_a_card_fails_without_one(tmp_path, arguments):
    module, *rest = arguments
    out = ("--out", tmp_path) * (module == "bench")
    done = command(*rest, *out, module=module, env=NO_CARD)
    output = done.stdout + done.stderr
    assert done.returncode == 1 and "no working card" in output and "CU" in output.upper()
    assert "all is well" not in output and "passed" not in output


def test_doctor_says_that_it_has_tested_no_card():
    done = command("doctor", env=NO_CARD)
    assert done.returncode == 0 and done.stdout.endswith("no card was tested\n")


def test_doctor_leaves_a_card_alone_if_told_to():
    env = {"EMULATED_GPU": json.dumps({"fault": "launch"})}
    done = command("doctor", "--device", "cpu", module="tests.emulated_gpu", env=env)
    assert done.returncode == 0 and "Emulated" not in done.stdout


def test_doctor_fails_with_a_card_that_cannot_launch():
    env = {"EMULATED_GPU": json.dumps({"fault": "launch"})}
    done = command("doctor", "--device", "cuda", module="tests.emulated_gpu", env=env)
    assert done.returncode == 1 and "launch failure" in done.stderr
    assert "all is well" not in done.stdout
