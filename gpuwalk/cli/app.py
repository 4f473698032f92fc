"""The commands and their arguments. Each imports its work when it runs, so `--help` is quick."""

import contextlib
import inspect
import io
import os
import traceback
from typing import TYPE_CHECKING, Annotated, Any

import typer
import typer.core

from gpuwalk import __version__
from gpuwalk.cli.streams import ClosedPipeError, complain, say
from gpuwalk.errors import GpuwalkError, OptionError, printable
from gpuwalk.options import COMMON, EXPERT, FILES, MAXSAT_OPTIONS, SPECS, Options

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

FormulaPath = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="CNF, KNF, CNF+ or OPB, compressed or not; - is standard input."
    ),
]


class _GroupedHelp(typer.core.TyperCommand):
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


def solve(
    context: typer.Context,
    file: FormulaPath,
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
    **options: Any,
) -> None:
    """Look for a model. Exits 10 with one, 20 if there is none, and 0 if it gives up.

    OPB with an objective is optimised, as by maxsat.
    """
    from gpuwalk.cli.run import Request
    from gpuwalk.cli.solve import Wanted, solve_command

    request = Request(file, Options(**options), quiet, init, stats, plot)
    wanted = Wanted(best, models, project)
    raise typer.Exit(solve_command(request, wanted, context.obj if mpi else None))


def maxsat(
    context: typer.Context,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="WCNF, WCNF+, OPB or CNF, compressed or not; - is standard input."
        ),
    ],
    quiet: Annotated[bool, _flag("--quiet", "Print only the costs and the answer.")] = False,
    init: InitPath = None,
    stats: StatsPath = None,
    plot: PlotPath = None,
    mpi: MpiFlag = False,
    **options: Any,
) -> None:
    """Look for the cheapest assignment. Exits 30 with an optimum, and else as solve does."""
    from gpuwalk.cli.maxsat import maxsat_command
    from gpuwalk.cli.run import Request

    request = Request(file, Options(**options), quiet, init, stats, plot)
    raise typer.Exit(maxsat_command(request, context.obj if mpi else None))


def _table_parameter(name: str, own_help: str | None) -> inspect.Parameter:
    spec, flag = SPECS[name], "--" + name.replace("_", "-")
    default, text = getattr(Options, name), own_help or spec.help
    if spec.kind is str:
        text += f" One of {', '.join(spec.allowed)}."
    if spec.kind is bool and default is None:
        flag += f"/--no-{name}"
    metavars = {int: "N", float: "X", str: "NAME", os.PathLike: "FILE", tuple: "NAMES"}
    option = typer.Option(
        flag,
        help=text,
        metavar="SECONDS" if name == "timeout" else metavars.get(spec.kind),
        rich_help_panel=spec.group,
        show_default=bool(default),
    )
    kind = str if spec.kind in (os.PathLike, tuple) else spec.kind
    default = None if spec.kind is tuple else default
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _register(command: Any, options: dict[str, str | None]) -> None:
    """Put options of the table, each with any help of its own, between FILE and the command's."""
    context, file, *own, _ = inspect.signature(command).parameters.values()
    own = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own]
    table = [_table_parameter(name, text) for name, text in options.items()]
    command.__signature__ = inspect.Signature([context, file, *table, *own])
    command.__annotations__.update({parameter.name: parameter.annotation for parameter in table})
    app.command(cls=_GroupedHelp)(command)


_register(solve, dict.fromkeys(SPECS))
_register(maxsat, MAXSAT_OPTIONS)


@app.command()
def verify(
    file: FormulaPath,
    answer: Annotated[str, typer.Argument(help="Any solver's output; - is standard input.")],
    relaxed: Annotated[bool, _flag("--relaxed", SPECS["relaxed"].help)] = False,
    format: Annotated[str | None, typer.Option(metavar="NAME", help=SPECS["format"].help)] = None,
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
    """Run a command line, and return its exit code."""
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
