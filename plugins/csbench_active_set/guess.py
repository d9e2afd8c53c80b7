"""Guess the support greedily, a block of columns for each pass over A."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from csbench import Dense, Operator, Recovery, Solution, Sparse, Status, Vector
from csbench.toolkit.certificate import pin_and_release, significant_support
from csbench.toolkit.cholesky import BlockCholesky
from csbench.toolkit.gram import WORTH_COMPILING, gram_of
from csbench.toolkit.options import Deadline, Size, TimeLimit
from csbench.toolkit.pricing import Pricing
from csbench.toolkit.scaling import Scaling
from csbench.toolkit.warm_start import WarmStart, starting_point
from csbench_active_set.active_set import follow_penalty
from csbench_active_set.answers import EXACT, allowed_residual, is_proved, spread
from csbench_active_set.dense_cholesky import DenseCholesky
from csbench_active_set.quantized import pricing_for

# A pass takes the columns that correlate at least this share as well as the best one,
_WEAKEST = 0.5
# within these shares of m. Fewer would waste the pass, and many of a larger block would be wrong.
_BLOCK = 1 / 32, 1 / 10
_ROWS_PER_COLUMN = 4
# Beyond this share of m, columns fit y because they are many and not because they are right.
_LARGEST_FIT = 0.7
# A guess that succeeds takes up to this many columns for each one that it keeps.
_OVERSHOOT = 2.5
# A block that fits only noise leaves more than this share of the residual.
_STALLED = 0.4
# A weight must exceed this many standard errors. On noise, the best of n reaches about five.
_SIGNIFICANT = 8.0
# In an exact fit, weights below this share of the largest are round-off.
_ROUNDING = 1e-11
# A search for a certificate that has not ended after this many passes seldom does.
_PROOF_PASSES = 12
# With this many columns for each stored entry, a sparse A is solved without its empty columns.
_MOSTLY_EMPTY = 4


def guess_and_prove(
    problem: Recovery,
    *,
    x0: WarmStart = None,
    fallback: bool = True,
    max_columns: Size | None = None,
    time_limit: TimeLimit = None,
) -> Solution:
    """Guess the support greedily and prove it; failing that, go on by the active-set method.

    It solves min ‖x‖₁ subject to Ax = y. Each pass over A adds a block of columns to a
    least-squares fit. Once that meets y, a few more passes look for a p with A_Sᵀp = sign(x_S) and
    ‖Aᵀp‖∞ ≤ 1, which proves it optimal.

    Parameters
    ----------
    problem : Recovery
    x0 : Result or array_like of shape (n,), optional
        An earlier answer, whose support is the first guess.
    fallback : bool, default True
        If false, stop with `iteration_limit` where the guess is not proved.
    max_columns : int, optional
        Stop with `iteration_limit` rather than factor more columns than this.
    time_limit : float, optional
        In seconds.

    Returns
    -------
    Solution
        For a proved guess, `iterations` counts the passes over A.

    References
    ----------
    Donoho, Tsaig, Drori and Starck (2012), Sparse solution of underdetermined systems of linear
    equations by stagewise orthogonal matching pursuit. Fuchs (2004), On sparse representations in
    arbitrary redundant bases.

    Examples
    --------
    >>> import csbench
    >>> instance = csbench.generate("gaussian", m=40, n=100, k=4)
    >>> first = csbench.solve(instance, solver="guess-and-prove")
    >>> again = csbench.solve(instance, solver="guess-and-prove", x0=first)
    >>> again.certified, again.iterations < first.iterations
    (True, True)
    """
    if isinstance(A := problem.A, Sparse) and _MOSTLY_EMPTY * A.matrix.nnz < problem.n:
        used = np.flatnonzero(A.matrix.indptr[1:] != A.matrix.indptr[:-1])
        if len(used):
            narrow = problem.replace(A=A.matrix[:, used], column_names=None)
            limits = {"fallback": fallback, "max_columns": max_columns, "time_limit": time_limit}
            found = guess_and_prove(narrow, **limits)  # type: ignore[arg-type]
            return found if found.x is None else replace(found, x=spread(problem.n, used, found.x))
    deadline, scaling, columns = Deadline(time_limit), Scaling.of(problem), max_columns or problem.n
    pricing, factor = pricing_for(problem, scaling.rows), _factor_for(problem.A, scaling.rows)
    limit, start = min(columns, _most_columns(problem.m, problem.n)), starting_point(problem, x0)
    support = np.arange(0) if start is None else significant_support(start, _ROUNDING)
    x = None
    with suppress(MemoryError):
        factor.extend(support if len(support) < limit else support[:0])
        weights = guess(factor, scaling.y, pricing, problem.tolerance, deadline, limit)
        if weights is not None and not (problem.nonnegative and np.any(weights < 0)):
            x = spread(problem.n, factor.indices, weights)
            p = pin_and_release(factor, factor.indices, np.sign(x), pricing, _PROOF_PASSES)
            if p is not None and is_proved(weights, scaling.y, p, problem.tolerance):
                return Solution(
                    x * scaling.size,
                    p * scaling.rows,
                    status=Status.OPTIMAL,
                    iterations=pricing.passes,
                    details={"route": "guess-and-prove"},
                )
    if not fallback:
        return scaling.restore(Solution(x, status=Status.ITERATION_LIMIT))
    if x is None and 0 < len(support) <= min(problem.m, columns):
        x = start
    solution = follow_penalty(problem, scaling, pricing, deadline, columns, x)
    return replace(solution, details={"route": "active-set"})


def guess(
    factor: BlockCholesky,
    y: Vector,
    pricing: Pricing,
    tolerance: float,
    deadline: Deadline,
    limit: float,
) -> Vector | None:
    """Weights on about `limit` columns at most, left in `factor`, that fit the unit vector y."""
    if not y.any():
        factor.drop(np.arange(len(factor)))
        return np.empty(0)
    m, allowed = len(y), allowed_residual(tolerance)
    # Where the limit is far below m, blocks shrink with it, so that it lasts for several passes.
    rows = min(m, _ROWS_PER_COLUMN * limit) if limit < pricing.A.shape[1] else m
    fewest, most = (math.ceil(min(share * rows, limit)) for share in _BLOCK)
    weights, residual, error = np.empty(0), y, 1.0
    if len(factor):
        weights, residual, error = factor.refit(y, weights, residual)
    while error > EXACT and (size := len(factor)) < limit and deadline.left:
        loads = pricing.loads(pricing.estimate(residual))
        loads[factor.indices] = 0.0
        block = pricing.largest(loads, max(_WEAKEST * loads.max(), 0.0), most)
        factor.extend(block if len(block) >= fewest else pricing.largest(loads, 0.0, fewest))
        previous = error
        weights, residual, error = factor.refit(y, weights, residual)
        if _STALLED * previous < error <= allowed or len(factor) == size:
            break
    if not error <= allowed:
        return None

    x = spread(pricing.A.shape[1], factor.indices, weights)
    factor.drop((np.abs(weights) <= _noise_in(weights, factor, error, m)).nonzero()[0])
    weights = x[factor.indices]
    weights, _, error = factor.refit(y, weights, y - factor.combine(weights))
    return weights if error <= allowed else None


def _factor_for(A: Operator, rows: Vector) -> BlockCholesky:
    compiled = isinstance(A, Dense) and A.matrix.size >= WORTH_COMPILING
    return DenseCholesky(A, rows) if compiled else BlockCholesky(gram_of(A, rows))


def _noise_in(weights: Vector, factor: BlockCholesky, error: float, m: int) -> Vector | float:
    """The size that the weight of a wrong column stays below."""
    if error <= EXACT:
        return _ROUNDING * np.abs(weights).max()
    return _SIGNIFICANT * factor.standard_errors() * error / np.sqrt(max(m - len(factor), 1))


def _most_columns(m: int, n: int) -> float:
    """Beyond this, a fit is unlikely to be the l1 optimum."""
    if m >= n:
        return n  # there is normally only one fit
    phase_transition = m / (1.2 + 2 * math.log(n / m))  # roughly
    return min(_LARGEST_FIT * m, _OVERSHOOT * phase_transition)
