"""Loads plugins one by one, so that a broken plugin costs only itself."""

import hashlib
import importlib.util
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from importlib import metadata
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import pluggy

from csbench import hookspecs
from csbench.model.arrays import Vector, numeric_vector
from csbench.model.declarations import Generator, Metric, Solver
from csbench.model.errors import InputError, PluginWarning, describe, suggestion
from csbench.model.problems import BUILT_IN, Problem

T = TypeVar("T")

_HOOKS = [name for name in vars(hookspecs) if name.startswith("csbench_")]


class Catalogue(dict[str, T]):
    """Things of one kind by name. An unknown name is an InputError that offers the nearest."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.plugins: dict[str, str] = {}

    def __missing__(self, name: str) -> T:
        raise InputError(f"There is no {self.kind} {name!r}. {suggestion(str(name), self)}")

    def add(self, name: str, item: T, plugin: str) -> None:
        if name in self:
            owner = self.plugins[name]
            raise InputError(f"the {self.kind} {name!r} already comes from plugin {owner!r}")
        self[name], self.plugins[name] = item, plugin


class Registry:
    """Everything that the loaded plugins provide."""

    def __init__(self) -> None:
        self.solvers: Catalogue[Solver] = Catalogue("solver")
        self.generators: Catalogue[Generator] = Catalogue("generator")
        self.metrics: Catalogue[Metric] = Catalogue("metric")
        self.suites: Catalogue[Path] = Catalogue("suite")
        self.problems: Catalogue[type[Problem]] = Catalogue("problem")
        for built_in in BUILT_IN:
            for kind in built_in.kinds():
                self.problems.add(kind, built_in, "csbench")
        self.files: list[Path] = []
        self._manager = pluggy.PluginManager("csbench")
        self._manager.add_hookspecs(hookspecs)

    def load_entry_points(self) -> None:
        """Load installed plugins, the bundled ones first so that their names cannot be taken."""
        points = metadata.entry_points(group="csbench")
        for point in sorted(points, key=lambda p: (not p.dist or p.dist.name != "csbench", p.name)):
            with _contained(point.name, "failed to load"):
                self.add(point.load(), point.name)

    def load_file(self, file: str | PathLike[str]) -> None:
        path = Path(file).resolve()
        if not path.is_file():
            raise InputError(f"{file}: there is no such plugin file.")
        if path not in self.files:
            self.files.append(path)
            with _contained(path.name, "failed to load"):
                self.add(_import_file(path), path.name)

    def add(self, plugin: object, name: str) -> None:
        if self._manager.is_registered(plugin):
            return
        self._manager.register(plugin, f"{name}#{id(plugin)}")
        implemented = {hook.name for hook in self._manager.get_hookcallers(plugin) or ()}
        for hook in sorted(implemented.difference(_HOOKS)):
            _warn(name, f"implements the unknown hook {hook!r}. {suggestion(hook, _HOOKS)}")
        for hook in sorted(set(_HOOKS).intersection(dir(plugin)) - implemented):
            _warn(name, f"defines {hook} without @csbench.hookimpl, so it is not called.")
        self._collect(plugin, name, self.problems, type)
        self._collect(plugin, name, self.solvers, Solver)
        self._collect(plugin, name, self.generators, Generator)
        self._collect(plugin, name, self.metrics, Metric)
        self._collect(plugin, name, self.suites, Path)

    def find_certificate(self, problem: Problem, x: Vector) -> Vector | None:
        with _contained("csbench_certificate", "failed"):
            dual = self._manager.hook.csbench_certificate(problem=problem, x=x)
            return None if dual is None else numeric_vector(dual, "dual", problem.m, "rows").copy()
        return None

    def find_batch_solver(self, batch: object) -> Any:
        with _contained("csbench_batch_solver", "failed"):
            return self._manager.hook.csbench_batch_solver(batch=batch)
        return None

    def find_cover(self, problem: Problem, **options: Any) -> Any:
        with _contained("csbench_cover", "failed"):
            return self._manager.hook.csbench_cover(problem=problem, **options)
        return None

    def _collect(self, plugin: object, name: str, catalogue: Catalogue[Any], kind: type) -> None:
        hook = f"csbench_{catalogue.kind}s"
        others = self._manager.get_plugins() - {plugin}
        with _contained(name, f"failed in {hook}"):
            for returned in self._manager.subset_hook_caller(hook, others)():
                for item in [returned] if isinstance(returned, kind | str) else returned:
                    with _contained(name, f"has a {catalogue.kind} that was left out"):
                        for key, value in _named(item, kind).items():
                            catalogue.add(key, value, name)


@cache
def registry() -> Registry:
    """This process's registry, with the installed plugins loaded."""
    loaded = Registry()
    loaded.load_entry_points()
    return loaded


def register(plugin: object) -> None:
    """Add a plugin to this process: the path of a .py file, or a module or object with hooks."""
    if isinstance(plugin, str | PathLike):
        registry().load_file(plugin)
    else:
        registry().add(plugin, getattr(plugin, "__name__", type(plugin).__name__))


def _named(item: Any, kind: type) -> dict[str, Any]:
    if kind is Path:
        return {Path(item).stem: Path(item)}
    if kind is type and isinstance(item, type) and issubclass(item, Problem):
        return dict.fromkeys(item.kinds(), item)
    if kind is type or not isinstance(item, kind):
        wanted = "subclass of csbench.Problem" if kind is type else f"csbench.{kind.__name__}"
        raise InputError(f"{item!r} is not a {wanted}")
    return {item.name: item}  # type: ignore[attr-defined]


def _import_file(path: Path) -> ModuleType:
    """Run a file as a module that can import its neighbours, and that shadows no other module."""
    name = f"csbench_file_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, None))
    module.__file__ = str(path)
    sys.modules[name] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    # Compiled afresh: cached bytecode misses an edit made within the same second.
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


@contextmanager
def _contained(plugin: str, what: str) -> Iterator[None]:
    """Turn a plugin's failure into a warning, and keep its prints out of our output."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        _warn(plugin, f"{what}: {describe(error)}")


def _warn(plugin: str, text: str) -> None:
    warnings.warn(f"Plugin {plugin!r} {text}", PluginWarning, stacklevel=2)
