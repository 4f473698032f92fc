"""Compile the CPU's code into the wheel. GPUWALK_SHIP=all takes every rule, not just the usual."""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ShipCode(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # Its source will change, so it uses the cache.
            return
        rules = os.environ.get("GPUWALK_SHIP") or "default"
        if rules not in ("default", "all"):
            raise SystemExit(f"GPUWALK_SHIP must be default or all, not {rules!r}")
        sys.path.insert(0, self.root)
        from gpuwalk.cli.precompile import ship
        from gpuwalk.compiled.store import SETTINGS, SHIPPED

        for name in SETTINGS:  # Code that is built with one serves only those who set it too.
            os.environ.pop(name, None)
        self._folder = tempfile.TemporaryDirectory()
        ship(Path(self._folder.name), every_rule=rules == "all")
        build_data["force_include"][self._folder.name] = f"gpuwalk/{SHIPPED}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if version != "editable":
            self._folder.cleanup()
