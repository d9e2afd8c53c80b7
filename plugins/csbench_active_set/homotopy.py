"""The compiled homotopy as a solver for small problems, and as the way through many signals."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from csbench import Batch, Dense, Matrix, Penalized, Solution, Sparse, Status, require_memory
from csbench.toolkit.options import Size, TimeLimit
from csbench_active_set.aligned import aligned
from csbench_active_set.answers import EXACT, allowed_residual
from csbench_active_set.homotopy_kernels import INDEX_BITS, LINES, follow_paths

# Entries of A up to which a step may pass over all of it, where AᵀA is not worth forming.
_SMALL = 150_000
# AᵀA is formed for at least this many signals for each column of A: a matrix product does some
# ten times as much in a second as the passes that it saves, and a path has ten steps or more.
_WORTH_A_GRAM = 1 / 64
# Entries in AᵀA, and in the copy of A: half a gigabyte.
_LARGEST = 2**26
# Entries of A times signals, below which loading the compiled code costs more than it saves.
_WORTH_COMPILING = 4096
# How far p may break a bound, and the gap that it may leave, in a proof: 1 % of the tolerance.
_SLACK = 0.01
# Below this ‖y‖, the square of a residual could vanish.
_TINY = 1e-100


def homotopy(
    problem: Penalized, *, max_columns: Size | None = None, time_limit: TimeLimit = None
) -> Solution:
    """The lasso homotopy (LARS) in one compiled call, for small dense problems.

    It follows the minimiser of ½‖Ax − y‖₂² + lam · ‖x‖₁ from lam_max down to the problem's lam, to
    its sigma, or for basis pursuit to 0. Each step passes over A, so larger problems are quicker
    by `guess-and-prove` or `active-set`. It claims `optimal` only for a point that it has checked.

    Parameters
    ----------
    problem : Recovery, BPDN or Lasso
    max_columns : int, optional
        Give up when the path needs more nonzeros than this.
    time_limit : float, optional
        Heeded only before the call, which cannot be interrupted.

    Returns
    -------
    Solution

    References
    ----------
    Osborne, Presnell and Turlach (2000), A new approach to variable selection in least squares
    problems. Donoho and Tsaig (2008), Fast solution of l1-norm minimization problems when the
    solution may be sparse.

    Examples
    --------
    >>> import csbench
    >>> csbench.solve([[1, 2]], [4], "homotopy").x.round(6).tolist()
    [0.0, 2.0]
    """
    if problem.n > 1 << INDEX_BITS or problem.m * problem.n > _LARGEST:
        return Solution(status=Status.UNSUPPORTED, message="A is too large for the homotopy.")
    if time_limit == 0:
        return Solution(np.zeros(problem.n), status=Status.TIME_LIMIT)
    paths = _Paths(problem, max_columns)
    stops = np.array([[getattr(problem, "lam", 0.0), getattr(problem, "sigma", 0.0)]])
    with np.errstate(all="ignore"):
        (x,), (p,), steps = paths.follow(problem.y[None], stops)
        if paths.proves(problem.y, x, p, *stops[0]):
            return Solution(x, p, status=Status.OPTIMAL, iterations=steps)
    return Solution(x if np.isfinite(x).all() else None, status=Status.ITERATION_LIMIT)


def batch_solver(batch: Batch) -> tuple[str, Callable[[Batch], tuple[Matrix, Matrix]]] | None:
    """The homotopy on one Gram matrix, if it suits the batch."""
    problem = batch.template
    m, n = problem.A.shape
    if (
        not isinstance(problem.A, Dense | Sparse)
        or not problem.features <= {"nonnegative", "weights"}
        or len(problem.norm.free)
        or np.iscomplexobj(batch.Y)
        or m * n * len(batch) < _WORTH_COMPILING
    ):
        return None
    with_gram = len(batch) >= _WORTH_A_GRAM * n and n * max(m, n) <= _LARGEST
    if not with_gram and (m * n > _SMALL or n > 1 << INDEX_BITS):
        return None

    def solve(part: Batch) -> tuple[Matrix, Matrix]:
        stops = np.zeros((len(part), 2))
        stops[:, 0], stops[:, 1] = part.levels.get("lam", 0.0), part.levels.get("sigma", 0.0)
        with np.errstate(all="ignore"):
            X, P, _ = paths.follow(part.Y.T, stops)
        return X.T, P.T

    with suppress(MemoryError), np.errstate(all="ignore"):
        paths = _Paths(problem)
        if with_gram:
            paths.form_gram()
        return "homotopy", solve
    return None


class _Paths:
    """diag(rows) A diag(1 / weights), stored by columns, on which the norm is plain l1."""

    def __init__(self, problem: Penalized, capacity: int | None = None) -> None:
        self._problem = problem
        m, n = problem.A.shape
        self._capacity = min(m, n, capacity or n)
        require_memory(8 * n * (m + self._capacity), "The homotopy's copy of A")
        self._rows = problem.scales()[0]
        self._columns = np.multiply(problem.A.to_dense().T, self._rows, out=aligned(n, m))
        if problem.weights is not None:
            self._columns /= problem.weights[:, None]
        self._gram = np.empty((0, 0))

    def form_gram(self) -> None:
        n = len(self._columns)
        require_memory(8 * n * n, "The Gram matrix of A")
        self._gram = np.matmul(self._columns, self._columns.T, out=aligned(n, n))

    def follow(self, Y: Matrix, stops: Matrix) -> tuple[Matrix, Matrix, int]:
        """An x and a dual vector for each row of Y, as rows, and the number of steps."""
        problem = self._problem
        Y = np.multiply(Y, self._rows, order="C")
        X, P = Y @ self._columns.T, np.empty_like(Y)
        settings = allowed_residual(problem.tolerance), problem.nonnegative
        scratch = aligned(LINES + self._capacity, problem.n)
        steps = follow_paths(self._columns, self._gram, Y, X, P, stops, *settings, scratch)
        if problem.weights is not None:
            X /= problem.weights
        P *= self._rows
        return X, P, steps

    def proves(self, y: Matrix, x: Matrix, p: Matrix, lam: float, sigma: float) -> bool:
        """Whether x and p meet the optimality conditions, recomputed from A."""
        slack = _SLACK * self._problem.tolerance
        y, p = self._rows * y, p / self._rows
        correlations, errors = self._columns @ p, y - x @ self._columns
        size, length, scale = np.abs(x).sum(), np.sqrt(p @ p), np.sqrt(y @ y)
        load = (correlations if self._problem.nonnegative else np.abs(correlations)).max()
        if sigma and not size:
            return bool(_TINY < scale <= sigma)
        # At the optimum y − Ax = lam p, where BPDN's lam gives that vector the length sigma.
        errors -= (sigma / length if sigma else lam) * p
        error = np.sqrt(errors @ errors)
        return bool(
            _TINY < scale < np.inf
            and load <= 1 + slack
            and error <= min(EXACT, slack) * scale
            and abs(size - correlations @ x) + (size and error * length) <= slack * size
        )
