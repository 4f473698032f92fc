"""TODO: remove once cli/app.py imports this from cli/solve.py."""

from gpuwalk.cli.solve import maxsat_command

__all__ = ["maxsat_command"]
