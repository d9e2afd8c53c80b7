"""Compiled kernels that cost nothing until a solver runs."""

from csbench.model.jit import kernel

__all__ = ["kernel"]
