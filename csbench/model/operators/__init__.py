"""The matrix A behind one interface, whether it is stored or only applied."""

from csbench.model.operators.base import Operator, row_weights
from csbench.model.operators.foreign import MatrixFree, as_operator
from csbench.model.operators.kronecker import Kronecker
from csbench.model.operators.stored import Dense, Sparse
from csbench.model.operators.transforms import PartialDCT

__all__ = [
    "Dense",
    "Kronecker",
    "MatrixFree",
    "Operator",
    "PartialDCT",
    "Sparse",
    "as_operator",
    "row_weights",
]
