"""What a solver says, and what the harness makes of it."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import StrEnum
from typing import Any

from csbench.model.arrays import Vector


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    APPROXIMATE = "approximate"
    INFEASIBLE = "infeasible"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    MEMORY_LIMIT = "memory_limit"
    CRASHED = "crashed"
    ERROR = "error"
    UNSUPPORTED = "unsupported"


# The verdicts on a trial that did not run to its end.
FAILURES = (Status.TIME_LIMIT, Status.MEMORY_LIMIT, Status.CRASHED, Status.ERROR)


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer, believed only as far as it can be checked.

    `dual` is a vector p with ‖Aᵀp‖∞ ≤ 1 and yᵀp = ‖x‖₁. `status` is the solver's own claim, if it
    makes one. Numbers and strings in `details` become result columns.
    """

    x: Vector | None = None
    dual: Vector | None = None
    _: KW_ONLY
    status: Status | str | None = None
    iterations: int | None = None
    message: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A checked answer. `status` is the harness's verdict and `claimed` is the solver's."""

    status: Status
    claimed: Status | None = None
    x: Vector | None = field(default=None, repr=False)
    dual: Vector | None = field(default=None, repr=False)
    residual: float | None = None
    gap: float | None = None
    objective: float | None = None
    l1_norm: float | None = None
    supports: int | None = None
    iterations: int | None = None
    seconds: float | None = None
    message: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)
    column_names: tuple[str, ...] | None = field(default=None, repr=False)

    @property
    def certified(self) -> bool:
        """Whether the harness has proved that x is optimal, to the tolerance."""
        return self.status is Status.OPTIMAL
