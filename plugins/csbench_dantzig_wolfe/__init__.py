"""Dantzig-Wolfe decomposition of basis pursuit, standard and reduced."""

from functools import partial

import csbench
from csbench_dantzig_wolfe.reduced import reduced_dantzig_wolfe
from csbench_dantzig_wolfe.standard import dantzig_wolfe


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    solver = partial(
        csbench.Solver,
        accepts=("recovery", "nonnegative"),
        features=(),
        exact=True,
        source="Borghi, Darbon and Peyronnet (2009)",
    )
    return [solver("reduced-dw", reduced_dantzig_wolfe), solver("dantzig-wolfe", dantzig_wolfe)]
