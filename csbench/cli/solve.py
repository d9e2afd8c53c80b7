"""`csbench solve`: one problem from a file."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from csbench.cli.interruption import ending_at_once
from csbench.cli.shared import Options, Plugins, Tolerance, assignments, load_plugins, solver_names
from csbench.model.errors import InputError, traced

if TYPE_CHECKING:
    from csbench.model.problems import Problem
    from csbench.model.solutions import Result

_NONZEROS_SHOWN = 20
_READING = "Reading the file"


def _reading(*flags: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(*flags, help=help, metavar=metavar, rich_help_panel=_READING)


def solve(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A .npz, .npy, .mat, .mtx, text, .mps or .lp file."),
    ],
    measurements: Annotated[
        Path | None, typer.Argument(metavar="[MEASUREMENTS]", help="y, if FILE holds only A.")
    ] = None,
    solver: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="See `csbench list solvers`.", autocompletion=solver_names
        ),
    ] = "auto",
    options: Options = None,
    nonnegative: Annotated[bool, typer.Option("--nonnegative", help="Require x ≥ 0.")] = False,
    tolerance: Tolerance = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write x as .npy, .mat, .csv or .json.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    plugins: Plugins = None,
    matrix: Annotated[
        str | None, _reading(help="The variable that holds A.", metavar="NAME")
    ] = None,
    vector: Annotated[
        str | None, _reading(help="The variable or column that holds y.", metavar="NAME")
    ] = None,
    header: Annotated[
        bool | None, _reading("--header/--no-header", help="Whether A's first row is labels.")
    ] = None,
    index: Annotated[
        bool | None, _reading("--index/--no-index", help="Whether A's first column is labels.")
    ] = None,
    decimal: Annotated[
        str | None, _reading(help="The decimal mark: . or ,", metavar="MARK")
    ] = None,
) -> None:
    """Find a sparse solution of Ax = y, or of a linear system, and check it."""
    from csbench import api
    from csbench.formats import load, solutions
    from csbench.model.solutions import Result, Status

    load_plugins(plugins)
    chosen = api.as_solver(solver)
    keywords = dict(assignments("--set", options))
    for name in keywords.keys() & {"A", "y", "solver"}:
        raise InputError(f"{solver} has no option {name!r}.")
    if nonnegative:
        keywords["nonnegative"] = True
    if tolerance is not None:
        keywords["tolerance"] = tolerance
    if out is not None:
        solutions.check_destination(out)
        if out.resolve() in (path.resolve() for path in (file, measurements) if path):
            raise InputError(f"{out} is the input. Choose another --out.")
    text: dict[str, Any] = {"header": header, "index": index, "decimal": decimal}
    problem = load(file, measurements, matrix=matrix, vector=vector, **text)
    try:
        with _output_to_stderr(), ending_at_once():
            result = api.solve(problem, solver=chosen, **keywords)
    except InputError:
        raise
    except Exception as error:
        result = Result(status=Status.ERROR, message=f"{solver} failed: {traced(error)}")
    if as_json:
        print(solutions.as_json(problem, result))
    else:
        _print_result(problem, result)
    if result.status not in (Status.OPTIMAL, Status.FEASIBLE, Status.APPROXIMATE):
        raise typer.Exit(1)
    if out is not None:
        solutions.save_solution(out, problem, result)


def _print_result(problem: "Problem", result: "Result") -> None:
    from csbench.formats.solutions import nonzeros
    from csbench.report.terminal import format_seconds, plain

    facts: dict[str, Any] = {"status": f"{result.status}{' (certified)' * result.certified}"}
    if result.x is not None:
        facts["l1 norm"] = f"{result.l1_norm:.12g}"
        facts["nonzeros"] = f"{result.supports:,} of {problem.n:,}, from {problem.m:,} rows"
        facts["residual"] = f"{result.residual:.1e}"
        facts["gap"] = None if result.gap is None else f"{result.gap:.1e}"
    facts["iterations"] = result.iterations
    facts["time"] = None if result.seconds is None else format_seconds(result.seconds)
    facts |= {
        name: value
        for name, value in result.details.items()
        if isinstance(value, int | float | str)
    }
    entries = [(name, f"{value: .12g}") for name, value in nonzeros(problem, result).items()]
    if not problem.column_names and len(entries) > _NONZEROS_SHOWN:
        more = len(entries) - _NONZEROS_SHOWN
        entries[_NONZEROS_SHOWN:] = [("...", f" {more:,} more; --out FILE writes them all")]
    for pairs in ([pair for pair in facts.items() if pair[1] is not None], entries):
        width = max((len(name) for name, _ in pairs), default=0)
        print(plain("".join(f"{name:{width}}  {value}\n" for name, value in pairs)))
    if result.message:
        print(plain(result.message))


@contextmanager
def _output_to_stderr() -> Iterator[None]:
    """Keep what a solver prints, from Python or from C, out of the result."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
