"""The lasso homotopy, compiled from the first step to the last, for one signal after another.

With the active columns A_S = QR, the state is V = QᵀA, whose columns S are R. Along a segment
of the path, with w = Qᵀy and z = R⁻ᵀ signs,

    x_S = R⁻¹(w − lam z),    ‖y − Ax‖² = ‖y‖² − ‖w‖² + lam² ‖z‖²,    Aᵀ(y − Ax) = base + lam rate,

where base = Aᵀy − Vᵀw and rate = Vᵀz. Q is never formed: a row of V comes from a row of AᵀA.
"""

import numpy as np

from csbench import Indices, Matrix, Vector
from csbench.toolkit.jit import kernel

# The squared sine of an angle to the active columns below which AᵀA keeps too few digits.
_DEPENDENT = 1e-11
# Below lam_max times this, a kink in the path is round-off, and so is a weight.
_LEAST_PENALTY = 1e-12
# The round-off in ‖y‖² − ‖w‖², relative to ‖y‖².
_CANCELLED = 1e-12
# Steps for each column that fits in V. A path takes under four; only ties could make it cycle.
_MOST_STEPS = 20
# The low bits of a float that carry a column's number through a search for the maximum.
INDEX_BITS = 16
_INDEX = (1 << INDEX_BITS) - 1


@kernel
def follow_paths(
    columns: Matrix,
    gram: Matrix,
    Y: Matrix,
    X: Matrix,
    P: Matrix,
    stops: Matrix,
    allowed: float,
    nonnegative: bool,
    V: Matrix,
    lines: Matrix,
    small: Matrix,
    active: Indices,
) -> int:
    """Follow the path of each row of Y to the (lam, sigma) in that row of `stops`.

    `columns` is Aᵀ, and `gram` is AᵀA or empty. A row of X holds Aᵀy on entry and x on return, and
    a row of P gets the dual vector. With lam = sigma = 0, a path ends at a relative residual of
    `allowed`. One that outgrows V ends early. The last four arguments are scratch space, of shapes
    (capacity, n), (4, n), (5, capacity) and (capacity,). Returns the number of steps.
    """
    (capacity, n), total = V.shape, 0
    base, rate, idle, row = lines[0], lines[1], lines[2], lines[3]
    w, z, signs, fit, slope = small[0], small[1], small[2], small[3], small[4]
    for signal in range(len(Y)):
        y, x, p = Y[signal], X[signal], P[signal]
        for j in range(n):
            base[j], rate[j], idle[j], x[j] = x[j], 0.0, 1.0, 0.0
        energy, target, sigma = _dot(y, y), stops[signal, 0], stops[signal, 1]
        size, floor, lam = 0, 0.0, 0.0
        for step in range(_MOST_STEPS * capacity):
            leaving, lam = _solve_segment(V, active, size, w, z, signs, fit, slope)
            entering, kink = _first_to_enter(base, rate, idle, nonnegative)
            floor = floor if step else _LEAST_PENALTY * kink
            left, curvature = energy, 0.0
            for i in range(size):
                left, curvature = left - w[i] * w[i], curvature + z[i] * z[i]
            if sigma > 0.0:
                target = np.sqrt(max(sigma * sigma - left, 0.0) / curvature) if size else 0.0
                target = np.inf if sigma * sigma >= energy else target
            if not max(lam, kink) > max(target, floor):
                break
            if target == 0.0 and sigma == 0.0 and left <= (allowed**2 + _CANCELLED) * energy:
                _combine(columns, active, size, fit, -1.0, y, 1.0, p)
                if _dot(p, p) <= allowed**2 * energy and _signs_agree(fit, signs, size, allowed):
                    break
            if lam >= kink:
                _remove(V, active, size, leaving, w, z, signs, base, rate, idle)
                size -= 1
            elif size == capacity:
                break
            else:
                if len(gram):
                    for j in range(n):
                        row[j] = gram[entering, j]
                else:
                    _correlate(columns, entering, row)
                size += _append(V, active, size, entering, row, w, z, signs, base, rate, idle)
            total += 1
        _solve_segment(V, active, size, w, z, signs, fit, slope)
        largest = 0.0
        for i in range(size):
            fit[i] -= target * slope[i]
            largest = max(largest, abs(fit[i]))
        for i in range(size):
            if (fit[i] if nonnegative else abs(fit[i])) > _LEAST_PENALTY * largest:
                x[active[i]] = fit[i]
        if target > floor:
            _combine(columns, active, size, fit, -1 / target, y, 1 / target, p)
        else:
            _combine(columns, active, size, slope, 1.0, y, 0.0, p)
    return total


@kernel
def _first_to_enter(
    base: Vector, rate: Vector, idle: Vector, nonnegative: bool
) -> tuple[int, float]:
    """The idle column whose correlation reaches ±lam first, and that lam."""
    # Floats of one sign are ordered as their bits are, and an integer maximum is vectorised.
    best, lowest = 0, 0.0 if nonnegative else -np.inf
    for j in range(len(base)):
        gain = idle[j] * (base[j] if base[j] > lowest else 0.0)
        room = 1.0 - (rate[j] if gain > 0.0 else -rate[j])
        kink = abs(gain) / (room if room > _LEAST_PENALTY else _LEAST_PENALTY)
        best = max(best, np.float64(kink).view(np.int64) & ~_INDEX | j)
    return best & _INDEX, np.int64(best & ~_INDEX).view(np.float64)


@kernel
def _solve_segment(
    V: Matrix,
    active: Indices,
    size: int,
    w: Vector,
    z: Vector,
    signs: Vector,
    fit: Vector,
    slope: Vector,
) -> tuple[int, float]:
    """Write x_S as fit − lam · slope. Returns the weight that reaches 0 first, and that lam."""
    leaving, lam = -1, 0.0
    for i in range(size - 1, -1, -1):
        value, change, inverse = w[i], z[i], 1.0 / V[i, np.uintp(active[i])]
        for later in range(np.uintp(i + 1), np.uintp(size)):
            entry = V[i, np.uintp(active[later])]
            value, change = value - entry * fit[later], change - entry * slope[later]
        fit[i], slope[i] = value * inverse, change * inverse
        if signs[i] * value < 0.0 and signs[i] * change < 0.0 and value / change > lam:
            leaving, lam = i, value / change
    return leaving, lam


@kernel
def _append(
    V: Matrix,
    active: Indices,
    size: int,
    entering: int,
    row: Vector,
    w: Vector,
    z: Vector,
    signs: Vector,
    base: Vector,
    rate: Vector,
    idle: Vector,
) -> int:
    """Turn a `row` of AᵀA into a row of V. Returns 0 for a dependent column, else 1."""
    n, square = len(base), row[entering]
    idle[entering] = 0.0
    for i in range(0, size, 4):  # four at a time, so that the sum is stored a quarter as often
        second, third, fourth = min(i + 1, size - 1), min(i + 2, size - 1), min(i + 3, size - 1)
        a, b = V[i, entering], V[second, entering] * (second > i)
        c, d = V[third, entering] * (third > second), V[fourth, entering] * (fourth > third)
        for j in range(n):
            row[j] -= a * V[i, j] + b * V[second, j] + c * V[third, j] + d * V[fourth, j]
    if not row[entering] > _DEPENDENT * square:
        return 0
    inverse, sign = 1.0 / np.sqrt(row[entering]), 1.0 if base[entering] > 0.0 else -1.0
    along, turn = base[entering] * inverse, (sign - rate[entering]) * inverse
    active[size], signs[size], w[size], z[size] = entering, sign, along, turn
    for j in range(n):
        V[size, j] = entry = inverse * row[j]
        base[j] -= along * entry
        rate[j] += turn * entry
    return 1


@kernel
def _remove(
    V: Matrix,
    active: Indices,
    size: int,
    leaving: int,
    w: Vector,
    z: Vector,
    signs: Vector,
    base: Vector,
    rate: Vector,
    idle: Vector,
) -> None:
    """Delete a column by Givens rotations, and give back what the last row of V explained."""
    idle[active[leaving]], last = 1.0, size - 1
    for i in range(leaving, last):
        active[i], signs[i] = active[i + 1], signs[i + 1]
        upper, lower = V[i, active[i]], V[i + 1, active[i]]
        radius = np.sqrt(upper * upper + lower * lower)
        c, s = upper / radius, lower / radius
        w[i], w[i + 1] = c * w[i] + s * w[i + 1], c * w[i + 1] - s * w[i]
        z[i], z[i + 1] = c * z[i] + s * z[i + 1], c * z[i + 1] - s * z[i]
        for j in range(len(base)):
            V[i, j], V[i + 1, j] = c * V[i, j] + s * V[i + 1, j], c * V[i + 1, j] - s * V[i, j]
    along, turn = w[last], z[last]
    for j in range(len(base)):
        base[j] += along * V[last, j]
        rate[j] -= turn * V[last, j]


@kernel
def _signs_agree(fit: Vector, signs: Vector, size: int, allowed: float) -> bool:
    """Whether the weights that go against their signs leave a relative gap below `allowed`."""
    total = signed = 0.0
    for i in range(size):
        total, signed = total + abs(fit[i]), signed + signs[i] * fit[i]
    return total - signed <= allowed * total


@kernel
def _combine(
    columns: Matrix,
    active: Indices,
    size: int,
    weights: Vector,
    factor: float,
    y: Vector,
    share: float,
    out: Vector,
) -> None:
    """out = factor · A_S weights + share · y."""
    for row in range(len(y)):
        out[row] = share * y[row]
    for i in range(size):
        column, weight = active[i], factor * weights[i]
        for row in range(len(y)):
            out[row] += weight * columns[column, row]


@kernel
def _correlate(columns: Matrix, column: int, row: Vector) -> None:
    """One row of AᵀA."""
    for j in range(len(row)):
        total = 0.0
        for i in range(columns.shape[1]):
            total += columns[j, i] * columns[column, i]
        row[j] = total


@kernel
def _dot(a: Vector, b: Vector) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
