"""The commands and their arguments. Each imports its work when it runs, so `--help` is quick."""

import contextlib
import io
import os
import traceback
from typing import TYPE_CHECKING, Annotated, Any

import typer
import typer.core

from gpuwalk import __version__
from gpuwalk.cli.streams import ClosedPipeError, complain, say
from gpuwalk.errors import GpuwalkError, OptionError, printable
from gpuwalk.options import COMMON, EXPERT, FILES, MAXSAT_OPTIONS, SPECS, Options, flag_of
from gpuwalk.techniques import NAMES

if TYPE_CHECKING:
    from gpuwalk.cluster.job import Cluster

app = typer.Typer(
    name="gpuwalk",
    help="A SAT solver for hard, probably satisfiable formulas, and for MaxSAT.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich would double the time that --help takes.
    context_settings={"help_option_names": ["--help", "-h"]},
)

_METAVARS = {int: "N", float: "X", str: "NAME", os.PathLike: "FILE", tuple: "NAMES"}

FormulaPath = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="CNF, KNF, CNF+ or OPB, compressed or not; - is standard input."
    ),
]


class _GroupedHelp(typer.core.TyperCommand):
    """A command whose help has a section for each panel. Typer itself needs Rich for that."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[Any]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                group = getattr(parameter, "rich_help_panel", None) or COMMON
                group = "Arguments" if parameter.param_type_name == "argument" else group
                groups.setdefault(group, []).append(record)
        for group, records in groups.items():
            with formatter.section(group):
                formatter.write_dl(records)


def _option(name: str, own_help: str | None = None) -> Any:
    """Describe a field of Options to Typer. Options itself checks the value, as for the API."""
    spec = SPECS[name]
    choices = f" One of {', '.join(spec.allowed)}." if spec.kind is str else ""
    if name == "without":
        choices = f" Any of {', '.join(NAMES)}."
    is_plain_flag = getattr(Options, name) is False  # It needs no twin that starts with --no.
    return typer.Option(
        *([flag_of(name)] if is_plain_flag else []),
        help=(own_help or spec.help) + choices,
        metavar="SECONDS" if name == "timeout" else _METAVARS.get(spec.kind),
        rich_help_panel=spec.group,
        show_default=bool(getattr(Options, name)),
    )


def _maxsat_option(name: str) -> Any:
    return _option(name, MAXSAT_OPTIONS[name])


def _options_of(context: typer.Context) -> Options:
    """Collect those of a command's parameters that are fields of Options."""
    return Options(**{name: value for name, value in context.params.items() if name in SPECS})


def _path(text: str) -> Any:
    return typer.Option(metavar="FILE", help=text, rich_help_panel=FILES)


def _flag(name: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(name, help=text, rich_help_panel=panel)


InitPath = Annotated[str | None, _path("Start from the assignment in these v lines.")]
StatsPath = Annotated[str | None, _path("Write the statistics as JSON.")]
PlotPath = Annotated[str | None, _path("Draw the run (PNG, SVG or PDF).")]
MpiFlag = Annotated[bool, _flag("--mpi", "Run as one rank of an MPI job.", EXPERT)]


def _version(asked: bool) -> None:
    if asked:
        say(f"gpuwalk {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_version)
    ] = False,
) -> None:
    pass


@app.command(cls=_GroupedHelp)
def solve(
    context: typer.Context,
    file: FormulaPath,
    timeout: Annotated[float | None, _option("timeout")] = Options.timeout,
    seed: Annotated[int | None, _option("seed")] = Options.seed,
    device: Annotated[str, _option("device")] = Options.device,
    threads: Annotated[int | None, _option("threads")] = Options.threads,
    cores: Annotated[int | None, _option("cores")] = Options.cores,
    algorithm: Annotated[str, _option("algorithm")] = Options.algorithm,
    noise: Annotated[float | None, _option("noise")] = Options.noise,
    p0: Annotated[float, _option("p0")] = Options.p0,
    max_flips: Annotated[int | None, _option("max_flips")] = Options.max_flips,
    restart_interval: Annotated[int, _option("restart_interval")] = Options.restart_interval,
    simplify: Annotated[bool | None, _option("simplify")] = Options.simplify,
    learn_interval: Annotated[int, _option("learn_interval")] = Options.learn_interval,
    learners: Annotated[int | None, _option("learners")] = Options.learners,
    learner: Annotated[str, _option("learner")] = Options.learner,
    cut: Annotated[str, _option("cut")] = Options.cut,
    share: Annotated[str, _option("share")] = Options.share,
    proof: Annotated[str | None, _option("proof")] = None,
    format: Annotated[str | None, _option("format")] = Options.format,
    relaxed: Annotated[bool, _option("relaxed")] = Options.relaxed,
    layout: Annotated[str, _option("layout")] = Options.layout,
    team: Annotated[str, _option("team")] = Options.team,
    without: Annotated[str | None, _option("without")] = None,
    quiet: Annotated[bool, _flag("--quiet", "Print only the answer.")] = False,
    best: Annotated[bool, _flag("--best", "With no model, print the best assignment.")] = False,
    models: Annotated[
        int, typer.Option(min=1, metavar="N", help="Print up to N distinct models.")
    ] = 1,
    project: Annotated[
        bool, _flag("--project", "Models must differ in the variables of the c ind lines.")
    ] = False,
    init: InitPath = None,
    stats: StatsPath = None,
    plot: PlotPath = None,
    mpi: MpiFlag = False,
) -> None:
    """Look for a model. Exits 10 with one, 20 if there is none, and 0 if it gives up.

    OPB with an objective is optimised, as by maxsat.
    """
    from gpuwalk.cli.run import Request
    from gpuwalk.cli.solve import Wanted, solve_command

    request = Request(file, _options_of(context), quiet, init, stats, plot)
    wanted = Wanted(best, models, project)
    raise typer.Exit(solve_command(request, wanted, context.obj if mpi else None))


@app.command(cls=_GroupedHelp)
def maxsat(
    context: typer.Context,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="WCNF, WCNF+, OPB or CNF, compressed or not; - is standard input."
        ),
    ],
    timeout: Annotated[float | None, _maxsat_option("timeout")] = Options.timeout,
    seed: Annotated[int | None, _maxsat_option("seed")] = Options.seed,
    device: Annotated[str, _maxsat_option("device")] = Options.device,
    threads: Annotated[int | None, _maxsat_option("threads")] = Options.threads,
    cores: Annotated[int | None, _maxsat_option("cores")] = Options.cores,
    max_flips: Annotated[int | None, _maxsat_option("max_flips")] = Options.max_flips,
    simplify: Annotated[bool | None, _maxsat_option("simplify")] = Options.simplify,
    learn_interval: Annotated[int, _maxsat_option("learn_interval")] = Options.learn_interval,
    learners: Annotated[int | None, _maxsat_option("learners")] = Options.learners,
    format: Annotated[str | None, _maxsat_option("format")] = Options.format,
    relaxed: Annotated[bool, _maxsat_option("relaxed")] = Options.relaxed,
    team: Annotated[str, _maxsat_option("team")] = Options.team,
    without: Annotated[str | None, _maxsat_option("without")] = None,
    quiet: Annotated[bool, _flag("--quiet", "Print only the costs and the answer.")] = False,
    init: InitPath = None,
    stats: StatsPath = None,
    plot: PlotPath = None,
    mpi: MpiFlag = False,
) -> None:
    """Look for the cheapest assignment. Exits 30 with an optimum, and else as solve does."""
    from gpuwalk.cli.run import Request
    from gpuwalk.cli.solve import maxsat_command

    request = Request(file, _options_of(context), quiet, init, stats, plot)
    raise typer.Exit(maxsat_command(request, context.obj if mpi else None))


@app.command()
def verify(
    file: FormulaPath,
    answer: Annotated[str, typer.Argument(help="Any solver's output; - is standard input.")],
    relaxed: Annotated[bool, _option("relaxed")] = Options.relaxed,
    format: Annotated[str | None, _option("format")] = Options.format,
) -> None:
    """Check a solver's models, and in MaxSAT their cost. Exits 0 if they hold, else 1."""
    from gpuwalk.cli.verify import verify_command

    verify_command(file, answer, Options(relaxed=relaxed, format=format))


@app.command()
def generate(
    variables: Annotated[
        int, typer.Option("--variables", "-n", min=1, metavar="N", help="Variables in the formula.")
    ],
    ratio: Annotated[
        float, typer.Option(min=0, max=10**9, metavar="X", help="Clauses for each variable.")
    ] = 4.2,
    k: Annotated[
        int, typer.Option("--k", "-k", min=1, max=1000, metavar="K", help="Literals in a clause.")
    ] = 3,
    planted: Annotated[bool, _flag("--planted", "Hide a model in the formula.")] = False,
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="The same seed gives the same formula.")
    ] = 0,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
    ] = None,
) -> None:
    """Write a random k-SAT formula."""
    from gpuwalk.cli.generate import generate_command

    generate_command(variables, ratio, k, planted, seed, output)


@app.command()
def doctor(
    compile_all: Annotated[
        bool, _flag("--compile", "Also compile every rule for this CPU, ahead of its use.")
    ] = False,
    device: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="auto tests any card, cuda fails without one, and cpu opens none."
        ),
    ] = "auto",
) -> None:
    """Show versions and the device, and test the installation. Exits 1 if a test fails."""
    from gpuwalk.cli.doctor import doctor_command

    raise typer.Exit(doctor_command(compile_all, Options(device=device).device))


def run(arguments: list[str]) -> int:
    """Run a command line, and return its exit code. In an MPI job only rank 0 prints."""
    if "--mpi" not in arguments:
        return _run(arguments, None)
    from gpuwalk.cluster.job import Cluster

    try:
        cluster = Cluster()
    except GpuwalkError as error:
        complain("error", error)
        return 1
    with contextlib.ExitStack() as stack:
        if cluster.place.rank:
            stack.enter_context(contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())))
            stack.enter_context(contextlib.redirect_stderr(io.StringIO()))
        code = _run(arguments, cluster)
    return cluster.leave(code)


def _run(arguments: list[str], cluster: "Cluster | None") -> int:
    try:
        app(arguments, prog_name="gpuwalk", obj=cluster)
    except SystemExit as end:
        return int(end.code or 0)
    except ClosedPipeError:
        pass
    except GpuwalkError as error:
        complain("error", error)
        return 2 if isinstance(error, OptionError) else 1
    except MemoryError:
        complain("error", "this machine is out of memory")
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{os.path.basename(where.filename)}:{where.lineno}"
        complain(
            "error", f"a fault in gpuwalk, please report it: {printable(repr(error))} at {place}"
        )
    return 1
