"""Leichtle's sparsity-aware simplex method, with its matrices and diagnostics."""

from functools import partial

import csbench
from csbench_sas import matrices, metrics
from csbench_sas.diagnostics import coherence, isometry_bound, merged_share, welch_bound
from csbench_sas.distance import Distance, pivot_distance
from csbench_sas.matrices import basc_matrix, bch_matrix
from csbench_sas.two_phase import simplex
from csbench_sas.variants import sas

__all__ = [
    "Distance",
    "basc_matrix",
    "bch_matrix",
    "coherence",
    "isometry_bound",
    "merged_share",
    "pivot_distance",
    "welch_bound",
]


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    solver = partial(
        csbench.Solver, accepts=("recovery", "nonnegative"), features=(), source="Leichtle (2014)"
    )
    return [solver("simplex", simplex, exact=True), solver("sas", sas)]


@csbench.hookimpl
def csbench_generators() -> list[csbench.Generator]:
    return [csbench.Generator("basc", matrices.basc), csbench.Generator("bch", matrices.bch)]


@csbench.hookimpl
def csbench_metrics() -> list[csbench.Metric]:
    functions = [
        metrics.pivot_distance,
        metrics.pivot_distance_not_found,
        metrics.pivot_distance_at_least,
        metrics.coherence,
        metrics.welch_bound,
        metrics.isometry_bound,
        metrics.merged_share,
    ]
    return [csbench.Metric(function.__name__, function, default=False) for function in functions]
