"""Routes for the lasso and BPDN, and for basis pursuit with weights, groups or an allowance."""

from collections.abc import Iterator

from csbench import Dense, Problem, Sparse, Vector
from csbench_auto.route import Route

CALLED = ("active-set", "semismooth-newton")

# The largest order of a dense factor. Beyond it, first-order methods and HiGHS are quicker.
_LARGEST_FACTOR = 4000
# An operator with more columns is mostly an image's, whose answer has too many nonzeros to store.
_LARGE_OPERATOR = 20_000
# Its active set is given up at this many columns, before it has cost much.
_FEW_COLUMNS = 500
# Newton's method factors afresh at every step, so it takes only problems with this many rows.
_NEWTON_ROWS = 2000


def routes(problem: Problem, x0: Vector | None) -> Iterator[Route]:
    if problem.kind not in ("lasso", "bpdn") and not problem.features:
        return
    large = problem.n > _LARGE_OPERATOR and not isinstance(problem.A, Dense | Sparse)
    if problem.features <= {"weights", "nonnegative"}:
        options = {"x0": x0, "max_columns": _FEW_COLUMNS if large else _LARGEST_FACTOR}
        yield Route("active-set", options, self_checking=problem.weights is None)
    if not large and (min(problem.A.shape) <= _NEWTON_ROWS or isinstance(problem.A, Dense)):
        options = {"x0": x0, "max_columns": _LARGEST_FACTOR}
        yield Route("semismooth-newton", options, self_checking=True)
