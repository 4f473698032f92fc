import itertools
import subprocess
import sys

import numpy as np

from gpuwalk.cli.precompile import variants
from gpuwalk.options import Options
from gpuwalk.search.features import Features
from gpuwalk.search.plan.plan import make_plan
from gpuwalk.search.plan.portfolio import DEFAULT_RULES
from gpuwalk.system.machine import Machine, Place
from gpuwalk.techniques import TABLE
from gpuwalk.walk.cpu.swarm import modules_of
from gpuwalk.walk.cpu.walk import advance
from tests.helpers import ROOT

EVERY_ENTRY = """
import importlib, pkgutil, gpuwalk
from gpuwalk.compiled.entries import ENTRIES
from gpuwalk.cli.precompile import variants

listed = {variant.entry for variant in variants()}
for module in pkgutil.walk_packages(gpuwalk.__path__, "gpuwalk."):
    importlib.import_module(module.name)
print(len(listed), len(ENTRIES))
"""


def test_every_entry_point_of_the_package_is_compiled_ahead():
    output = subprocess.check_output([sys.executable, "-c", EVERY_ENTRY], cwd=ROOT)
    listed, existing = map(int, output.split())
    assert listed == existing > 20


def test_the_wheel_has_exactly_the_walks_that_default_plans_ask_for():
    asked = set()
    sizes = [20, 300, 5000, 10**6, 5 * 10**7]
    for variables, ratio, length, longest, random, soft, constraints in itertools.product(
        sizes, [2, 10], [2.5, 3, 5], [5, 100, 10**5], [False, True], [0, 10], [0, 5]
    ):
        clauses = variables * ratio
        literals = int(clauses * length)
        features = Features(
            variables, clauses, literals, longest, length, 30, random, "false", soft
        )._replace(constraints=constraints)
        if not features.suits_walkers:
            continue
        for swarm in make_plan(features, Options(), Machine(2, 1 << 40), Place(), TABLE).swarms:
            if swarm.shape.layout == "wide":  # It has one piece of code, which is always shipped.
                continue
            modules = modules_of(swarm.strategy.algorithm, swarm.shape.layout)
            asked.add(advance.variant(*modules, np.dtype(swarm.shape.rows()["counts"][0])))
    assert asked == {variant for variant in variants(DEFAULT_RULES) if variant.entry is advance}
