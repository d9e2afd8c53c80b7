"""`solve(A, y)` on small plain arrays, where building a problem would take longer than solving it.

It only ever certifies. Bad data, and any answer that is not proved, go the usual way.
"""

import time
from typing import Any

import numpy as np

from csbench.model.arrays import FLOAT, read_only
from csbench.model.compiled_verification import measure_arrays
from csbench.model.problems import Recovery
from csbench.model.problems.base import TOLERANCE
from csbench.model.rounding import may_fit_noise, noise_advice
from csbench.model.solutions import Result, Status
from csbench.model.verification import figure_fields
from csbench.registry import registry


def shortcut(A: Any, y: Any) -> Result | None:
    """The certified answer from a plugin's `csbench_small_solver`, or None."""
    if not (_is_plain(A) and _is_plain(y) and A.ndim == 2 and A.flags.forc):
        return None
    if y.shape != A.shape[:1] and y.shape != (len(A), 1):
        return None
    A, y, started = read_only(A), y.flatten(), time.perf_counter()
    y.setflags(write=False)
    if (found := registry().find_small_solution(A, y)) is None:
        return None
    seconds, (route, x, p, iterations) = time.perf_counter() - started, found
    if not (_is_plain(x) and _is_plain(p) and x.shape == A.shape[1:] and p.shape == y.shape):
        return None
    x, p = x.copy(), p.copy()
    figures = measure_arrays(A, y, x, p, TOLERANCE)
    if not (figures[0] <= TOLERANCE and figures[1] <= TOLERANCE):
        return None
    result = Result(
        x=x,
        dual=p,
        claimed=Status.OPTIMAL,
        iterations=int(iterations),
        seconds=seconds,
        details={"route": route},
        **figure_fields(figures),
    )
    if may_fit_noise(A.shape, figures[-1]):
        vars(result)["message"] = noise_advice(Recovery(A, y), result)
    return result


def _is_plain(array: Any) -> bool:
    return type(array) is np.ndarray and array.dtype == FLOAT
