"""The error that an estimator would make if it were told the support."""

from weakref import WeakKeyDictionary

import numpy as np

from csbench import Indices, Instance, Operator, Result, Vector
from csbench.toolkit.submatrix import Submatrix

# Relative to ‖y‖₂, a misfit of the truth below this is the rounding of A @ truth.
_EXACT = 1e-12
# The correction to the truth is the error itself, so this is about the figure's relative accuracy.
_ACCURACY = 1e-3
# Every solver's trial asks for the same figure.
_known: WeakKeyDictionary[Instance, float | None] = WeakKeyDictionary()


def oracle_error(instance: Instance, result: Result | None = None) -> float | None:
    """The relative error of least squares on the true support. It does not depend on the answer.

    It is exactly 0 when y has no noise and the truth has at most m nonzeros. Any other truth with
    more than m / 2 nonzeros counts as compressible. The support is then its m / 2, m / 4, …
    largest entries, halved for as long as that lowers the error.

    Examples
    --------
    >>> import csbench
    >>> problem = csbench.Recovery([[1, 0, 1], [0, 1, 1]], [2.5, 0.1])
    >>> oracle_error(csbench.Instance(problem, truth=[2, 0, 0]))
    0.25
    """
    if instance not in _known:
        _known[instance] = _least_error(instance)
    return _known[instance]


def _least_error(instance: Instance) -> float | None:
    problem, truth = instance.problem, instance.truth
    y = getattr(problem, "y", None)
    # A problem without a norm of x, such as total variation, does not take x to be sparse.
    if truth is None or y is None or not hasattr(problem, "norm"):
        return None
    k, half = int(np.count_nonzero(truth)), max(problem.m // 2, 1)
    if not k or (k <= problem.m and instance.noise_norm <= _EXACT * np.linalg.norm(y)):
        return 0.0
    largest = np.argsort(-np.abs(truth), kind="stable")
    size = min(k, half)
    least = _error_on(largest[:size], problem.A, y, truth)
    while k > half and (size := size // 2):
        if (error := _error_on(largest[:size], problem.A, y, truth)) >= least:
            break
        least = error
    return least


def _error_on(support: Indices, A: Operator, y: Vector, truth: Vector) -> float:
    columns = Submatrix(A, support)
    x = columns.expand(columns.fit(y, start=truth[support], accuracy=_ACCURACY))
    return float(np.linalg.norm(x - truth) / np.linalg.norm(truth))
