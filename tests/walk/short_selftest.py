"""The command line on the emulated card, with a self-test that is short enough for sanitizers."""

import runpy

from gpuwalk.cli import selftest

if __name__ == "__main__":
    selftest._WALKERS, selftest._SURVEYED = range(3), (70, 200)
    runpy.run_module("tests.emulated_gpu", run_name="__main__")
