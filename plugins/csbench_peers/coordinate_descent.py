"""The lasso by coordinate descent: celer, skglm and scikit-learn.

All three minimise ‖Ax − y‖₂² / 2m + alpha ‖x‖₁, so alpha = lam / m.
"""

import warnings
from typing import Any

import numpy as np
import scipy

from csbench import Lasso, Solution, Sparse, Vector, require_memory
from csbench.toolkit.options import Positive, Size


def celer(
    problem: Lasso, *, accuracy: Positive | None = None, max_iterations: Size = 100
) -> Solution:
    """celer: coordinate descent on working sets, with dual extrapolation.

    It stops at a relative duality gap of `accuracy`, which is the problem's tolerance unless given.

    Examples
    --------
    >>> import csbench
    >>> problem = csbench.Lasso([[1, 0], [0, 1]], [3, 0.5], lam=1)
    >>> abs(csbench.solve(problem, solver="celer").x).round(4).tolist()
    [2.0, 0.0]
    """
    from celer import celer_path

    A, y, size = _unit_data(problem)
    with warnings.catch_warnings(action="ignore"):  # the verdict says whether it converged
        _, coefficients, _, steps = celer_path(
            A,
            y,
            "lasso",
            alphas=[problem.lam / size / problem.m],
            tol=_gap_against_y(problem, A, y, size, accuracy),
            max_iter=max_iterations,
            prune=True,
            positive=problem.nonnegative,
            return_n_iter=True,
        )
    return Solution(size * coefficients[:, 0], iterations=int(steps[0]))


def skglm(
    problem: Lasso, *, accuracy: Positive | None = None, max_iterations: Size = 100
) -> Solution:
    """skglm: coordinate descent on working sets, with Anderson acceleration.

    It stops when no optimality condition is off by more than `accuracy` · lam. The accuracy is the
    problem's tolerance unless given.

    Examples
    --------
    >>> import csbench
    >>> problem = csbench.Lasso([[1, 0], [0, 1]], [3, 0.5], lam=1)
    >>> abs(csbench.solve(problem, solver="skglm").x).round(4).tolist()
    [2.0, 0.0]
    """
    from skglm.datafits import Quadratic
    from skglm.penalties import L1, WeightedL1
    from skglm.solvers import AndersonCD

    A, y, size = _unit_data(problem)
    alpha, weights = problem.lam / size / problem.m, problem.weights
    if weights is None:
        penalty = L1(alpha, problem.nonnegative)
    else:
        penalty = WeightedL1(alpha, weights.copy(), problem.nonnegative)
    tolerance = alpha * (accuracy or problem.tolerance)
    solver = AndersonCD(max_iterations, tol=tolerance, fit_intercept=False)
    with warnings.catch_warnings(action="ignore"):
        x, objectives, _ = solver.solve(A, y, Quadratic(), penalty)
    return Solution(size * x, iterations=len(objectives))


def sklearn_cd(
    problem: Lasso, *, accuracy: Positive | None = None, max_iterations: Size = 100_000
) -> Solution:
    """scikit-learn's cyclic coordinate descent, on the Gram matrix where A is tall and dense.

    It stops at a relative duality gap of `accuracy`, which is the problem's tolerance unless given.

    Examples
    --------
    >>> import csbench
    >>> problem = csbench.Lasso([[1, 0], [0, 1]], [3, 0.5], lam=1)
    >>> abs(csbench.solve(problem, solver="sklearn-cd").x).round(4).tolist()
    [2.0, 0.0]
    """
    from sklearn.linear_model import lasso_path

    A, y, size = _unit_data(problem)
    gram = isinstance(A, np.ndarray) and problem.m > problem.n
    with warnings.catch_warnings(action="ignore"):
        _, coefficients, _, steps = lasso_path(
            A,
            y,
            alphas=[problem.lam / size / problem.m],
            precompute=A.T @ A if gram else False,
            Xy=A.T @ y if gram else None,
            tol=_gap_against_y(problem, A, y, size, accuracy),
            max_iter=max_iterations,
            positive=problem.nonnegative,
            return_n_iter=True,
            check_input=False,
        )
    return Solution(size * coefficients[:, 0], iterations=int(steps[0]))


def _unit_data(problem: Lasso) -> tuple[Any, Vector, float]:
    """A writable A stored by columns, y at unit norm, and the factor that restores x."""
    size = problem.scales()[1]
    if isinstance(problem.A, Sparse):
        A = problem.A.to_sparse()
        matrix = scipy.sparse.csc_matrix(
            (A.data, A.indices.astype(np.intc), A.indptr.astype(np.intc)), A.shape
        )
        return matrix, problem.y / size, size
    require_memory(8 * problem.m * problem.n, "A copy of A by columns")
    return np.array(problem.A.to_dense(), order="F"), problem.y / size, size


def _gap_against_y(problem: Lasso, A: Any, y: Vector, size: float, accuracy: float | None) -> float:
    """These libraries divide the gap by ‖y‖₂² = 1, where ours is divided by the objective.

    The objective is at least s (1 − s/2), where s = lam / lam_max: the bound that p = y gives.
    """
    share = min(problem.lam / size / (np.abs(A.T @ y).max() or 1.0), 1.0)
    return (accuracy or problem.tolerance) * share * (1 - share / 2)
