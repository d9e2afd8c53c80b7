"""Greedy and thresholding methods, which choose a support and fit on it."""

from functools import partial

import csbench
from csbench_greedy.fhtp import fhtp
from csbench_greedy.niht import niht
from csbench_greedy.omp import omp
from csbench_greedy.pursuits import cosamp, subspace_pursuit


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    solver = partial(csbench.Solver, features=("complex",))
    return [
        solver(
            "omp",
            omp,
            features=("allowance", "complex"),
            source="Pati, Rezaiifar and Krishnaprasad (1993)",
        ),
        solver("fhtp", fhtp, source="Foucart (2011)"),
        solver("cosamp", cosamp, source="Needell and Tropp (2009)"),
        solver("subspace-pursuit", subspace_pursuit, source="Dai and Milenkovic (2009)"),
        solver("niht", niht, source="Blumensath and Davies (2010)"),
    ]
