"""Notes, warnings and progress: a live line on a terminal, and else a plain line now and then."""

import os
import sys
from typing import TYPE_CHECKING

from gpuwalk.cli.streams import complain, say
from gpuwalk.result import Progress

if TYPE_CHECKING:
    from rich.live import Live

    from gpuwalk.search.run import Run

_FIRST_LIVE, _LIVE_INTERVAL = 0.5, 0.1  # Seconds. A quick run never imports Rich.
_FIRST_PLAIN, _LONGEST_PLAIN = 2.0, 60.0


class Display:
    def __init__(self, session: "Run", quiet: bool) -> None:
        self._session, self._quiet = session, quiet
        stream = sys.stderr
        self._terminal = bool(stream and stream.isatty() and os.environ.get("TERM") != "dumb")
        self._due = _FIRST_LIVE if self._terminal else _FIRST_PLAIN
        self._live: Live | None = None
        self._closed = False

    def __enter__(self) -> "Display":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def update(self) -> None:
        self._print_messages()
        progress = self._session.progress()
        if self._quiet or self._closed or progress.seconds < self._due:
            return
        if self._terminal:
            self._show(progress)
            self._due = progress.seconds + _LIVE_INTERVAL
        else:
            complain("progress", ", ".join(" ".join(pair).strip() for pair in _fields(progress)))
            self._due = progress.seconds + min(progress.seconds, _LONGEST_PLAIN)

    def close(self) -> None:
        """Take the live line away. From here on only warnings are shown."""
        self.make_way()
        self._print_messages()
        self._closed = True

    def make_way(self) -> None:
        """Take the live line away until the next update, so that another line can be printed."""
        if self._live is not None:
            self._live.stop()
            self._live = None

    def _print_messages(self) -> None:
        messages = self._session.monitor.messages
        while messages:
            self.make_way()
            kind, text = messages.popleft()
            if kind == "warning":
                complain(kind, text)
            elif not (self._quiet or self._closed):
                say(f"c {text}")

    def _show(self, progress: Progress) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        if self._live is None:
            self._spinner = Spinner("dots", style="cyan")
            self._live = Live(
                self._spinner,
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
        line = Text(no_wrap=True, overflow="ellipsis")
        for value, label in _fields(progress):
            line.append(value, "bold").append(f" {label}  " if label else "  ", "dim")
        self._spinner.update(text=line)
        self._live.refresh()


def _fields(progress: Progress) -> list[tuple[str, str]]:
    fields = [(progress.phase, ""), (f"{progress.seconds:.1f}", "s")]
    if progress.cost is not None:
        fields += (f"{progress.cost:,}", "cost"), (f"{progress.lower_bound:,}", "lower bound")
    if progress.flips:
        fields.append((f"{progress.flips_per_second / 1e6:.1f}M", "flips/s"))
        if progress.best_unsatisfied is not None:
            fields.append((f"{progress.best_unsatisfied:,}", "falsified at best"))
        fields.append((f"{progress.learned:,}", "learned"))
    return fields
