"""The self-test, with an allocation for each array. CuPy's pool would hide a read past the end."""

import sys

if __name__ == "__main__":
    import cupy

    from gpuwalk.cli.app import run

    cupy.cuda.set_allocator(None)
    sys.exit(run(["doctor", "--device", "cuda"]))
