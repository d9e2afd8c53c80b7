"""Images and recordings: ways to sense them, the naive reconstruction, and SSIM."""

import csbench
from csbench_imaging.generators import SENSORS, generator
from csbench_imaging.naive import least_norm
from csbench_imaging.similarity import ssim


@csbench.hookimpl
def csbench_generators() -> list[csbench.Generator]:
    return [generator(sensor) for sensor in SENSORS]


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    kinds = ("recovery", "bpdn", "lasso", "tv")
    return [csbench.Solver("least-norm", least_norm, accepts=kinds, features="complex")]


@csbench.hookimpl
def csbench_metrics() -> list[csbench.Metric]:
    return [csbench.Metric("ssim", ssim, higher_is_better=True)]
