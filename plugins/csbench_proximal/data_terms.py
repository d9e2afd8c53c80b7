"""The data term g(y − Ax) of each kind of problem, through the step that it gives the multiplier.

With M = diag(metric), each returns the s that minimises ½ sᴴMs − Re⟨r, s⟩ + γ g*(s / γ).
Where M = AAᴴ and r = y − Az, z + Aᴴs is the proximal point of γg at z: for a constraint, the
projection on it.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from csbench import Vector

Metric: TypeAlias = Vector | float
Multiplier: TypeAlias = Callable[[Vector, Metric, float], Vector]

# Newton's method on the secular equation rises to its root, and doubles its digits each step.
_NEWTON_STEPS = 60
_NEWTON_TOLERANCE = 1e-13


def equations(r: Vector, metric: Metric, step: float) -> Vector:
    """Ax = y."""
    return r / metric


def squares(lam: float, r: Vector, metric: Metric, step: float) -> Vector:
    """‖Ax − y‖₂² / 2 lam."""
    return r / (metric + lam / step)


def box(allowance: Vector, r: Vector, metric: Metric, step: float) -> Vector:
    """|Ax − y| ≤ allowance."""
    return np.sign(r) * np.maximum(np.abs(r) - allowance, 0.0) / metric


def ball(sigma: float, r: Vector, metric: Metric, step: float) -> Vector:
    """‖Ax − y‖₂ ≤ sigma: t r / (1 + tM), for the t ≥ 0 at which ‖r / (1 + tM)‖₂ = sigma."""
    if (length := float(np.linalg.norm(r))) <= sigma:
        return np.zeros_like(r)
    if isinstance(metric, float):
        return r * ((1 - sigma / length) / metric)
    powers, t = np.abs(r) ** 2, (length / sigma - 1) / metric.max()
    for _ in range(_NEWTON_STEPS):
        shrinkage = 1 / (1 + t * metric)
        terms = powers * shrinkage * shrinkage
        total = terms.sum()
        if (excess := np.sqrt(total) / sigma - 1) <= _NEWTON_TOLERANCE:
            break
        t += excess * total / (terms @ (metric * shrinkage))
    return r * (t * shrinkage)
