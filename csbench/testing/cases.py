"""The small problems that solvers are checked on, in the forms that each says it accepts."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np

from csbench.api import generate
from csbench.model.declarations import Solver
from csbench.model.operators import Dense, Kronecker, MatrixFree, Operator, PartialDCT, Sparse
from csbench.model.problems import Problem
from csbench.registry import registry
from csbench.testing.reference import least_l1_norm

_M, _N = 24, 48
# Every method recovers so few nonzeros. With many, the l1 optimum is a vertex that few find.
_FEW, _MANY = 2, 16


FORMS: dict[str, type[Operator]] = {
    "dense": Dense,
    "Fortran-order": Dense,
    "sparse": Sparse,
    "matrix-free": MatrixFree,
    "Kronecker": Kronecker,
    "partial DCT": PartialDCT,
}


@dataclass(frozen=True, eq=False)
class Case:
    """`k` is the sparsity to tell a solver that must be told. An `easy` case ends by itself."""

    name: str
    problem: Problem
    k: int
    easy: bool = False

    @cached_property
    def optimum(self) -> float | None:
        """The least objective: None if there is no solution, NaN if scipy cannot tell."""
        return least_l1_norm(self.problem) if self.problem.bounds else np.nan

    def fresh(self) -> Problem:
        """A copy that a solver may spoil."""
        copied = deepcopy(self.problem)
        return copied.replace(A=copied.A.copy())


def easy_cases(solver: Solver) -> Iterator[Case]:
    """One problem for each kind and each type of operator that the solver declares."""
    for kind in solver.accepts:
        for form in _forms(solver):
            case = _planted(registry().problems[kind], form, _FEW, kind)
            if isinstance(case.problem.A, FORMS[form]):  # a linear system keeps only a sparse A
                yield replace(case, easy=True)


def crowded_cases(solver: Solver) -> Iterator[Case]:
    """Problems with too many nonzeros to recover, plain and with each declared feature."""
    for kind, form in product(solver.accepts, _forms(solver)[:1]):
        posed = registry().problems[kind]
        yield _planted(posed, form, _MANY, kind)
        for feature in posed.optional_features:
            if feature in solver.features:
                yield _planted(posed, form, _MANY, kind, feature)


def hard_names() -> tuple[str, ...]:
    return registry().generators["hard"].options["case"].choices


def hard_cases(solver: Solver, name: str, seed: int = 0) -> Iterator[Case]:
    """One case of the `hard` generator. It is a system only for a solver that takes no other."""
    kinds = [kind for kind in solver.accepts if kind != "system"] or ["system"]
    forms = [form for form in _forms(solver) if FORMS[form] is not PartialDCT]
    for kind, form in product(kinds, forms[:1]):
        yield _hard(registry().problems[kind], name, kind, form, seed)


def _forms(solver: Solver) -> list[str]:
    return [form for form in FORMS if issubclass(FORMS[form], solver.operators)]


@cache
def _planted(posed: type[Problem], form: str, k: int, kind: str, *features: str) -> Case:
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((_M, _N)) / np.sqrt(_M)
    A = FORMS[form].example(np.asfortranarray(matrix) if form == "Fortran-order" else matrix)
    x = np.zeros(_N)
    x[rng.choice(_N, k, replace=False)] = (1 + rng.random(k)) * (-1) ** np.arange(k)
    y = A @ (np.abs(x) if {"nonnegative", "system"} & {kind, *features} else x)
    name = " and ".join([f"a {form} {kind} problem with {k} nonzeros", *features])
    return Case(
        name.replace("allowance", "an allowance"), posed.example(A, y, {kind, *features}), k
    )


@cache
def _hard(posed: type[Problem], name: str, kind: str, form: str, seed: int) -> Case:
    signs, kronecker = kind != "nonnegative", FORMS[form] is Kronecker
    drawn: Any = generate("hard", case=name, seed=seed, signs=signs, kronecker=kronecker).problem
    A = drawn.A if kronecker else FORMS[form].example(drawn.A.to_dense())
    problem = posed.example(A, drawn.y, {kind})
    return Case(f"the hard {kind} problem {name!r}", problem, max(1, min(A.shape) // 3))
