"""Compiled kernels that cost nothing until a solver runs."""

from csbench.model.jit import Function, kernel

__all__ = ["Function", "kernel"]
