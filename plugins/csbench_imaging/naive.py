"""The reconstruction that uses no prior, against which the others are seen."""

from typing import Any

import numpy as np
import scipy

from csbench import Solution, Status
from csbench.toolkit.options import Size

# LSQR judges unscaled rows, so it aims this far inside the tolerance.
_MARGIN = 1e-3


def least_norm(problem: Any, *, max_iterations: Size = 1000) -> Solution:
    """The naive reconstruction, of least Euclidean norm: zero filling, for Fourier samples.

    It is LSQR from 0, stopped once the residual is within the problem's sigma, if it has one.

    Examples
    --------
    >>> import csbench
    >>> gaps = csbench.Restriction(3, [0, 2])
    >>> csbench.solve(gaps, [5, 7], solver="least-norm").x.round(6).tolist()
    [5.0, 0.0, 7.0]
    """
    size, gain = scipy.linalg.norm(problem.y) or 1.0, problem.A.gain or 1.0
    enough = max(getattr(problem, "sigma", 0.0) / size, _MARGIN * problem.tolerance)
    x, _, steps, *_ = scipy.sparse.linalg.lsqr(
        problem.A / gain, problem.y / size, atol=0, btol=enough, conlim=0, iter_lim=max_iterations
    )
    status = Status.ITERATION_LIMIT if steps >= max_iterations else None
    # A dual of 0 proves nothing, and spares the harness the search for one.
    return Solution(x * (size / gain), np.zeros(problem.dual_size), status=status, iterations=steps)
