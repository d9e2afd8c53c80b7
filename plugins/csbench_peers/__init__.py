"""Other people's solvers, each given unit-scale data and the settings that suit it best."""

from functools import partial

import csbench
from csbench_peers.cvxpy_peer import cvxpy_clarabel
from csbench_peers.glpk import glpk
from csbench_peers.lars import lars
from csbench_peers.spgl1_peer import spgl1


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    solver = partial(csbench.Solver, accepts=("recovery", "nonnegative"))
    return [
        solver("lars", lars, features=(), requires=("scikit-learn",), source="scikit-learn"),
        solver(
            "spgl1",
            spgl1,
            features=(),
            requires=("spgl1",),
            source="van den Berg and Friedlander (2008)",
        ),
        solver("cvxpy", cvxpy_clarabel, requires=("cvxpy", "clarabel"), source="CVXPY, Clarabel"),
        solver("glpk", glpk, requires=("swiglpk",), exact=True, source="GLPK"),
    ]
