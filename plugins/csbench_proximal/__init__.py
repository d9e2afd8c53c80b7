"""First-order methods that end in a certificate, in a fixed number of vectors of length n."""

import csbench
from csbench_proximal.solvers import admm, fista, pdhg

_KINDS = ("recovery", "nonnegative", "bpdn", "lasso", "tv")
_FEATURES = ("allowance", "nonnegative", "weights", "groups", "complex")


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    methods = [
        (admm, _KINDS, "Lions and Mercier (1979)"),
        (fista, ("lasso",), "Beck and Teboulle (2009)"),
        (pdhg, _KINDS, "Chambolle and Pock (2011)"),
    ]
    return [
        csbench.Solver(method.__name__, method, accepts=kinds, features=_FEATURES, source=source)
        for method, kinds, source in methods
    ]
