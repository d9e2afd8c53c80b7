"""Greedy and thresholding methods, which choose a support and fit on it."""

import csbench
from csbench_greedy.fhtp import fhtp
from csbench_greedy.omp import omp


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    return [
        csbench.Solver("omp", omp, source="Pati, Rezaiifar and Krishnaprasad (1993)"),
        csbench.Solver("fhtp", fhtp, features=(), source="Foucart (2011)"),
    ]
