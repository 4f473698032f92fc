import pytest

from bench.compiled import ARCHITECTURES, compile_for, every_variant
from gpuwalk.device import kernel_source
from gpuwalk.options import Options
from gpuwalk.plan.features import features_of
from gpuwalk.plan.machine import Place, find_machine
from gpuwalk.plan.plan import make_plan
from gpuwalk.walk.cuda.launch import launch_for
from tests.emulated_gpu import emulated
from tests.helpers import internal, uniform

pytest.importorskip("cupy", reason="NVRTC comes with the cuda12 and dev extras")


def every_variant_and_architecture():
    """Each variant is in the quick set for one architecture, and in the slow set for the others."""
    for number, variant in enumerate(every_variant()):
        # Neighbours differ in team and staging, which come in fours, so the turn shifts by fours.
        in_turn = [*ARCHITECTURES][(number + number // 4) % len(ARCHITECTURES)]
        for architecture in ARCHITECTURES:
            marks = [] if architecture == in_turn else [pytest.mark.slow]
            yield pytest.param(variant, architecture, marks=marks, id=f"{variant}-{architecture}")


@pytest.mark.parametrize(("variant", "architecture"), list(every_variant_and_architecture()))
def test_every_walk_kernel_compiles_and_spills_nothing(variant, architecture):
    usage = compile_for(variant.source, architecture)["advance"]
    assert usage.spilled == usage.stack == 0 < usage.registers


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_the_survey_kernels_compile_and_spill_nothing(architecture):
    kernels = compile_for(kernel_source("survey.cu"), architecture)
    assert {name: usage.spilled for name, usage in kernels.items()} == {"gather": 0, "update": 0}


@pytest.mark.parametrize("algorithm", ["auto", "walksat"])
def test_the_kernel_chosen_for_250_variables_needs_at_most_64_registers(algorithm):
    with emulated():
        machine = find_machine("cuda", Place())
    options = Options(algorithm=algorithm, device="cuda", threads=4096)
    plan = make_plan(features_of(internal(uniform(250, 1065))), options, machine, Place())
    for swarm in plan.swarms:
        variant = launch_for(swarm.shape, swarm.strategy.algorithm, swarm.team).variant
        assert variant.staged
        assert all(compile_for(variant.source, a)["advance"].registers <= 64 for a in ARCHITECTURES)
