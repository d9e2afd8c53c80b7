"""The reduced decomposition (Borghi et al., section 4).

The master program has the 2n columns ±K eⱼ and the null vector. That one stays basic, so the
convexity row has multiplier 0 and never binds. What is left is the split LP, with K divided out.
"""

from csbench import Indices, Monitor, Recovery, Solution, Vector
from csbench.toolkit.basis import Basis
from csbench.toolkit.options import Deadline, TimeLimit
from csbench.toolkit.safeguards import safeguarded
from csbench.toolkit.unit_problem import UnitProblem
from csbench_dantzig_wolfe.driver import Master, Run
from csbench_dantzig_wolfe.rules import RULES, Rule
from csbench_dantzig_wolfe.starts import Start


@safeguarded
def reduced_dantzig_wolfe(
    problem: Recovery,
    *,
    rule: Rule = "dantzig",
    start: Start = "correlation",
    dense: bool = False,
    long_step: bool = True,
    shortcut: bool = True,
    time_limit: TimeLimit = None,
    monitor: Monitor | None = None,
) -> Solution:
    """The primal simplex over the 2n + 1 extreme points with at most one nonzero.

    It minimises ‖x‖₁ subject to Ax = y.

    Parameters
    ----------
    problem : Recovery
    rule : {"dantzig", "steepest-edge", "devex", "bland"}
        How the entering column is chosen.
    start : {"correlation", "slacks", "one-slack"}
        The first basis: the m columns most correlated with y, or the end of a first phase.
    dense : bool
        Form an operator's matrix, and price by that.
    long_step : bool
        Let basic entries change sign while the norm still falls.
    shortcut : bool
        At a degenerate vertex, search for a certificate before pivoting on.
    time_limit : float, optional
        In seconds.

    References
    ----------
    Borghi, Darbon and Peyronnet (2009), section 4.

    Examples
    --------
    >>> import csbench
    >>> A, y = [[1, 0, 1], [0, 1, 1]], [2, 2]
    >>> result = csbench.solve(A, y, solver="reduced-dw", rule="devex")
    >>> result.supports, round(result.objective, 4)
    (1, 2.0)
    """
    deadline = Deadline(time_limit, monitor)
    unit = UnitProblem(problem, dense=dense)

    def formulate(basis: Basis) -> Master:
        def point() -> tuple[Indices, Vector]:
            used = (basis.variables >= 0) & (basis.values != 0)
            return basis.variables[used], basis.values[used]

        return Master(RULES[rule](unit, basis), point, long_step and not problem.nonnegative)

    return Run(unit, formulate, shortcut, deadline, monitor).solve(start)
