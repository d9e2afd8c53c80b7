"""Arithmetic for ill-conditioned data, which the harness shares with solvers."""

from csbench.model.bounds import Bounds
from csbench.model.equilibration import equilibrate, scaled
from csbench.model.rational import rounded, rounded_ray, solve_exactly
from csbench.model.summation import exact_product

__all__ = [
    "Bounds",
    "equilibrate",
    "exact_product",
    "rounded",
    "rounded_ray",
    "scaled",
    "solve_exactly",
]
