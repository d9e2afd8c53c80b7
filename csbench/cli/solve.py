"""`csbench solve`: one problem from a file."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import astuple, dataclass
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
_NOISE = "Noisy measurements (give one)"
_READING = "Reading the file"


def _noise(help: str) -> Any:
    return typer.Option(help=help, metavar="NUMBER", rich_help_panel=_NOISE)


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
    sigma: Annotated[
        float | None, _noise("Basis pursuit denoising: the least ‖x‖₁ with ‖Ax − y‖₂ ≤ sigma.")
    ] = None,
    lam: Annotated[float | None, _noise("The lasso: the least ½‖Ax − y‖₂² + lam ‖x‖₁.")] = None,
    lam_share: Annotated[
        float | None, _noise("The lasso, at this share of lam_max, the least lam that gives x = 0.")
    ] = None,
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
    noise = _Noise(sigma, lam, lam_share)
    if out is not None:
        solutions.check_destination(out)
        if out.resolve() in (path.resolve() for path in (file, measurements) if path):
            raise InputError(f"{out} is the input. Choose another --out.")
    text: dict[str, Any] = {"header": header, "index": index, "decimal": decimal}
    problem = load(file, measurements, matrix=matrix, vector=vector, **text)
    problem = noise.pose(problem, keywords.get("nonnegative"))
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


@dataclass(frozen=True)
class _Noise:
    """How the flags allow for noise. With none of them, the equations are exact."""

    sigma: float | None
    lam: float | None
    lam_share: float | None

    def __post_init__(self) -> None:
        if sum(value is not None for value in astuple(self)) > 1:
            raise InputError("Give only one of --sigma, --lam and --lam-share.")
        if self.lam_share is not None and not 0 < self.lam_share < math.inf:
            raise InputError(f"--lam-share must be above 0, such as 0.05, not {self.lam_share:g}.")

    def pose(self, problem: "Problem", nonnegative: bool | None) -> "Problem":
        from csbench.model.problems import BPDN, Lasso

        signs = {} if nonnegative is None else {"nonnegative": nonnegative}
        if self.sigma is not None:
            return BPDN.posed(problem, sigma=self.sigma, **signs)
        if self.lam is not None:
            return Lasso.posed(problem, lam=self.lam, **signs)
        if self.lam_share is not None:
            lasso = Lasso.posed(problem, lam=1.0, **signs)
            # Where lam_max is 0, every lam gives x = 0.
            return lasso.replace(lam=self.lam_share * lasso.lam_max or 1.0)
        return problem


def _print_result(problem: "Problem", result: "Result") -> None:
    from csbench.formats.solutions import noise_level, nonzeros
    from csbench.report.terminal import format_seconds, plain

    facts: dict[str, Any] = {"status": f"{result.status}{' (certified)' * result.certified}"}
    facts |= {name: f"{value:.12g}" for name, value in noise_level(problem).items()}
    if result.x is not None:
        facts["objective"] = f"{result.objective:.12g}"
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
