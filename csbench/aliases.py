"""Released import paths whose modules have moved or whose names have changed."""

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old module's new home, and its names that have changed.
MOVED: dict[str, tuple[str, dict[str, str]]] = {
    "csbench.execution.miniature": ("csbench.execution.warm_up", {"miniature": "warm_up_problem"}),
    "csbench.toolkit.kronecker_algebra": ("csbench_kronecker.algebra", {}),
    "csbench.toolkit.kronecker_finish": ("csbench_kronecker.crossover", {}),
    "csbench.toolkit.kronecker_ipm": ("csbench_kronecker.interior_point", {}),
    "csbench.toolkit.span": ("csbench.toolkit.cholesky", {"Span": "BlockCholesky"}),
    "csbench_active_set.auto": ("csbench_auto.routes", {}),
    "csbench_active_set.proof": ("csbench_auto.certificate", {}),
    "csbench_active_set.sketch": ("csbench_active_set.quantized", {"Sketch": "QuantizedPricing"}),
    "csbench_baselines.fhtp": ("csbench_greedy.fhtp", {}),
    "csbench_baselines.omp": ("csbench_greedy.omp", {}),
    "csbench_peers.conic": ("csbench_peers.cvxpy_peer", {}),
    "csbench_peers.homotopy": ("csbench_peers.lars", {}),
    "csbench_peers.pareto": ("csbench_peers.spgl1_peer", {}),
}


def create_module(spec: ModuleSpec) -> None:
    """With `exec_module`, this makes the module an import loader."""


def exec_module(module: ModuleType) -> None:
    home, renamed = MOVED[module.__name__]
    names = {k: v for k, v in vars(import_module(home)).items() if not k.startswith("__")}
    vars(module).update(names, **{old: names[new] for old, new in renamed.items()})
