import pytest

from gpuwalk.options import Options
from gpuwalk.search.features import features_of
from gpuwalk.search.plan.plan import make_plan
from gpuwalk.system.device import kernel_source
from gpuwalk.system.machine import Machine, Place
from gpuwalk.techniques import TABLE
from gpuwalk.techniques.anneal.regions import cuda as regions
from gpuwalk.techniques.anneal.sweeps import cuda as sweeps
from gpuwalk.walk.cuda import rounds
from tests.helpers import internal, uniform
from tests.walk.nvrtc import ARCHITECTURES, RTX_3070, compiled, sample_variants

pytest.importorskip("cupy", reason="NVRTC comes with the cuda12 and dev extras")


def every_variant_and_architecture():
    """Each variant is in the quick set for one architecture, and in the slow set for the others."""
    for number, variant in enumerate(sample_variants()):
        in_turn = ARCHITECTURES[number % len(ARCHITECTURES)]
        for architecture in ARCHITECTURES:
            marks = [] if architecture == in_turn else [pytest.mark.slow]
            yield pytest.param(variant, architecture, marks=marks, id=f"{variant}-{architecture}")


@pytest.mark.parametrize(("variant", "architecture"), list(every_variant_and_architecture()))
def test_every_walk_kernel_compiles_and_spills_nothing(variant, architecture):
    usages = compiled(variant.source, architecture).usages
    assert usages.keys() == {"advance", "list_neighbours"}
    assert all(usage.spilled == usage.stack == 0 < usage.registers for usage in usages.values())
    assert usages["advance"].registers * variant.threads <= 1 << 16


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_the_survey_kernels_compile_and_spill_nothing(architecture):
    kernels = compiled(kernel_source("survey.cu"), architecture).usages
    assert {name: usage.spilled for name, usage in kernels.items()} == {"gather": 0, "update": 0}


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("has_constraints", [False, True])
def test_the_regions_kernel_compiles_and_spills_nothing(architecture, has_constraints):
    (usage,) = compiled(regions.source(has_constraints), architecture).usages.values()
    assert usage.spilled == usage.stack == 0 < usage.registers


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("module", [rounds, sweeps], ids=["rounds", "sweeps"])
def test_the_kernels_for_the_whole_card_compile_and_spill_nothing(module, architecture):
    usages = compiled(module.source(), architecture).usages.values()
    assert usages and all(x.spilled == x.stack == 0 < x.registers <= 64 for x in usages)


@pytest.mark.parametrize("algorithm", ["auto", "walksat"])
def test_the_kernel_chosen_for_250_variables_needs_at_most_64_registers(algorithm):
    machine = Machine(2, 1 << 30, RTX_3070, 1 << 30)
    options = Options(algorithm=algorithm, device="cuda", threads=4096)
    plan = make_plan(features_of(internal(uniform(250, 1065))), options, machine, Place(), TABLE)
    for swarm in (swarm for swarm in plan.swarms if swarm.launch):
        variant = swarm.launch.variant
        assert variant.staged and variant.held
        for architecture in ARCHITECTURES:
            usage = compiled(variant.source, architecture).usages["advance"]
            assert usage.registers <= 64 and not usage.spilled
