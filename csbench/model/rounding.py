"""Notices when an answer is a sparse one plus small entries that fit round-off in the data."""

from typing import TYPE_CHECKING

import numpy as np

from csbench.model.solutions import Result

if TYPE_CHECKING:
    from csbench.model.problems import Problem

_TOLERANCES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 5e-2)


def rounding_advice(problem: "Problem", result: Result) -> str:
    """Names a tolerance at which a much sparser x is certified; empty if there is none."""
    x, dual, supports = result.x, result.dual, result.supports or 0
    # Fitting rounding errors takes about one nonzero for each equation.
    if x is None or dual is None or 2 * supports <= min(problem.A.shape):
        return ""
    order = np.argsort(np.abs(x))
    mass = np.cumsum(np.abs(x[order]))
    advice, fewest = "", supports / 2
    for tolerance in _TOLERANCES:
        negligible = order[: np.searchsorted(mass, tolerance / 2 * mass[-1])]
        kept = len(x) - len(negligible)
        # A looser tolerance is worth naming only while it still halves the support.
        if tolerance > problem.tolerance and kept <= fewest:
            sparse = x.copy()
            sparse[negligible] = 0.0
            if max(problem.residual(sparse), problem.gap(sparse, dual)) <= tolerance:
                fewest = kept / 2
                advice = (
                    f"The data looks rounded or noisy: about {kept} nonzeros, not {supports}, are "
                    f"enough at a tolerance of {tolerance:g}. To get them from the solver 'auto', "
                    f"pass tolerance={tolerance:g} or --tolerance {tolerance:g}."
                )
    return advice
