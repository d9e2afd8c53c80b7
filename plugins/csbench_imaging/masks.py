"""Patterns of samples in Fourier space, with the zero frequency first and always sampled."""

import numpy as np

from csbench import InputError, Matrix

# In cycles per sample: the density of samples is about flat within this radius.
_CORE = 0.01


def variable_density(rng: np.random.Generator, shape: tuple[int, ...], share: float) -> Matrix:
    """Random frequencies, at a density that falls as the inverse square of the frequency."""
    squares = sum(axis**2 for axis in np.ix_(*map(np.fft.fftfreq, shape)))
    # The least of exponential draws over their weights are a weighted sample without replacement.
    keys = (rng.exponential(size=shape) * (np.sqrt(squares) + _CORE) ** 2).ravel()
    keys[0] = 0.0
    mask = np.zeros(keys.size, bool)
    mask[np.argsort(keys)[: count_of(share, keys.size)]] = True
    return mask.reshape(shape)


def cartesian(rng: np.random.Generator, shape: tuple[int, ...], share: float) -> Matrix:
    """Whole rows, as a scanner reads them, chosen at a variable density."""
    _require_image(shape, "Cartesian")
    return np.repeat(variable_density(rng, shape[:1], share)[:, None], shape[1], axis=1)


def radial(shape: tuple[int, ...], lines: int) -> Matrix:
    """The grid points nearest to equally spaced lines through the origin."""
    _require_image(shape, "Radial")
    angles = np.pi * np.arange(lines) / lines
    directions = np.array([np.sin(angles), np.cos(angles)])
    reach = np.linspace(-0.5, 0.5, 2 * (max(shape) // 2) + 1)
    points = (directions / np.abs(directions).max(axis=0))[..., None] * reach
    rows, columns = (
        np.rint(at * size).astype(int) % size for at, size in zip(points, shape, strict=True)
    )
    mask = np.zeros(shape, bool)
    mask[rows, columns] = mask[0, 0] = True
    return mask


def count_of(share: float, total: int) -> int:
    return max(round(share * total), 1)


def _require_image(shape: tuple[int, ...], pattern: str) -> None:
    if len(shape) != 2:
        raise InputError(
            f"{pattern} sampling needs an image. For a recording, use variable-density."
        )
