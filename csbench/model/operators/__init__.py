"""The matrix A behind one interface, whether it is stored or only applied."""

from csbench.model.operators.algebra import hstack
from csbench.model.operators.base import Operator, row_weights
from csbench.model.operators.foreign import MatrixFree, as_operator
from csbench.model.operators.fourier import Convolution, PartialFourier
from csbench.model.operators.kronecker import Kronecker
from csbench.model.operators.stored import Dense, Sparse
from csbench.model.operators.transforms import PartialDCT, PartialHadamard, Restriction
from csbench.model.operators.wavelet import Wavelet

__all__ = [
    "Convolution",
    "Dense",
    "Kronecker",
    "MatrixFree",
    "Operator",
    "PartialDCT",
    "PartialFourier",
    "PartialHadamard",
    "Restriction",
    "Sparse",
    "Wavelet",
    "as_operator",
    "hstack",
    "row_weights",
]
