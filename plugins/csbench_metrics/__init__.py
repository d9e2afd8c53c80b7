"""How close an answer is to the true signal. Each is None where the truth is unknown."""

import numpy as np

import csbench
from csbench import Instance, Result, Vector


def relative_error(instance: Instance, result: Result) -> float | None:
    """‖x − truth‖₂ / ‖truth‖₂."""
    return _relative(instance, result, 2)


def relative_squared_error(instance: Instance, result: Result) -> float | None:
    """‖x − truth‖₂² / ‖truth‖₂²."""
    error = _relative(instance, result, 2)
    return None if error is None else error * error


def relative_l1_error(instance: Instance, result: Result) -> float | None:
    """‖x − truth‖₁ / ‖truth‖₁."""
    return _relative(instance, result, 1)


def linf_error(instance: Instance, result: Result) -> float | None:
    """‖x − truth‖∞."""
    error = _error(instance, result)
    return None if error is None else float(np.abs(error).max())


def support_precision(instance: Instance, result: Result) -> float | None:
    """The share of the nonzeros of x that are nonzero in the truth."""
    return _share_inside(instance, result.x, instance.truth)


def support_recall(instance: Instance, result: Result) -> float | None:
    """The share of the true nonzeros that are nonzero in x."""
    return _share_inside(instance, instance.truth, result.x)


def psnr(instance: Instance, result: Result) -> float | None:
    """Peak signal-to-noise ratio of a signal or image in dB, with its range as the peak."""
    if instance.signal is None or result.x is None:
        return None
    original = instance.signal.original
    # A complex signal has no range, so its peak is its largest modulus. So is a constant one's.
    peak = float(0 if np.iscomplexobj(original) else np.ptp(original)) or np.abs(original).max()
    if not peak:
        return None
    error = np.sqrt(np.mean(np.abs(instance.signal.synthesize(result.x) - original) ** 2))
    return float(20 * np.log10(peak / max(error, peak * np.finfo(float).eps)))


def matrix_nonzeros(instance: Instance, result: Result) -> int:
    """The number of nonzero entries in A. An operator is formed to count them."""
    return int(instance.problem.A.to_sparse().count_nonzero())


def _error(instance: Instance, result: Result) -> Vector | None:
    return None if instance.truth is None or result.x is None else result.x - instance.truth


def _relative(instance: Instance, result: Result, order: int) -> float | None:
    """The relative error, or the absolute one when the truth is zero."""
    error = _error(instance, result)
    if error is None or instance.truth is None:
        return None
    return float(np.linalg.norm(error, order) / (np.linalg.norm(instance.truth, order) or 1.0))


def _share_inside(instance: Instance, x: Vector | None, other: Vector | None) -> float | None:
    if x is None or other is None:
        return None
    inside = np.zeros(len(x), dtype=bool)
    inside[instance.problem.support(other)] = True
    support = instance.problem.support(x)
    return float(inside[support].mean()) if len(support) else 1.0


@csbench.hookimpl
def csbench_metrics() -> list[csbench.Metric]:
    errors = [relative_error, relative_squared_error, relative_l1_error, linf_error]
    shares = [support_precision, support_recall]
    return [
        *(csbench.Metric(error.__name__, error) for error in errors),
        *(csbench.Metric(share.__name__, share, higher_is_better=True) for share in shares),
        csbench.Metric("psnr", psnr, higher_is_better=True, unit="dB"),
        csbench.Metric("matrix_nonzeros", matrix_nonzeros, default=False),
    ]
