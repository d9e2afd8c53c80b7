"""Solve one problem, or draw one instance, in the calling process."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csbench.model.conditions import Conditions
from csbench.model.covers import Cover, checked_cover
from csbench.model.declarations import Solver
from csbench.model.errors import InputError, Unsupported, describe
from csbench.model.instances import Instance
from csbench.model.monitor import Monitor
from csbench.model.problems import Problem, Recovery
from csbench.model.solutions import Result, Solution, Status
from csbench.model.verification import verify
from csbench.registry import registry


def solve(
    A: Any,
    y: ArrayLike | None = None,
    solver: str | Solver | Callable[..., Solution] = "auto",
    *,
    nonnegative: bool | None = None,
    absolute_error: ArrayLike | None = None,
    relative_error: float | None = None,
    tolerance: float | None = None,
    seed: int = 0,
    **options: Any,
) -> Result:
    """Find the x of least l1 norm with Ax = y, and check the answer.

    `A` is an array, a sparse matrix or an operator; or, without `y`, a whole problem. Each equation
    may be off by `absolute_error`, or by `relative_error` · |yᵢ| capped at `absolute_error`. The
    answer is judged at `tolerance`, 1e-7 unless given. Other keywords are the solver's options.
    """
    chosen = as_solver(solver)
    if tolerance is not None and "tolerance" in chosen.options:
        options["tolerance"] = tolerance
    conditions = Conditions(nonnegative, absolute_error, relative_error, tolerance)
    problem = _as_problem(A, y).under(conditions)
    solution, seconds = attempt(chosen, problem, chosen.check(options), _checked_seed(seed))
    result = judge(problem, solution, seconds)
    if result.x is not None and (advice := problem.advice(result)):
        return replace(result, message=f"{result.message} {advice}".strip())
    return result


def delegate(
    solver: str, problem: Problem, /, *, monitor: Monitor | None = None, **options: Any
) -> Solution:
    """For a solver that calls another by name: that one's answer, not yet verified.

    The caller lists the name under `calls` in its `Solver`, so that edits to it rerun trials.
    """
    chosen = registry().solvers[solver]
    if reason := chosen.refusal(problem):
        return Solution(status=Status.UNSUPPORTED, message=reason)
    return _answer(problem, chosen.bind(options, 0), monitor or Monitor())


def generate(generator: str, /, *, seed: int = 0, **parameters: Any) -> Instance:
    """Draw an instance. The `seed` in a row of results gives back that row's instance."""
    chosen = registry().generators[generator]
    return chosen.draw(chosen.check(parameters), _checked_seed(seed))


def constraints_to_drop(
    A: Any,
    y: ArrayLike | None = None,
    *,
    bounds: bool = False,
    list_length: int | str | None = 7,
    time_limit: float | None = None,
    absolute_error: ArrayLike | None = None,
    tolerance: float | None = None,
) -> Cover:
    """Find a few constraints without which an infeasible problem is feasible, and check them.

    `A`, `y`, `absolute_error` and `tolerance` are as in `solve`. Only rows are dropped unless
    `bounds` is true. Each step tries `list_length` candidates from each of two lists, or all of
    them if it is "unlimited".
    """
    length = None if list_length == "unlimited" else list_length
    if length is not None and not (isinstance(length, Integral) and int(length) >= 1):
        raise InputError(f"The list length must be 1 or more, or 'unlimited', not {length!r}.")
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
        raise InputError(f"The time limit must be a number of seconds above 0, not {time_limit!r}.")
    search = partial(registry().find_cover, list_length=length, time_limit=time_limit)
    conditions = Conditions(absolute_error=absolute_error, tolerance=tolerance)
    return checked_cover(_as_problem(A, y).under(conditions), search, bounds=bool(bounds))


def as_solver(solver: str | Solver | Callable[..., Solution]) -> Solver:
    if isinstance(solver, Solver):
        return solver
    if callable(solver):
        return Solver(getattr(solver, "__name__", "solver"), solver)
    return registry().solvers[solver]


def attempt(
    solver: Solver,
    problem: Problem,
    options: Mapping[str, Any],
    seed: int,
    watch: Callable[[float, Any], bool] | None = None,
) -> tuple[Solution, float | None]:
    """Time one call of a solver. Declining or running out of memory is an answer too."""
    if reason := solver.refusal(problem):  # off the clock
        return Solution(status=Status.UNSUPPORTED, message=reason), None
    call = solver.bind(options, seed)
    monitor = Monitor(watch)
    solution = _answer(problem, call, monitor)
    seconds = monitor.elapsed
    return solution, None if getattr(solution, "status", None) is Status.UNSUPPORTED else seconds


def _answer(
    problem: Problem, call: Callable[[Problem, Monitor], Solution], monitor: Monitor
) -> Solution:
    try:
        return call(problem, monitor)
    except Unsupported as reason:
        return Solution(status=Status.UNSUPPORTED, message=str(reason))
    except MemoryError as error:
        return Solution(status=Status.MEMORY_LIMIT, message=describe(error))


def judge(problem: Problem, solution: Solution, seconds: float | None) -> Result:
    """Verify an answer, letting plugins look for a missing dual vector off the clock."""
    return replace(verify(problem, solution, registry().find_certificate), seconds=seconds)


def _as_problem(A: Any, y: ArrayLike | None) -> Problem:
    given = A.problem if isinstance(A, Instance) else A
    if isinstance(given, Problem):
        if y is not None:
            raise InputError("A whole problem takes no y. Name the solver as solver='...'.")
        return given
    if y is None:
        raise InputError("The measurements are missing: call solve(A, y).")
    return Recovery(A, y)


def _checked_seed(seed: Any) -> int:
    if not isinstance(seed, Integral | np.integer) or int(seed) < 0:
        raise InputError(f"seed must be a whole number of at least 0, not {seed!r}.")
    return int(seed)
