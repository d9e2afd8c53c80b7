"""The harness's verdicts on many answers at once, by two matrix products.

This only ever certifies. Any answer that it cannot prove is judged alone, as `solve` would.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from csbench.model.arrays import EPSILON, Matrix, Vector, norm
from csbench.model.batches import Batch, Results
from csbench.model.operators import Dense, Sparse, row_weights
from csbench.model.roundoff import HARMLESS, UNDERFLOW
from csbench.model.solutions import Result, Solution, Status
from csbench.model.threads import map_in_threads
from csbench.model.verification import verify

# Between these, a vector's sum of squares neither overflows nor loses digits to underflow.
_SAFE_NORMS = 1e-70, 1e70


class Answers(NamedTuple):
    """One x and one dual vector in each column, with the harness's figures for them."""

    X: Matrix
    P: Matrix
    residual: Vector
    gap: Vector
    objective: Vector

    @classmethod
    def missing(cls, batch: Batch) -> "Answers":
        """Room for the answers to a batch, of which none is proved yet."""
        (m, n), count = batch.template.A.shape, len(batch)
        dtype = np.result_type(batch.template.dtype, batch.Y.dtype)
        X, P = (np.empty((rows, count), dtype, order="F") for rows in (n, m))
        return cls(X, P, *np.full((3, count), np.inf))

    def record(self, batch: Batch, block: slice, X: Matrix, P: Matrix) -> None:
        """Keep and measure a solver's answers to one block of the batch."""
        self.X[:, block], self.P[:, block] = X, P
        if _is_measurable(batch):
            with np.errstate(all="ignore"):
                figures = _measured(batch.part(block), self.X[:, block], self.P[:, block])
            self.residual[block], self.gap[block], self.objective[block] = figures

    def results(
        self, batch: Batch, otherwise: Callable[[int], Result], details: Mapping[str, Any]
    ) -> Results:
        """The verdicts. `otherwise` gives the Result of each problem that is not proved."""
        tolerance = batch.template.tolerance
        certified = (self.residual <= tolerance) & (self.gap <= tolerance)
        others = {index: otherwise(index) for index in np.flatnonzero(~certified).tolist()}
        for index, result in others.items():
            self.X[:, index] = np.nan if result.x is None else result.x
            certified[index] = result.certified
        each = _LazyResults(batch, self, others, details)
        return Results(self.X, certified, results=each, lams=batch.levels.get("lam"))


def verify_many(
    batch: Batch,
    X: Matrix,
    P: Matrix,
    *,
    otherwise: Callable[[int], Result] | None = None,
    details: Mapping[str, Any] | None = None,
) -> Results:
    """Judge column j of X (n × count) with column j of P (m × count) as its dual vector.

    An answer that is not proved in bulk goes to `verify`, or else its index goes to `otherwise`.
    """

    def alone(index: int) -> Result:
        solution = Solution(X[:, index], P[:, index], details=details or {})
        return verify(batch.problem(index), solution)

    answers = Answers.missing(batch)
    map_in_threads(lambda each: answers.record(batch, each, X[:, each], P[:, each]), batch.blocks())
    return answers.results(batch, otherwise or alone, details or {})


@dataclass(frozen=True)
class _LazyResults(Sequence[Result]):
    """Makes a Result when it is asked for, which takes longer than solving a small problem."""

    batch: Batch
    answers: Answers
    others: Mapping[int, Result]
    details: Mapping[str, Any]

    def __len__(self) -> int:
        return len(self.batch)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(place := range(len(self))[index], range):
            return [self[each] for each in place]
        if place in self.others:
            return self.others[place]
        X, P, residual, gap, objective = self.answers
        x, template = X[:, place].copy(), self.batch.template
        return Result(
            status=Status.OPTIMAL,
            x=x,
            dual=P[:, place].copy(),
            residual=float(residual[place]),
            gap=float(gap[place]),
            objective=float(objective[place]),
            l1_norm=float(np.abs(x).sum()),
            supports=len(template.support(x)),
            details=dict(self.details),
            column_names=template.column_names,
        )


def _is_measurable(batch: Batch) -> bool:
    template = batch.template
    return (
        template.kind in _DATA_TERMS
        and isinstance(template.A, Dense | Sparse)
        and template.features <= {"nonnegative", "weights"}
        and not len(template.norm.free)
        and not np.iscomplexobj(batch.Y)
    )


class _Terms(NamedTuple):
    """What the data terms are made from. The fields after `errors` have a number for each problem.

    Entry i of `errors`, which is Ax − y, is off by at most `doubt` times the norm of row i of A.
    `size` is ‖x‖. `length` and `load` bound ‖p‖₂ and ‖Aᵀp‖* from above, and `value` ⟨y, p⟩ from
    below.
    """

    errors: Matrix
    doubt: Vector
    size: Vector
    length: Vector
    load: Vector
    value: Vector


def _measured(batch: Batch, X: Matrix, P: Matrix) -> tuple[Vector, Vector, Vector]:
    """Each answer's residual, gap and objective. The residual is infinite where in doubt."""
    template, Y = batch.template, np.asfortranarray(batch.Y)
    A: Any = template.A
    (m, n), weights = A.shape, template.weights
    # Along a path, most columns are in no answer. Among many signals, counting them would not pay.
    few = np.count_nonzero(X[:, -1]) < n / 8 and np.array_equal(Y[:, 0], Y[:, -1])
    used = np.flatnonzero(X.any(axis=1)) if few else None
    matrix, rows = (A.matrix, X) if used is None else (A.matrix[:, used], X[used])
    # Transposed, so that each problem's numbers are neighbours in memory.
    correlations, errors = P.T @ A.matrix, (rows.T @ matrix.T).T - Y
    sizes = np.abs(P)
    # A sum of m products errs by at most (m + 2) ε Σ |aᵢⱼ pᵢ|, and |aᵢⱼ| ≤ ‖row i‖.
    rounding = (m + 2) * EPSILON * (A.row_norms @ sizes) + m * UNDERFLOW
    value = np.vecdot(Y.T, P.T) - (m + 2) * EPSILON * np.vecdot(np.abs(Y.T), sizes.T)
    if not template.nonnegative:
        np.abs(correlations, out=correlations)
    if weights is None:
        load = correlations.max(axis=1) + rounding
    else:
        load = ((correlations + rounding[:, None]) / weights).max(axis=1)
    sizes = np.abs(X, out=correlations.T)
    l1_norm, length = np.ones(n) @ sizes, (1 + m * EPSILON) * _norms(P)
    size = l1_norm if weights is None else weights @ sizes
    doubt = (n + 2) * EPSILON * l1_norm
    terms = _Terms(errors, doubt, size, length, np.maximum(load, 0.0), np.maximum(value, 0.0))
    residual, objective, bound = _DATA_TERMS[template.kind](batch, terms)
    safe = _is_safe(_norms(Y), Y) & _is_safe(length, P) & _is_safe(size, X)
    if template.nonnegative:
        safe &= X.min(axis=0) >= 0
    return np.where(safe, residual, np.inf), _ratio(np.abs(objective - bound), objective), objective


def _basis_pursuit(batch: Batch, terms: _Terms) -> tuple[Vector, Vector, Vector]:
    rows = row_weights(batch.template.A)[:, None]
    scale = _norms(scaled := rows * batch.Y)
    residual = _residual(batch, _norms(rows * terms.errors), terms.doubt * len(rows) ** 0.5, scale)
    residual[~_is_safe(scale, scaled)] = np.inf
    return residual, terms.size, terms.value / np.maximum(terms.load, 1.0)


def _bpdn(batch: Batch, terms: _Terms) -> tuple[Vector, Vector, Vector]:
    sigma = batch.levels["sigma"]
    excess = np.maximum(_norms(terms.errors) - sigma, 0.0)
    residual = _residual(batch, excess, terms.doubt * _frobenius(batch), _norms(batch.Y))
    bound = _ratio(np.maximum(terms.value - sigma * terms.length, 0.0), terms.load)
    return residual, terms.size, bound


def _lasso(batch: Batch, terms: _Terms) -> tuple[Vector, Vector, Vector]:
    lam, misfit, doubt = batch.levels["lam"], _norms(terms.errors), terms.doubt * _frobenius(batch)
    objective = misfit**2 / 2 + lam * terms.size
    sure = doubt * (misfit + doubt) <= HARMLESS * batch.template.tolerance * objective
    reach = _ratio(terms.value, terms.length)
    step = np.minimum(reach, _ratio(lam * terms.length, terms.load))
    return (
        np.where(sure & (lam > _SAFE_NORMS[0]), 0.0, np.inf),
        objective,
        step * (reach - step / 2),
    )


def _residual(batch: Batch, misfit: Vector, doubt: Vector, scale: Vector) -> Vector:
    """misfit / scale, where it is within the tolerance whatever the round-off."""
    sure = misfit + doubt <= batch.template.tolerance * scale
    return np.where(sure, _ratio(misfit, scale), np.inf)


def _frobenius(batch: Batch) -> float:
    return norm(cast(Vector, batch.template.A.row_norms))


# For each kind: the residuals, the objectives and the dual bounds.
_DATA_TERMS = {
    "recovery": _basis_pursuit,
    "nonnegative": _basis_pursuit,
    "bpdn": _bpdn,
    "lasso": _lasso,
}


def _norms(columns: Matrix) -> Vector:
    return np.sqrt(np.vecdot(columns.T, columns.T))


def _is_safe(norms: Vector, columns: Matrix) -> Vector:
    """Which columns have a norm of moderate size, or are exactly 0."""
    safe = (_SAFE_NORMS[0] < norms) & (norms < _SAFE_NORMS[1])
    return safe if safe.all() else safe | ~columns.any(axis=0)


def _ratio(sizes: Vector, scales: Vector) -> Vector:
    return np.where(sizes == 0, 0.0, sizes / scales)
