"""Notes, warnings and progress: a live line on a terminal, and else a plain line now and then."""

import os
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from gpuwalk.cli.streams import complain
from gpuwalk.result import Progress

if TYPE_CHECKING:
    from rich.live import Live

    from gpuwalk.search.session import Session

_FIRST_LIVE, _LIVE_INTERVAL = 0.5, 0.1  # Seconds. A quick run never imports Rich.
_FIRST_PLAIN, _LONGEST_PLAIN = 2.0, 60.0


class Display:
    """Shows a session's messages and progress. `comment` prints a note to standard output."""

    def __init__(self, session: "Session", quiet: bool, comment: Callable[[str], None]) -> None:
        self._session, self._quiet, self._comment = session, quiet, comment
        stream = sys.stderr
        self._terminal = bool(stream and stream.isatty() and os.environ.get("TERM") != "dumb")
        self._due = _FIRST_LIVE if self._terminal else _FIRST_PLAIN
        self._live: Live | None = None
        self._closed = False

    def __enter__(self) -> "Display":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def update(self, progress: Progress) -> None:
        self._print_messages()
        if self._quiet or self._closed or progress.seconds < self._due:
            return
        if self._terminal:
            self._show(progress)
            self._due = progress.seconds + _LIVE_INTERVAL
        else:
            complain("progress", ", ".join(_fields(progress, "{}")))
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
            elif not self._closed:
                self._comment(text)

    def _show(self, progress: Progress) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        if self._live is None:
            self._live = Live(
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
        frames = Spinner("dots").frames
        frame = frames[int(progress.seconds / _LIVE_INTERVAL) % len(frames)]
        fields = "  ".join(_fields(progress, "[bold not dim]{}[/]"))
        line = Text.from_markup(f"[cyan]{frame}[/] [dim]{fields}", overflow="ellipsis")
        line.no_wrap = True
        self._live.update(line, refresh=True)


def _fields(progress: Progress, markup: str) -> Iterator[str]:
    """Yield the parts of a line of progress, with each value put into `markup`."""
    value = markup.format
    yield value(progress.phase)
    yield value(f"{progress.seconds:.1f}") + " s"
    if progress.cost is not None:
        yield "cost " + value(f"{progress.cost:,}")
        yield "lower bound " + value(f"{progress.lower_bound:,}")
    if progress.flips:
        if progress.best_unsatisfied is not None:
            yield value(f"{progress.best_unsatisfied:,}") + " falsified at best"
        yield value(_abridged(progress.flips_per_second)) + " flips/s"
        yield value(f"{progress.learned:,}") + " learned"


def _abridged(number: float) -> str:
    if number >= 1e6:
        return f"{number / 1e6:.1f}M"
    return f"{number / 1e3:.0f}k" if number >= 1e3 else f"{number:.0f}"
