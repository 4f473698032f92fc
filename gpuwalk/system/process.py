"""Fresh interpreters that run one function of the package, and never the user's script."""

import os
import re
import subprocess
import sys
from collections.abc import Callable, Mapping
from typing import Any


def can_start_python() -> bool:
    """Say whether `sys.executable` is Python, and no application that is frozen or embeds it."""
    name = os.path.basename(sys.executable or "")
    is_python = re.fullmatch(r"(platform-)?python[\d.]*[dmtw]*(\.exe)?", name, re.IGNORECASE)
    return bool(is_python) and not getattr(sys, "frozen", False)


def deaf_to_ctrl_c() -> dict[str, Any]:
    """Return the keywords for Popen that leave a terminal's Ctrl-C to the parent."""
    if sys.platform == "win32":  # It has no sessions, and ignores the keyword for one.
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def start_python(
    function: Callable[[], object], environment: Mapping[str, str] | None = None, **keywords: Any
) -> subprocess.Popen[bytes]:
    """Call a function in a new process that imports as this one does. `keywords` go to Popen."""
    name = function.__name__
    program = f"import sys; sys.path[:] = sys.argv[1:]; from {function.__module__} import {name}"
    return subprocess.Popen(
        [sys.executable, "-c", f"{program}; {name}()", *map(str, sys.path)],
        # NumPy would otherwise start a thread for each core of the host.
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1", **(environment or {})},
        **keywords,
    )
