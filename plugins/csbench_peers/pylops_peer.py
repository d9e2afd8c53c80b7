"""PyLops's FISTA, on products with A alone."""

import numpy as np

from csbench import Lasso, Monitor, Solution
from csbench.toolkit.options import Deadline, Positive, Size, TimeLimit

# Power iterations for the step size. They approach ‖A‖² from below, hence the margin.
_POWER_STEPS, _MARGIN = 20, 1.05


def pylops_fista(
    problem: Lasso,
    *,
    monitor: Monitor,
    accuracy: Positive | None = None,
    max_iterations: Size = 10_000,
    time_limit: TimeLimit = None,
) -> Solution:
    """PyLops's FISTA, until a step moves x by less than `accuracy` · ‖x‖₂.

    The accuracy is the problem's tolerance unless given.

    Examples
    --------
    >>> import csbench
    >>> problem = csbench.Lasso([[1, 0], [0, 1]], [3, 0.5], lam=1)
    >>> abs(csbench.solve(problem, solver="pylops-fista").x).round(4).tolist()
    [2.0, 0.0]
    """
    from pylops import FunctionOperator
    from pylops.optimization.cls_sparsity import FISTA

    A, deadline = problem.A, Deadline(time_limit, monitor)
    if not (curvature := _squared_norm(problem)):
        return Solution(np.zeros(problem.n), iterations=0)
    solver = FISTA(FunctionOperator(A.matvec, A.rmatvec, *A.shape, dtype=problem.dtype))
    # PyLops thresholds at eps · alpha / 2, so its eps is twice our lam.
    x = solver.setup(problem.y, niter=max_iterations, eps=2 * problem.lam, alpha=1 / curvature)
    z, iterations, status = x.copy(), 0, None
    while status is None:
        x, z, moved = solver.step(x, z)
        iterations += 1
        if moved <= (accuracy or problem.tolerance) * np.linalg.norm(x) or (monitor and monitor(x)):
            break
        status = deadline.limit_reached(iterations, max_iterations)
    return Solution(x, status=status, iterations=iterations)


def _squared_norm(problem: Lasso) -> float:
    """About ‖A‖₂², or 0 if Aᴴy = 0. It ends early where all singular values are equal."""
    A, estimate = problem.A, 0.0
    if not (v := A.rmatvec(problem.y)).any():
        return 0.0
    v = v / np.linalg.norm(v) + np.random.default_rng(0).standard_normal(problem.n)
    for _ in range(_POWER_STEPS):
        v = A.rmatvec(A.matvec(v / np.linalg.norm(v)))
        before, estimate = estimate, float(np.linalg.norm(v))
        if abs(estimate - before) <= 1e-6 * estimate:
            return estimate
    return _MARGIN * estimate
