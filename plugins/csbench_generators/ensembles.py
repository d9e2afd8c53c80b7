"""Random matrices. `ensemble` plants a signal behind each, with the options of `planted`."""

from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

import numpy as np
import scipy
from annotated_types import Ge, Gt, Le, Lt

from csbench import (
    Indices,
    InputError,
    Instance,
    Kronecker,
    Matrix,
    PartialDCT,
    PartialFourier,
    require_memory,
)
from csbench.toolkit.options import Size
from csbench.toolkit.planting import Normalization, matrix_shape, normalized
from csbench_generators.planted import ensemble

_Law: TypeAlias = Callable[[np.random.Generator, tuple[int, int]], Matrix]
_NORMAL: _Law = np.random.Generator.standard_normal


def _entries(rng: np.random.Generator, law: _Law, m: int, n: int, complex: bool) -> Matrix:
    """Independent entries. Complex ones have two independent parts and the same mean square."""
    real = law(rng, matrix_shape(m, n))
    return (real + 1j * law(rng, matrix_shape(m, n))) / np.sqrt(2) if complex else real


def _independent_entries(name: str, law: _Law, summary: str) -> Callable[..., Instance]:
    def draw(
        rng: np.random.Generator,
        *,
        m: Size,
        n: Size,
        normalize: Normalization = "none",
        complex: bool = False,
    ) -> Matrix:
        return normalized(_entries(rng, law, m, n, complex), normalize)

    draw.__name__ = draw.__qualname__ = name
    draw.__doc__ = f"""{summary}

    Examples
    --------
    >>> import csbench
    >>> csbench.generate("{name}", m=20, n=50, k=3, snr_db=30).problem.A
    <Dense 20 × 50>
    """
    return ensemble(draw)


gaussian = _independent_entries("gaussian", _NORMAL, "A matrix of standard normal entries.")
bernoulli = _independent_entries(
    "bernoulli", lambda rng, shape: rng.choice([-1.0, 1.0], shape), "A matrix of entries ±1."
)
ternary = _independent_entries(
    "ternary",
    lambda rng, shape: rng.choice([-1.0, 0.0, 0.0, 1.0], shape),
    "A matrix of entries −1, 0 and 1, half of them 0, as in Sra and Tropp (2006).",
)
uniform = _independent_entries(
    "uniform", lambda rng, shape: rng.random(shape), "A matrix of entries uniform on (0, 1)."
)


@ensemble
def correlated(
    rng: np.random.Generator,
    *,
    m: Size,
    n: Size,
    correlation: Annotated[float, Gt(-1), Lt(1)] = 0.9,
    normalize: Normalization = "none",
    complex: bool = False,
) -> Matrix:
    """A standard normal matrix whose columns, d apart, have `correlation` to the power d.

    Examples
    --------
    >>> import csbench, numpy as np
    >>> A = csbench.generate("correlated", m=5000, n=2, k=1, correlation=0.8).problem.A
    >>> float(np.corrcoef(A.to_dense().T)[0, 1].round(1))
    0.8
    """
    innovations = _entries(rng, _NORMAL, m, n, complex)
    innovations[:, 1:] *= np.sqrt(1 - correlation**2)
    return normalized(scipy.signal.lfilter([1.0], [1.0, -correlation], innovations), normalize)


@ensemble
def ill_conditioned(
    rng: np.random.Generator,
    *,
    m: Size,
    n: Size,
    condition: Annotated[float, Ge(1), Le(1e15)] = 100.0,
    complex: bool = False,
) -> Matrix:
    """Random singular vectors, and singular values that fall geometrically from 1 to 1/`condition`.

    References
    ----------
    Rangan, Schniter and Fletcher (2019), Vector approximate message passing.

    Examples
    --------
    >>> import csbench, numpy as np
    >>> A = csbench.generate("ill-conditioned", m=10, n=30, k=2, condition=50).problem.A
    >>> round(np.linalg.cond(A.to_dense()))
    50
    """
    rank = min(m, n)
    U, V = (normalized(_entries(rng, _NORMAL, rank, size, complex), "rows") for size in (m, n))
    return (U.T * np.geomspace(1, 1 / condition, rank)) @ V


@ensemble
def partial_dct(rng: np.random.Generator, *, m: Size, n: Size, dense: bool = False) -> Any:
    """Random rows of the orthonormal DCT-II, as a fast transform or, if dense, a stored matrix.

    Examples
    --------
    >>> import csbench
    >>> csbench.generate("partial-dct", m=20, n=64, k=3).problem.A
    <PartialDCT 20 × 64>
    """
    A = PartialDCT(n, _random_rows(rng, m, n, "DCT"))
    return A.to_dense() if dense else A


@ensemble
def partial_fourier(rng: np.random.Generator, *, m: Size, n: Size, dense: bool = False) -> Any:
    """Random rows of the unitary DFT. The problem is complex, even where the signal is real.

    Examples
    --------
    >>> import csbench
    >>> csbench.generate("partial-fourier", m=20, n=64, k=3, complex=True).problem.A
    <PartialFourier 20 × 64>
    """
    rows = _random_rows(rng, m, n, "DFT")
    A = PartialFourier(np.isin(np.arange(n), rows))
    return A.to_dense() if dense else A


@ensemble
def kronecker(
    rng: np.random.Generator,
    *,
    m1: Size,
    m2: Size,
    n1: Size,
    n2: Size,
    normalize: Normalization = "none",
    dense: bool = False,
) -> Any:
    """The Kronecker product of an m1 × n1 and an m2 × n2 Gaussian matrix, formed only if dense.

    Examples
    --------
    >>> import csbench
    >>> csbench.generate("kronecker", m1=4, m2=5, n1=8, n2=10, k=3).problem.A
    <Kronecker 20 × 80>
    """
    require_memory(16 * (m1 * m2 + n1 * n2), f"A signal of {n1:,} × {n2:,} entries")
    shapes = matrix_shape(m1, n1), matrix_shape(m2, n2)
    A = Kronecker(*(normalized(rng.standard_normal(shape), normalize) for shape in shapes))
    return A.to_dense() if dense else A


def _random_rows(rng: np.random.Generator, m: int, n: int, transform: str) -> Indices:
    if m > n:
        raise InputError(f"A {transform} of size n = {n} has fewer than m = {m} rows.")
    require_memory(32 * n, f"A {transform} of size {n:,}")
    return np.sort(rng.choice(n, size=m, replace=False))
