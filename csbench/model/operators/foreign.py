"""Other libraries' matrices and operators, as ours."""

from typing import Any

import numpy as np
import scipy

from csbench.model.arrays import Vector, real_array, require_finite
from csbench.model.errors import InputError
from csbench.model.operators.base import Operator, checked_shape
from csbench.model.operators.stored import Dense, Sparse


class MatrixFree(Operator):
    """Any object with `shape`, `matvec` and `rmatvec`, such as a scipy or PyLops operator."""

    # Loose enough for an operator that computes in float32; a wrong adjoint is off by about 1.
    _ADJOINT_TOLERANCE = 1e-4

    def __init__(self, operator: Any) -> None:
        if not hasattr(operator, "shape"):
            raise InputError("A has matvec and rmatvec, but no shape. Give it shape = (m, n).")
        self.operator = operator
        self.shape = checked_shape(tuple(operator.shape), "A")
        self._check_adjoint()

    def matvec(self, x: Vector) -> Vector:
        return self._product("matvec", x, self.shape[0])

    def rmatvec(self, p: Vector) -> Vector:
        return self._product("rmatvec", p, self.shape[1])

    def _product(self, method: str, vector: Vector, length: int) -> Vector:
        name = f"The result of A.{method}"
        # Copied both ways, as operators may work in place or hand out one buffer twice.
        product = real_array(getattr(self.operator, method)(vector.copy()), name).flatten()
        if product.size != length:
            raise InputError(f"{name} has {product.size} entries, but A has shape {self.shape}.")
        return product

    def _check_adjoint(self) -> None:
        """A certificate is only as good as Aᵀp, so test pᵀ(Ax) = (Aᵀp)ᵀx once."""
        rng = np.random.default_rng(0)
        p, x = (rng.standard_normal(size) for size in self.shape)
        try:
            forward, backward = self.matvec(x), self.rmatvec(p)
        except NotImplementedError:
            raise InputError("A must define rmatvec, the product with its transpose.") from None
        require_finite(forward, "The result of A.matvec")
        require_finite(backward, "The result of A.rmatvec")
        if abs(p @ forward - backward @ x) > self._ADJOINT_TOLERANCE * np.linalg.norm(forward):
            raise InputError("A.rmatvec is not the transpose of A.matvec: pᵀ(Ax) ≠ (Aᵀp)ᵀx.")


def as_operator(A: Any, name: str = "A") -> Operator:
    if isinstance(A, Operator):
        return A
    if not isinstance(A, np.ndarray) and scipy.sparse.issparse(A):  # spares importing it
        return Sparse(A)
    if hasattr(A, "matvec") and hasattr(A, "rmatvec"):
        return MatrixFree(A)
    if hasattr(A, "matvec"):
        raise InputError(f"{name} must define rmatvec, the product with its transpose.")
    return Dense(A, name)
