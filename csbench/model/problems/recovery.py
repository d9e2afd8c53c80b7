"""Basis pursuit: the least l1 norm with Ax = y, or with Ax within an allowed error of y."""

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
import scipy

from csbench.model.arrays import Indices, Vector, norm, per_entry, real_vector
from csbench.model.conditions import Conditions
from csbench.model.errors import InputError
from csbench.model.feasibility import has_no_point, least_squares_point
from csbench.model.operators import Operator, row_weights
from csbench.model.problems.base import TOLERANCE, Bounds, Problem
from csbench.model.rounding import rounding_advice
from csbench.model.solutions import Result

_EPSILON = float(np.finfo(np.float64).eps)
# Solvers aim inside the tolerance, so the one that we advise is this many times the residual.
_ROOM = 3
# A search for rows to drop gets this share. The rest covers rows that it drops on a second try.
_SHARE_OF_TOLERANCE = 0.8


@dataclass(frozen=True, eq=False)
class Recovery(Problem):
    """Find a sparse x with Ax = y.

    `nonnegative` adds x ≥ 0. `allowance`, a number or one per row, loosens the equations to
    |Ax − y| ≤ allowance; it is None when they are exact. `tolerance` is the relative accuracy at
    which an answer is judged.
    """

    A: Any
    y: Any
    _: KW_ONLY
    nonnegative: bool = False
    allowance: Any = None
    tolerance: float = TOLERANCE

    optional_features = ("allowance",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.nonnegative, bool | np.bool_):
            raise InputError(f"nonnegative must be True or False, not {self.nonnegative!r}.")
        given = self.allowance
        allowed = None if given is None else per_entry(given, "allowance", self.m, "rows")
        if allowed is not None and not np.all((allowed >= 0) & (allowed < np.inf)):
            raise InputError("The allowed error must be finite and at least 0.")
        vars(self).update(
            kind="nonnegative" if self.nonnegative else "recovery",
            y=real_vector(self.y, "y", self.m, "rows"),
            nonnegative=bool(self.nonnegative),
            allowance=allowed if allowed is not None and allowed.any() else None,
        )

    @classmethod
    def kinds(cls) -> dict[str, str]:
        return {"recovery": "sparse recovery", "nonnegative": "nonnegative recovery"}

    @classmethod
    def example(cls, A: Operator, y: Vector, traits: Collection[str]) -> Self:
        allowance = np.abs(y) / 10 if "allowance" in traits else None
        return cls(A, y, nonnegative="nonnegative" in traits, allowance=allowance)

    @property
    def features(self) -> frozenset[str]:
        return frozenset(() if self.allowance is None else ("allowance",))

    @property
    def bounds(self) -> Bounds:
        lower = np.full(self.n, 0.0 if self.nonnegative else -np.inf)
        return Bounds(self.y - self._slack, self.y + self._slack, lower, np.full(self.n, np.inf))

    def objective(self, x: Vector) -> float:
        return float(np.abs(x).sum())

    def residual(self, x: Vector) -> float:
        """With rows scaled to unit norm."""
        weights = row_weights(self.A)
        errors = np.maximum(np.abs(self.A.sparse_matvec(x) - self.y) - self._slack, 0.0)
        # With y = 0 the only scale left is that of x itself.
        relative = _ratio(norm(weights * errors), norm(weights * self.y) or norm(x))
        if self.nonnegative:
            return max(relative, _ratio(norm(np.minimum(x, 0.0)), norm(x)))
        return relative

    def dual_bound(self, p: Vector) -> float:
        """yᵀp / max(1, ‖Aᵀp‖∞), less what any allowed error takes away."""
        correlations = self.A.rmatvec(p)
        largest = (correlations if self.nonnegative else np.abs(correlations)).max()
        terms = (self.y * p - self._slack * np.abs(p)) / np.maximum(1.0, largest)
        return float(terms.sum() - _EPSILON * np.abs(terms).sum())

    def scales(self) -> tuple[Vector, float]:
        rows = row_weights(self.A)
        return rows, norm(rows * self.y) or 1.0

    def infeasibility(self) -> str | None:
        text = f"No x{' ≥ 0' * self.nonnegative} satisfies Ax = y"
        least = self._least_residual()
        if not (has_no_point(self) if least is None else least > self.tolerance):
            return None
        if self.allowance is not None:
            return (
                f"{text} within the allowed error. Noise in y may be larger than that: allow more."
            )
        text += (
            ". Noise in y may be the cause: allow for it with absolute_error, or with the residual "
            "budget of 'parametric-simplex'."
        )
        if least is not None and _ROOM * least <= 0.1:
            enough = 10.0 ** np.ceil(np.log10(_ROOM * least))
            text += f" If it is only rounding, pass tolerance={enough:g} or --tolerance {enough:g}."
        return text

    def advice(self, result: Result) -> str:
        return rounding_advice(self, result)

    def without(self, rows: Indices, lowers: Indices, uppers: Indices) -> Self:
        kept = np.isin(np.arange(self.m), rows, invert=True).astype(float)
        return self.replace(A=scipy.sparse.diags_array(kept) @ self.A.to_sparse(), y=kept * self.y)

    def loosened(self, dropped: Indices) -> Self:
        if self.tolerance <= TOLERANCE:
            return self
        weights = row_weights(self.A)
        spread = self.tolerance * norm(np.delete(weights * self.y, dropped)) / np.sqrt(self.m)
        return self.replace(allowance=_SHARE_OF_TOLERANCE * spread / weights + self._slack)

    @property
    def _slack(self) -> Vector | float:
        return 0.0 if self.allowance is None else self.allowance

    def _least_residual(self) -> float | None:
        point = least_squares_point(self)
        return None if point is None else self.residual(point)

    def _changes_for(self, conditions: Conditions) -> dict[str, Any]:
        changes = {"nonnegative": conditions.nonnegative, "allowance": conditions.allowance(self.y)}
        return {name: value for name, value in changes.items() if value is not None}


def _ratio(size: float, scale: float) -> float:
    if size == 0:
        return 0.0
    return size / scale if scale > 0 and np.isfinite(size) else np.inf
