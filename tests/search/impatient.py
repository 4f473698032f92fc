"""The command line on the emulated card, with broadcasts in many pieces.

SIGUSR2 uses up a rank's patience with the others. UNTIL may name a counter, and the job then stops
once that is above 0 on any rank.
"""

import os
import signal

from gpuwalk.cli import main
from gpuwalk.search import cluster
from gpuwalk.search.session import Session
from tests.emulated_gpu import emulated


def stop_at(counter, watch=Session._watch):
    def watch_the_counter(session):
        watch(session)
        if session.monitor.counts[counter]:
            session.monitor.stop("interrupted")

    Session._watch = watch_the_counter


if __name__ == "__main__":
    cluster.CHUNK = 100
    signal.signal(signal.SIGUSR2, lambda *_: setattr(cluster, "PATIENCE", 1.0))
    if "UNTIL" in os.environ:
        stop_at(os.environ["UNTIL"])
    with emulated(count=2):
        main()
