"""What `Recovery`, `BPDN` and `Lasso` share: the data A and y, a norm, and its dual ball."""

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from csbench.model.arrays import EPSILON, Vector, norm, numeric_vector
from csbench.model.conditions import Conditions
from csbench.model.errors import InputError
from csbench.model.labels import labelled
from csbench.model.operators import Operator
from csbench.model.problems.base import TOLERANCE, Problem
from csbench.model.problems.free_columns import FreeColumns
from csbench.model.problems.norms import Norm
from csbench.model.roundoff import dual_norm_bound

_SHARED = ("nonnegative", "weights", "groups", "column_names", "tolerance")


class DualPoint(NamedTuple):
    """A vector p, with ‖Aᴴp‖* ≤ `load` and Re⟨y, p⟩ ≥ `value` whatever the round-off."""

    p: Vector
    load: float
    value: float


@dataclass(frozen=True, eq=False)
class Penalized(Problem):
    """A data term in A and y together with a `Norm`. Subclasses choose the data term."""

    A: Operator
    y: Vector
    _: KW_ONLY
    nonnegative: bool = False
    weights: Vector | None = None
    groups: Any = None
    column_names: tuple[str, ...] | None = None
    tolerance: float = TOLERANCE
    norm: Norm = field(init=False, repr=False)

    optional_features = ("nonnegative", "weights", "groups", "complex")

    def __post_init__(self) -> None:
        A, y, names = labelled(self.A, self.y)
        vars(self)["A"] = A
        super().__post_init__()
        chosen = Norm.checked(self.n, self.weights, self.groups, self.nonnegative)
        names = names if self.column_names is None else tuple(map(str, self.column_names))
        if names is not None and len(names) != self.n:
            raise InputError(f"There are {len(names)} names for the {self.n} columns of A.")
        vars(self).update(
            y=numeric_vector(y, "y", self.m, "rows"),
            norm=chosen,
            nonnegative=chosen.nonnegative,
            weights=chosen.weights,
            groups=chosen.groups,
            column_names=names,
        )

    @classmethod
    def posed(cls, problem: Problem, **parameters: Any) -> Self:
        shared = {name: getattr(problem, name) for name in _SHARED if hasattr(problem, name)}
        return super().posed(problem, **shared | parameters)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(self.A.dtype, self.y.dtype, np.float64)

    @cached_property
    def features(self) -> frozenset[str]:
        has = (
            self.nonnegative,
            self.weights is not None,
            self.groups is not None,
            self.dtype.kind == "c",
        )
        return frozenset(
            name for name, so in zip(Penalized.optional_features, has, strict=True) if so
        )

    @cached_property
    def lam_max(self) -> float:
        """The least lam at which the lasso on this data sets every penalised entry to 0."""
        return self.norm.dual(self.A.rmatvec(self.free_columns.project(self.y)[0]))

    @cached_property
    def free_columns(self) -> FreeColumns:
        """The columns of weight 0, to which a dual vector must be orthogonal."""
        return FreeColumns(self.A, self.norm.free, self.nonnegative)

    def errors(self, x: Vector) -> Vector:
        """y − Ax."""
        return self.y - self.A.sparse_matvec(x)

    def dual_point(self, p: Vector) -> DualPoint:
        """p made orthogonal to the free columns, with what it proves. It costs one product."""
        p, drift = self.free_columns.project(p)
        load = dual_norm_bound(self.A, p, self.norm, self.tolerance, drift)
        terms = (self.y.conj() * p).real
        # numpy sums pairwise, in blocks of at most 128 terms.
        error = (np.log2(self.m) + 20) * EPSILON * float(np.abs(self.y) @ np.abs(p))
        return DualPoint(p, load, float(terms.sum()) - error - (drift and drift * norm(self.y)))

    def sign_residual(self, x: Vector) -> float:
        """How far x is from x ≥ 0, where that is asked."""
        return ratio(norm(x - np.maximum(x.real, 0.0)), norm(x)) if self.nonnegative else 0.0

    def _changes_for(self, conditions: Conditions) -> dict[str, Any]:
        if conditions.loosens:
            raise InputError(
                f"A {self.kind} problem allows for noise itself: drop the allowed error."
            )
        return {} if conditions.nonnegative is None else {"nonnegative": conditions.nonnegative}


def example_data(A: Operator, y: Vector, traits: Collection[str]) -> dict[str, Any]:
    """Keywords that give a problem on this data the features among `traits`."""
    n = A.shape[1]
    return {
        "A": A,
        "y": y * (0.6 + 0.8j) if "complex" in traits and not np.iscomplexobj(y) else y,
        "nonnegative": "nonnegative" in traits,
        "weights": (np.arange(n) // 2 + 1) % 11 / 5 if "weights" in traits else None,
        "groups": np.arange(n) // 2 if "groups" in traits else None,
    }


def checked_level(value: Any, name: str) -> float:
    """A finite number of at least 0, as a float."""
    plain = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
    if isinstance(plain, bool) or not isinstance(plain, Real) or not 0 <= float(plain) < np.inf:
        raise InputError(f"{name} must be one finite number of at least 0, not {value!r}.")
    return float(plain)


def ratio(size: float, scale: float) -> float:
    """size / scale, where 0 / 0 is 0 and anything undefined is infinite."""
    if size == 0:
        return 0.0
    return size / scale if scale > 0 and np.isfinite(size) else np.inf
