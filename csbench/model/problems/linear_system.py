"""The least l1 norm under general rows and bounds, as MPS and LP files give them."""

from collections.abc import Collection, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from csbench.model.arrays import EPSILON, Indices, Vector, per_entry
from csbench.model.conditions import Conditions
from csbench.model.errors import InputError
from csbench.model.feasibility import has_no_point
from csbench.model.operators import Operator, Sparse, row_weights
from csbench.model.problems.base import TOLERANCE, Bounds, Problem

# Absolute, as in Chinneck (2018): the variables of a general system share no scale.
_ZERO = 1e-6
# Above this norm of a row or column, an entry below _ZERO can still move Ax by 1e-3 or more.
_LONG = 1e3


@dataclass(frozen=True, eq=False)
class LinearSystem(Problem):
    """Find a sparse x with row_lower ≤ Ax ≤ row_upper and lower ≤ x ≤ upper.

    Each bound is a number or a vector, and is infinite unless given.
    """

    A: Any
    row_lower: Any = -np.inf
    row_upper: Any = np.inf
    lower: Any = -np.inf
    upper: Any = np.inf
    _: KW_ONLY
    row_names: Any = None
    column_names: Any = None
    tolerance: float = TOLERANCE

    kind = "system"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.A.dtype.kind == "c":
            raise InputError("A is complex, but the rows of a linear system are inequalities.")
        m, n = self.A.shape
        vars(self).update(
            A=self.A if isinstance(self.A, Sparse) else Sparse(self.A.to_sparse()),
            row_lower=_bound(self.row_lower, "row_lower", m, "rows", never=np.inf),
            row_upper=_bound(self.row_upper, "row_upper", m, "rows", never=-np.inf),
            lower=_bound(self.lower, "lower", n, "columns", never=np.inf),
            upper=_bound(self.upper, "upper", n, "columns", never=-np.inf),
            row_names=_names(self.row_names, "r", m, "rows"),
            column_names=_names(self.column_names, "x", n, "columns"),
        )

    @classmethod
    def kinds(cls) -> dict[str, str]:
        return {cls.kind: "general linear systems"}

    @classmethod
    def example(cls, A: Operator, y: Vector, traits: Collection[str]) -> Self:
        m, n = A.shape
        return cls(A, y, y + np.resize([0, 0, 0.5, np.inf], m), np.resize([0, -3], n), upper=3)

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.row_lower, self.row_upper, self.lower, self.upper)

    def objective(self, x: Vector) -> float:
        return float(np.abs(x).sum())

    def residual(self, x: Vector) -> float:
        """The worst violation of any row or bound, relative to that bound or to the row's norm."""
        values = np.concatenate([self.A.matvec(x), x])
        lower = np.concatenate([self.row_lower, self.lower])
        upper = np.concatenate([self.row_upper, self.upper])
        norms = 1 / row_weights(self.A)
        if norms.max() > _LONG:  # or 0 would pass for 5 in the row 1e8 x = 5
            norms = np.minimum(norms, np.maximum(_LONG, abs(self.A.matrix) @ np.abs(x)))
        units = np.concatenate([norms, np.ones(self.n)])
        violations = np.maximum(np.maximum(lower - values, values - upper), 0.0)
        violated = np.where(values < lower, lower, np.minimum(values, upper))
        return float((violations / np.maximum(units, np.abs(violated))).max())

    def dual_bound(self, p: Vector) -> float:
        """The Lagrangian ‖x‖₁ − pᵀ(Ax − b), minimised within the bounds on x."""
        sides = np.where(p > 0, self.row_lower, self.row_upper)
        p, sides = (np.where(np.isfinite(sides), values, 0.0) for values in (p, sides))
        slopes = self.A.rmatvec(p)
        unbounded = np.where(slopes > 0, self.upper == np.inf, self.lower == -np.inf)
        shrink = np.abs(slopes[unbounded]).max(initial=1.0)
        p, slopes = p / shrink, slopes / shrink
        nearest_zero = np.clip(0.0, self.lower, self.upper)
        best = np.select([slopes > 1, slopes < -1], [self.upper, self.lower], nearest_zero)
        terms = np.concatenate([p * sides, np.abs(best) - slopes * best])
        return float(terms.sum() - EPSILON * np.abs(terms).sum())

    def support(self, x: Vector) -> Indices:
        return np.flatnonzero(np.abs(x) > self._zeros)

    def scales(self) -> tuple[Vector, float]:
        """The residual measures a row against its norm, so only short rows need stretching."""
        norms = self.A.row_norms
        return 1 / np.where((norms > 0) & (norms < 1), norms, 1.0), 1.0

    def infeasibility(self, hint: Vector | None = None) -> str | None:
        return "No x satisfies every row and bound." if has_no_point(self) else None

    def without(self, rows: Indices, lowers: Indices, uppers: Indices) -> Self:
        freed = Bounds(*(bound.copy() for bound in self.bounds))
        freed.row_lower[rows] = freed.lower[lowers] = -np.inf
        freed.row_upper[rows] = freed.upper[uppers] = np.inf
        return self.replace(**freed._asdict())

    def with_bounds_as_rows(self, every: bool) -> tuple[Self, Indices, Indices]:
        # No row is to blame for bounds that contradict each other, so those may always go.
        droppable = every | (self.lower > self.upper)
        lowers = np.flatnonzero(droppable & np.isfinite(self.lower))
        uppers = np.flatnonzero(droppable & np.isfinite(self.upper))
        identity = scipy.sparse.eye_array(self.n, format="csr")
        system = self.without(lowers[:0], lowers, uppers).replace(
            A=scipy.sparse.vstack([self.A.to_sparse(), identity[lowers], identity[uppers]]),
            row_lower=np.r_[self.row_lower, self.lower[lowers], np.full(len(uppers), -np.inf)],
            row_upper=np.r_[self.row_upper, np.full(len(lowers), np.inf), self.upper[uppers]],
            row_names=(
                *self.row_names,
                *(f"lower bound of {self.column_names[j]}" for j in lowers),
                *(f"upper bound of {self.column_names[j]}" for j in uppers),
            ),
        )
        return system, lowers, uppers

    def _changes_for(self, conditions: Conditions) -> dict[str, Any]:
        if conditions.loosens:
            raise InputError("A linear system has its own row bounds; widen those instead.")
        return {"lower": np.maximum(self.lower, 0.0)} if conditions.nonnegative else {}

    @cached_property
    def _zeros(self) -> Vector:
        largest = abs(self.A.matrix).max(axis=0).toarray().ravel()
        return _ZERO * _LONG / np.maximum(largest, _LONG)


def _bound(value: ArrayLike, name: str, length: int, of: str, *, never: float) -> Vector:
    bound = per_entry(value, name, length, of)
    if np.any(bound == never):
        raise InputError(f"{name} has an entry of {never:+}, which nothing can meet.")
    return bound


def _names(names: Sequence[str] | None, prefix: str, length: int, of: str) -> tuple[str, ...]:
    if names is None:
        return tuple(f"{prefix}{index}" for index in range(length))
    if len(names) != length:
        raise InputError(f"There are {len(names)} names for the {length} {of} of A.")
    return tuple(map(str, names))
