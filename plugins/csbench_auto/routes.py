"""The loop that tries the routes that suit a problem, quickest first."""

from dataclasses import replace
from itertools import chain

from csbench import Problem, Solution, Status, delegate, verify
from csbench.toolkit.options import Deadline, TimeLimit
from csbench.toolkit.warm_start import WarmStart, starting_point
from csbench_auto import linear, penalized

KINDS = ("recovery", "nonnegative", "system", "bpdn", "lasso")
FEATURES = ("allowance", "nonnegative", "weights", "groups", "complex")
CALLED = (*penalized.CALLED, *linear.CALLED)

# In the order in which they are asked. Each yields nothing for a problem that does not suit it.
_FAMILIES = (penalized.routes, linear.routes)
_FINAL = (Status.OPTIMAL, Status.INFEASIBLE, Status.TIME_LIMIT)


def auto(problem: Problem, *, x0: WarmStart = None, time_limit: TimeLimit = None) -> Solution:
    """The optimum by the quickest exact route for the problem."""
    deadline, start, attempts = Deadline(time_limit), starting_point(problem, x0), []
    for route in chain.from_iterable(routes(problem, start) for routes in _FAMILIES):
        solution = delegate(route.solver, problem, time_limit=deadline.left, **route.options)
        name = solution.details.get("route", route.name or route.solver)
        attempts.append(solution := replace(solution, details={"route": name}))
        checked = route.self_checking or name == "guess-and-prove"
        if (checked and solution.status is Status.OPTIMAL) or not deadline.left:
            return solution
        if verify(problem, solution).status in _FINAL:
            return solution
    return next((attempt for attempt in attempts if attempt.x is not None), attempts[-1])
