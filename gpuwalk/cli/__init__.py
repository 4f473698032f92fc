"""The command line. It parses, prints and sets the exit code; it does no solving."""

import contextlib
import gc
import os
import sys
import threading
import time
from typing import NoReturn

STARTED = time.monotonic()  # `--timeout` counts from here.

_MPI_EXIT = 15  # Seconds.


def main() -> NoReturn:
    # NumPy would otherwise start a thread for each core of the host, and none is ever used.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(1_000_000)  # Collecting while modules are imported only costs time.
    try:
        from gpuwalk.cli.app import run

        code = run(sys.argv[1:])
    except KeyboardInterrupt:  # Before the command was even parsed.
        code = 130
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, AttributeError):
            stream.flush()
    # A search that was cut short may still be compiling, or waiting for input.
    if "--mpi" not in sys.argv:
        os._exit(code)
    # MPI takes leave of its launcher in an exit handler, so a rank first tries an ordinary exit.
    timer = threading.Timer(_MPI_EXIT, os._exit, [code])
    timer.daemon = True
    timer.start()
    sys.exit(code)
