"""Message passing and sparse Bayesian learning, which need neither k nor the noise level."""

import csbench
from csbench_bayesian.amp import amp
from csbench_bayesian.sbl import sbl
from csbench_bayesian.vamp import vamp


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    return [
        csbench.Solver(
            "amp", amp, features=("complex",), source="Donoho, Maleki and Montanari (2009)"
        ),
        csbench.Solver(
            "vamp",
            vamp,
            features=("complex", "groups"),
            source="Rangan, Schniter and Fletcher (2019)",
        ),
        csbench.Solver("sbl", sbl, features=("complex",), source="Tipping and Faul (2003)"),
    ]
