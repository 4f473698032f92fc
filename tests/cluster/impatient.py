"""The command line on the emulated card, with even small arrays sent beside their pickle.

SIGUSR2 uses up a rank's patience with the others. UNTIL may name a counter, and the job then stops
once that is above 0 on any rank. With IDLE, rank 0 does nothing towards an optimum.
"""

import os
import signal

from gpuwalk.cli import main
from gpuwalk.cluster import job
from gpuwalk.search.search import Search
from gpuwalk.search.watcher import Watcher
from tests.emulated_gpu import emulated


def stop_at(counter, look=Watcher.look):
    def look_at_the_counter(watcher, tick):
        look(watcher, tick)
        if watcher._monitor.counts[counter]:
            watcher._monitor.stop("interrupted")

    Watcher.look = look_at_the_counter


if __name__ == "__main__":
    from mpi4py.util import pkl5  # pytest also imports this file, perhaps without MPI.

    pkl5.pickle.THRESHOLD = 100
    signal.signal(signal.SIGUSR2, lambda *_: setattr(job, "PATIENCE", 1.0))
    if "UNTIL" in os.environ:
        stop_at(os.environ["UNTIL"])
    if "IDLE" in os.environ and os.environ["PMI_RANK"] == "0":
        Search.begin = Search.finish = lambda search: None
    with emulated(count=2):
        main()
