"""The Python API: `solve`, `models`, `maxsat`, and the incremental solvers."""
