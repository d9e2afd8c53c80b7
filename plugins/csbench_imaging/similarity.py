"""The structural similarity of a reconstruction to its original."""

import numpy as np
import scipy

from csbench import Instance, Matrix, Result

# The paper's Gaussian window, and its two constants as shares of the range.
_DEVIATION, _RADIUS = 1.5, 5
_K1, _K2 = 0.01, 0.03


def ssim(instance: Instance, result: Result) -> float | None:
    """Structural similarity of a signal or image to its original, which is 1 if they are equal.

    It is the mean over all windows of 11 samples a side that lie inside the image, with the
    original's range as the dynamic range. Complex signals are compared by their moduli.

    References
    ----------
    Wang, Bovik, Sheikh and Simoncelli (2004), Image quality assessment: from error visibility to
    structural similarity.

    Examples
    --------
    >>> import csbench
    >>> instance = csbench.generate("radial", size=32)
    >>> round(ssim(instance, csbench.Result(status="feasible", x=instance.truth)), 6)
    1.0
    """
    if instance.signal is None or result.x is None:
        return None
    pair = np.stack([instance.signal.original, instance.signal.synthesize(result.x)])
    a, b = np.abs(pair) if np.iscomplexobj(pair) else pair
    if min(a.shape) <= 2 * _RADIUS or not (span := np.ptp(a)):
        return None
    a, b = a / span, b / span
    mean_a, mean_b = _local_mean(a), _local_mean(b)
    product, squares = mean_a * mean_b, mean_a**2 + mean_b**2
    covariance, variances = _local_mean(a * b) - product, _local_mean(a * a + b * b) - squares
    luminance = (2 * product + _K1**2) / (squares + _K1**2)
    return float(np.mean(luminance * (2 * covariance + _K2**2) / (variances + _K2**2)))


def _local_mean(values: Matrix) -> Matrix:
    inside = (slice(_RADIUS, -_RADIUS),) * values.ndim
    return scipy.ndimage.gaussian_filter(values, _DEVIATION, radius=_RADIUS)[inside]
