"""Products and least squares with some columns of A, real or complex, stored or not."""

from collections.abc import Callable

import numpy as np
import scipy

from csbench import Dense, Indices, Matrix, Operator, Sparse, Vector
from csbench.toolkit.scaling import least_squares

# The squared sine of a column's angle to the span of others, below which the normal equations
# keep too few digits.
_DEPENDENT = 1e-11
# Columns of condition 10 need about 100 steps for ten digits. Worse ones get a rough fit.
_MOST_STEPS = 200


class Submatrix:
    """The columns `support` of A diag(weights). Only a stored matrix has them copied out.

    Examples
    --------
    >>> import csbench, numpy as np
    >>> columns = Submatrix(csbench.Dense([[1, 5, 0], [0, 5, 2]]), np.array([0, 2]))
    >>> columns.fit(np.array([3.0, 4.0])).tolist()
    [3.0, 2.0]
    """

    def __init__(self, A: Operator, support: Indices, weights: Vector | None = None) -> None:
        self.A, self.support = A, support
        self._weights = 1.0 if weights is None else weights[support]
        self._stored: Matrix | None = None
        if isinstance(A, Dense) and A.matrix.flags.c_contiguous:
            self._stored = A.matrix.take(support, axis=1)
        elif isinstance(A, Dense | Sparse):
            self._stored = A.matrix[:, support]

    def matvec(self, values: Vector) -> Vector:
        if self._stored is None:
            return self.A.matvec(self.expand(self._weights * values))
        return self._stored @ (self._weights * values)

    def rmatvec(self, p: Vector) -> Vector:
        if self._stored is None:
            return self._weights * self.A.rmatvec(p)[self.support]
        return self._weights * (p.conj() @ self._stored).conj()

    def expand(self, values: Vector) -> Vector:
        """The vector of length n that has these values on the support."""
        x = np.zeros(self.A.shape[1], values.dtype)
        x[self.support] = values
        return x

    def fit(
        self,
        y: Vector,
        ridge: Vector | float = 0.0,
        start: Vector | None = None,
        accuracy: float = 1e-10,
        hurry: Callable[[], bool] = lambda: False,
    ) -> Vector:
        """The z that minimises ‖y − A_S z‖₂² + Σ ridgeⱼ |zⱼ|².

        A dense matrix is factored. Otherwise conjugate gradients run from `start` until the
        gradient has shrunk by `accuracy`, or until `hurry()` is true.
        """
        if isinstance(self._stored, np.ndarray) and len(self.support):
            return _factored_fit(self._stored * self._weights, y, ridge)
        gradient = self.rmatvec(y if start is None else y - self.matvec(start))
        z = np.zeros_like(gradient) if start is None else start.astype(gradient.dtype)
        gradient = gradient - ridge * z
        scale = 1 / (1 + ridge)  # the Jacobi preconditioner, for columns of about unit length
        direction = scale * gradient
        first = energy = np.vdot(gradient, direction).real
        for _ in range(_MOST_STEPS):
            if energy <= accuracy**2 * first or hurry():
                break
            curved = self.rmatvec(self.matvec(direction)) + ridge * direction
            if not (curvature := np.vdot(direction, curved).real) > 0:
                break
            z += energy / curvature * direction
            gradient = gradient - energy / curvature * curved
            energy, before = np.vdot(gradient, scale * gradient).real, energy
            direction = scale * gradient + energy / before * direction
        return z


def _factored_fit(columns: Matrix, y: Vector, ridge: Vector | float) -> Vector:
    adjoint, count = columns.conj().T, columns.shape[1]
    gram = adjoint @ columns
    gram.flat[:: count + 1] += ridge
    factorize, solve = scipy.linalg.get_lapack_funcs(("potrf", "potrs"), (gram, y))
    factor, failed = factorize(gram, lower=1, clean=0)
    if failed or np.any(factor.diagonal().real ** 2 <= _DEPENDENT * gram.diagonal().real):
        if np.any(ridge):
            columns = np.vstack([columns, np.sqrt(ridge) * np.eye(count)])
        return least_squares(columns, np.pad(y, (0, len(columns) - len(y))))
    z = solve(factor, adjoint @ y, lower=1)[0]
    # One step of refinement wins back the digits that the normal equations lose.
    return z + solve(factor, adjoint @ (y - columns @ z) - ridge * z, lower=1)[0]
