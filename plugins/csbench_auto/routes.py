"""Which solvers suit a problem, quickest first, and the loop that tries them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from csbench import Kronecker, Problem, Solution, Sparse, Status, delegate, verify
from csbench.toolkit.options import Deadline, TimeLimit

KINDS = ("recovery", "nonnegative", "system")
FEATURES = ("allowance",)
CALLED = ("guess-and-prove", "active-set", "kronecker-ipm", "highs-simplex")

# The name under which each solver appears in `details["route"]`, where it is not its own.
_ROUTE_NAMES = {"kronecker-ipm": "interior-point", "highs-simplex": "highs"}
# From this many rows, a Kronecker problem with no sparse answer is quicker by interior point.
_INTERIOR_ROWS = 500
# Columns of a sparse matrix. With more, the problem goes to HiGHS, whose factors stay sparse.
_LARGEST_DENSE_FACTOR = 2000
_FINAL = (Status.OPTIMAL, Status.INFEASIBLE, Status.TIME_LIMIT)


def auto(problem: Problem, *, time_limit: TimeLimit = None) -> Solution:
    """The optimum by the quickest exact route for the problem."""
    deadline, attempts = Deadline(time_limit), []
    for name, options in routes(problem):
        solution = delegate(name, problem, time_limit=deadline.left, **options)
        route = solution.details.get("route", _ROUTE_NAMES.get(name, name))
        attempts.append(solution := replace(solution, details={"route": route}))
        # A guess is returned only with its proof, so checking it here would repeat that work.
        proved = route == "guess-and-prove" and solution.status is Status.OPTIMAL
        if proved or not deadline.left or verify(problem, solution).status in _FINAL:
            return solution
    return next((attempt for attempt in attempts if attempt.x is not None), attempts[-1])


def routes(problem: Problem) -> Iterator[tuple[str, dict[str, Any]]]:
    """Solvers and their options, in the order to try them."""
    if problem.kind != "system" and not problem.features:
        if isinstance(problem.A, Kronecker) and problem.m >= _INTERIOR_ROWS:
            yield "guess-and-prove", {"fallback": False}
            yield "kronecker-ipm", {}
            yield "active-set", {}
        else:
            sparse = isinstance(problem.A, Sparse)
            yield "guess-and-prove", {"max_columns": _LARGEST_DENSE_FACTOR if sparse else None}
    yield "highs-simplex", {}
