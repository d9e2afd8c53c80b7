"""The reconstruction that uses no prior, against which the others are seen."""

from typing import Any

import numpy as np

from csbench import Solution


def back_projection(problem: Any) -> Solution:
    """The naive reconstruction Aᴴy / ‖A‖₂², which for Fourier samples or pixels is zero filling.

    Examples
    --------
    >>> import csbench
    >>> csbench.solve(csbench.Restriction(3, [0, 2]), [5, 7], "back-projection").x.tolist()
    [5.0, 0.0, 7.0]
    """
    gain = problem.A.spectral_norm or 1.0
    # A dual of 0 proves nothing, and spares the harness the search for one.
    dual = np.zeros(problem.dual_size)
    return Solution(problem.A.rmatvec(problem.y / gain) / gain, dual, iterations=1)
