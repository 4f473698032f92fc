"""The speed of flips, of Python calls, of stopping and of starting."""

from bench.speed import calls, flips, startup

PARTS = {
    "flips": flips.one_core,
    "incremental": calls.incremental,
    "calls": calls.small_calls,
    "limits": calls.lateness,
    "startup": startup.startup,
    "cluster": flips.two_ranks,
}
