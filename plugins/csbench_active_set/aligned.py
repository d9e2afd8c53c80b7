"""Scratch space for kernels."""

import numpy as np

from csbench import Matrix
from csbench.toolkit.jit import kernel

_CACHE_LINE = 64


def aligned(rows: int, columns: int) -> Matrix:
    """An empty matrix that starts a cache line, so that no vector load straddles two."""
    flat = np.empty(rows * columns + _CACHE_LINE // 8)
    first = -np.intp(flat.ctypes.data) % _CACHE_LINE // 8
    return flat[first : first + rows * columns].reshape(rows, columns)


aligned_in_kernel = kernel(aligned)
