"""What `solve` and `maxsat` share: the output files, the signals, the display and MPI."""

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from gpuwalk.api.outputs import open_output
from gpuwalk.cli import STARTED
from gpuwalk.cli.display import Display
from gpuwalk.cli.plot import Plot
from gpuwalk.cli.streams import ClosedPipeError, abandon_output, as_line, complain, write
from gpuwalk.errors import GpuwalkError, InputError, OptionError, OutputError, UnsupportedError
from gpuwalk.options import Options
from gpuwalk.result import Progress, Status
from gpuwalk.system.output import OutputFile
from gpuwalk.techniques import TABLE

if TYPE_CHECKING:
    from gpuwalk.api.answer import Answer
    from gpuwalk.cluster.job import Cluster
    from gpuwalk.formats.answers.reader import PrintedAnswer
    from gpuwalk.search.session import Loader, Session

EXIT_CODES = {
    Status.OPTIMUM_FOUND: 30,
    Status.SATISFIABLE: 10,
    Status.UNSATISFIABLE: 20,
    Status.UNKNOWN: 0,
}
_SIGNALS: dict[int, str] = {signal.SIGINT: "interrupted", signal.SIGTERM: "terminated"}
_TO_END_WRITING = 0.3  # Seconds.


class Request(NamedTuple):
    """The arguments that both commands take."""

    file: str
    options: Options
    quiet: bool
    init: str | None
    stats: str | None
    plot: str | None

    def read_init(self) -> "PrintedAnswer | None":
        if self.init is None:
            return None
        from gpuwalk.formats.answers.reader import read_answer

        answer = read_answer(self.init)
        if not answer.has_assignments:
            raise InputError(
                f"{answer.name}: no v lines; `solve --best` writes them when there is no model"
            )
        return answer


class Command:
    """One run of `solve` or `maxsat`.

    While it is running, a signal only asks the search to stop. A failure of standard output does
    the same, so that the files are still written.
    """

    def __init__(self, request: Request, cluster: "Cluster | None") -> None:
        if "-" in (request.stats, request.options.proof):
            raise OptionError("--stats and --proof need the name of a file, such as /dev/stderr")
        if request.file == request.init == "-":
            raise OptionError("FILE and --init cannot both be standard input")
        self._request, self._cluster = request, cluster
        self.prints = cluster is None or not cluster.place.rank
        self._plot: Plot | None = None
        self._caught: list[str] = []  # The reasons to stop.
        self._is_writing = False
        self._second_ctrl_c: threading.Timer | None = None
        self._output_error: ClosedPipeError | OutputError | None = None

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        before = {number: signal.signal(number, self._catch) for number in _SIGNALS}
        self._stack = contextlib.ExitStack()
        try:
            self.outputs = self._open_outputs()
            with self._stack:
                yield
        except UnsupportedError:
            self.say("s UNSUPPORTED")
            raise
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def open_session(
        self, load: "Loader", incremental: bool = False, optimises: bool = False
    ) -> "Session":
        from gpuwalk.search.context import Context
        from gpuwalk.search.monitor import Monitor
        from gpuwalk.search.session import Session

        options, proof, cluster = self._request.options, self.outputs.get("proof"), self._cluster
        monitor = Monitor(options, STARTED)
        context = Context(options, monitor, TABLE, incremental, proof, optimises)
        if cluster is not None:
            load = cluster.loader(load)
            monitor.facts["seed"] = cluster.from_first(monitor.facts["seed"])
        monitor.note(f"seed {monitor.facts['seed']}")
        self._session = self._stack.enter_context(contextlib.closing(Session(load, context)))
        return self._session

    def answer(self, report: Callable[[], None] = lambda: None) -> "Answer":
        """Search for the first answer. `report` is called many times a second."""
        from gpuwalk.api.answer import last_answer

        session, self._report = self._session, report
        self.display = Display(session, self._request.quiet, self.comment)
        self._stack.enter_context(self.display)
        if self._cluster is None:
            session.solve(self.tick)
            answer = last_answer(session)
        else:
            answer = self._cluster.answer(session, self.tick)
        self.display.close()
        return answer

    def tick(self) -> None:
        if self._caught:
            self._session.monitor.stop(self._caught[0])
        progress = self._progress()
        self.display.update(progress)
        self._report()
        if self._plot is not None:
            self._plot.record(progress)

    def comment(self, text: str) -> None:
        """Print a `c` line. If that fails, a run that has files to write still goes on."""
        if not self._request.quiet:
            self._write([as_line(f"c {text}")], is_needed=not self.outputs)

    def warn(self, text: str) -> None:
        """Warn that the run ended early, unless the cause is that standard output has failed."""
        if self._output_error is None:
            complain("warning", text)

    def say(self, line: str) -> None:
        self.write([as_line(line)])

    def write(self, blocks: Iterable[bytes]) -> None:
        self._write(blocks, is_needed=True)

    def finish(self, stats: dict[str, Any]) -> None:
        """Write the files, and then raise any failure of standard output."""
        if "stats" in self.outputs:
            import json

            self.outputs["stats"].write([json.dumps(stats, indent=2).encode(), b"\n"])
            self.outputs["stats"].commit()
        if self._plot is not None:
            self.outputs["plot"].write([self._plot.draw(self._progress(), stats)])
            self.outputs["plot"].commit()
        if self._output_error is not None:
            raise self._output_error

    def _catch(self, number: int, _: object) -> None:
        """Handle a signal.

        A write may block for ever. So a timer repeats a Ctrl-C, and the second one cuts it short.
        """
        self._caught.append(_SIGNALS[number])
        if number == signal.SIGINT and self._is_writing:
            if self._second_ctrl_c is not None:
                abandon_output()
                raise OutputError("interrupted while printing, so the answer is cut short")
            self._second_ctrl_c = threading.Timer(_TO_END_WRITING, os.kill, (os.getpid(), number))
            self._second_ctrl_c.start()

    def _progress(self) -> Progress:
        from gpuwalk.api.answer import progress_of

        return progress_of(self._session)

    def _write(self, blocks: Iterable[bytes], is_needed: bool) -> None:
        try:
            self._is_writing = True
            if self._output_error is None:
                write(blocks)
            self._is_writing = False
        except (ClosedPipeError, OutputError) as error:
            self._output_error, self._is_writing = error, False
        if self._second_ctrl_c is not None:
            self._second_ctrl_c.cancel()
            self._second_ctrl_c = None
        if self._output_error is not None and is_needed and not self._caught:
            self._caught.append("interrupted")

    def _open_outputs(self) -> dict[str, OutputFile]:
        """Check every output path now, on rank 0 alone."""
        request, outputs, failure = self._request, {}, None
        if self.prints:
            keep: list[Any] = [0 if x == "-" else x for x in (request.file, request.init) if x]
            paths = {"proof": request.options.proof, "stats": request.stats, "plot": request.plot}
            try:
                for name, path in paths.items():
                    if path is not None:
                        outputs[name] = open_output(path, [*keep, 1], is_proof=name == "proof")
                        keep.append(path)
                if request.plot is not None:
                    self._plot = Plot(request.plot)
            except GpuwalkError as error:
                failure = error
        failure = failure if self._cluster is None else self._cluster.from_first(failure)
        if failure is not None:
            raise failure
        return outputs


def flips_line(stats: dict[str, Any]) -> str:
    seconds = stats["search_seconds"]
    rate = stats["flips"] / seconds / 1e6 if seconds else 0
    return f"{stats['flips']} flips in {seconds:.3f} s of search ({rate:.2f} million a second)"
