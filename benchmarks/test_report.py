"""A store of 100,000 trials must report in under 30 s and 1 GB, to a page under 10 MB."""

import os
import sys
import time

import numpy as np

from csbench.execution.run import begin
from csbench.execution.supervisor import completed
from csbench.results.store import Record, writing
from csbench.suite.plan import plan_suite

SOLVERS = (f'{{ name = "auto", label = "solver-{i}", time_limit = {60 + i} }}' for i in range(10))
SUITE = f"""
trials = 100
baseline = "solver-0"
solvers = [{", ".join(SOLVERS)}]
claims = [{{ statement = "Faster.", source = "None", solver = "solver-0", ahead_of = "solver-9" }}]

[[problems]]
generator = "gaussian"
n = 200
m = {{ share = {[i / 10 for i in range(1, 11)]}, of = "n" }}
k = {{ share = {[i / 10 for i in range(1, 11)]}, of = "m" }}
"""
METRICS = (
    "residual", "gap", "l1_norm", "relative_error", "relative_squared_error", "relative_l1_error",
    "linf_error", "support_precision", "support_recall",
)  # fmt: skip


def invented(trial, rng):
    """A row with the columns of a real one. One in fifty is a time-out."""
    sizes = {name: trial.cell.parameters[name] for name in "mnk"}
    if rng.random() < 0.02:
        columns = {"status": "time_limit", "message": "Passed the limit of 60 s."}
    else:
        columns = dict(zip(METRICS, rng.lognormal(-20, 3, len(METRICS)).tolist(), strict=True)) | {
            "status": "optimal",
            "claimed": "optimal",
            "certified": True,
            "message": "",
            "seconds": sizes["m"] * rng.lognormal(-9 + int(trial.entry.label[-1]) / 3, 0.5),
            "iterations": int(rng.poisson(sizes["m"])),
            "recovered": bool(sizes["k"] / sizes["m"] < rng.normal(0.2 + sizes["m"] / 400, 0.05)),
            "peak_memory": 1e6,
        }
    return completed(trial, Record(trial.key, {**columns, **sizes, "jobs": 1}), None)


def test_reporting_100000_trials(benchmark, tmp_path):
    (tmp_path / "large.toml").write_text(SUITE)
    plan, rng = plan_suite(tmp_path / "large.toml"), np.random.default_rng(0)
    with writing(tmp_path) as store:
        store.add(invented(t, rng) for t in begin(store, plan, plan.trials, "csbench suite run"))
        assert len(store.keys()) == 100_000

    def report():
        command = [sys.executable, "-m", "csbench", "report", str(tmp_path)]
        _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ), 0)
        assert status == 0
        return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)

    began = time.monotonic()
    peak = benchmark.pedantic(report)
    seconds = time.monotonic() - began
    rows = (tmp_path / "trials.csv.gz").stat().st_size
    page = (tmp_path / "report.html").stat().st_size
    benchmark.extra_info.update(peak_memory=peak, page_bytes=page)
    print(f"{seconds:.1f} s, peak memory {peak / 1e6:.0f} MB, page {page / 1e6:.2f} MB")
    print(f"published rows {rows / 1e6:.2f} MB")
    assert seconds < 30
    assert peak < 1e9
    assert page < 1e7
