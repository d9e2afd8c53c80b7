"""The dictionaries, masks and classic test signals from which the problems are built."""

import numpy as np

from csbench import Convolution, Matrix, Operator, PartialDCT, PartialFourier, Restriction, Vector

# Blocks (Donoho and Johnstone, 1994): where it jumps, and by how much.
_JUMPS = {
    0.10: 4, 0.13: -5, 0.15: 3, 0.23: -4, 0.25: 5, 0.40: -4.2,
    0.44: 2.1, 0.65: 4.3, 0.76: -3.1, 0.78: 2.1, 0.81: -4.2,
}  # fmt: skip


class Heaviside(Operator):
    """Column j steps from 0 to 1 at row j, or to the height that gives it unit length."""

    def __init__(self, n: int, unit_columns: bool) -> None:
        self.shape = (n, n)
        self._heights = np.arange(n, 0, -1) ** (-0.5 if unit_columns else 0.0)

    def matvec(self, x: Vector) -> Vector:
        return np.cumsum(self._heights * x)

    def rmatvec(self, p: Vector) -> Vector:
        return self._heights * np.cumsum(p[::-1])[::-1]

    @property
    def column_norms(self) -> Vector:
        return self._heights * np.sqrt(np.arange(self.shape[0], 0, -1))

    def coefficients(self, signal: Vector) -> Vector:
        return np.diff(signal, prepend=0.0) / self._heights


def cosines(n: int) -> Operator:
    return PartialDCT(n, np.arange(n)).T


def sinusoids(n: int) -> Operator:
    return PartialFourier(np.ones(n, dtype=bool)).H


def spikes(n: int) -> Operator:
    return Restriction(n, np.arange(n))


def blur(size: int) -> Operator:
    """The 9 × 9 kernel 1 / (1 + i² + j²) of Figueiredo, Nowak and Wright (2007), of sum 1."""
    kernel = 1 / (1 + np.add.outer(*[np.arange(-4, 5) ** 2] * 2))
    return Convolution(kernel / kernel.sum(), (size, size), centered=True)


def blocks(n: int) -> Vector:
    return (np.arange(1, n + 1)[:, None] / n > list(_JUMPS)) @ np.array(list(_JUMPS.values()))


def radial_mask(size: int, lines: int) -> Matrix:
    """Half of each of some lines through the zero frequency. A real image fixes the other half."""
    directions = np.exp(1j * np.pi * np.arange(lines) / lines)
    directions /= np.maximum(np.abs(directions.real), np.abs(directions.imag))
    points = np.outer(np.arange(size // 2), directions).round()
    mask = np.zeros((size, size), dtype=bool)
    mask[points.imag.astype(int), points.real.astype(int)] = True
    return mask
