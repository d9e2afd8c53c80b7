"""Loads plugins one by one, so that a broken plugin costs only itself."""

import hashlib
import importlib.util
import inspect
import sys
import threading
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import metadata
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import pluggy

from csbench import hookspecs
from csbench.model.arrays import Vector, numeric_vector
from csbench.model.declarations import Declaration, Generator, Metric, Solver
from csbench.model.errors import InputError, PluginWarning, describe, suggestion
from csbench.model.functions import function_solver
from csbench.model.printing import plugin_output
from csbench.model.problems import BUILT_IN, Problem

T = TypeVar("T")

_HOOKS = [name for name in vars(hookspecs) if name.startswith("csbench_")]


class Catalogue(dict[str, T]):
    """Things of one kind by name. An unknown name is an InputError that offers the nearest."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.plugins: dict[str, str] = {}
        self.troubles: list[str] = []  # why something may be missing

    def __missing__(self, name: str) -> T:
        hint = " ".join(self.troubles) or suggestion(str(name), self)
        raise InputError(f"There is no {self.kind} {name!r}. {hint}")

    def add(self, name: str, item: T, plugin: str) -> None:
        if name in self:
            owner = self.plugins[name]
            raise InputError(f"the {self.kind} {name!r} already comes from plugin {owner!r}")
        self[name], self.plugins[name] = item, plugin

    def discard(self, name: str) -> None:
        self.pop(name, None)
        self.plugins.pop(name, None)


class Declared:
    """A plugin that provides the declarations, and the classes of problem, that it is given."""

    def __init__(self, items: Sequence[object]) -> None:
        self.items = items

    @hookspecs.hookimpl
    def csbench_solvers(self) -> list[Solver]:
        return [item for item in self.items if isinstance(item, Solver)]

    @hookspecs.hookimpl
    def csbench_generators(self) -> list[Generator]:
        return [item for item in self.items if isinstance(item, Generator)]

    @hookspecs.hookimpl
    def csbench_metrics(self) -> list[Metric]:
        return [item for item in self.items if isinstance(item, Metric)]

    @hookspecs.hookimpl
    def csbench_problems(self) -> list[type]:
        return [item for item in self.items if isinstance(item, type)]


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
        # What was added as an object, and so must be sent to workers, under its name.
        self.objects: list[tuple[object, str]] = []
        # The top-level package of each installed plugin, and whether it comes with csbench.
        self.packages: dict[str, bool] = {}
        self._bundled: set[str] = set()
        self._loaded: dict[Path, tuple[ModuleType, dict[Path, bytes]]] = {}
        self._provided: dict[tuple[str, str], object] = {}
        self._manager = pluggy.PluginManager("csbench")
        self._manager.add_hookspecs(hookspecs)

    def load_entry_points(self) -> None:
        """Load installed plugins, the bundled ones first so that their names cannot be taken."""
        points = [(_is_ours(point), point) for point in metadata.entry_points(group="csbench")]
        for ours, point in sorted(points, key=lambda pair: (not pair[0], pair[1].name)):
            self.packages.setdefault(point.module.partition(".")[0], ours)
            self._bundled.update([point.name] if ours else [])
            with _contained(point.name, "failed to load"):
                self.add(point.load(), point.name)

    def load_file(self, file: str | PathLike[str]) -> None:
        """Load a plugin file, or load it again if it or a file that it imports was edited."""
        path = Path(file).resolve()
        if not path.is_file():
            raise InputError(f"{file}: there is no such plugin file.")
        if path in self._loaded:
            module, contents = self._loaded[path]
            if all(each.is_file() and each.read_bytes() == old for each, old in contents.items()):
                return
            self.remove(module)
            _forget_modules(self._loaded.pop(path)[1])
        self.files += [path] * (path not in self.files)
        with _contained(path.name, "failed to load"):
            self.add(module := _import_file(path), path.name)
            self._loaded[path] = module, _own_sources(path)

    def refresh_files(self) -> None:
        """Catch up with edits, as workers read plugin files as they are now."""
        for path in list(self.files):
            if path.is_file():
                self.load_file(path)
            else:
                self.files.remove(path)
                self.remove(self._loaded.pop(path, [None])[0])

    def add_object(self, plugin: object, name: str) -> None:
        """Add a plugin that has no file. What it provides replaces what an earlier such one did."""
        installed = all(plugin is not each for each, _ in self.objects)
        if not (installed and self._manager.is_registered(plugin)):
            self.remove(plugin)
            self.objects.append((plugin, name))
            self.add(plugin, name)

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

    def remove(self, plugin: object) -> None:
        """Take out a plugin with all that it provides."""
        if plugin is not None and self._manager.is_registered(plugin):
            self._manager.unregister(plugin)
        self.objects = [pair for pair in self.objects if pair[0] is not plugin]
        for kind, key in [entry for entry, owner in self._provided.items() if owner is plugin]:
            getattr(self, f"{kind}s").discard(key)
            del self._provided[kind, key]

    def is_bundled(self, catalogue: Catalogue[Any], name: str) -> bool:
        """Whether this entry of one of the catalogues comes with csbench."""
        return catalogue.plugins.get(name, "csbench") in {"csbench", *self._bundled}

    def hooks(self, name: str) -> list[Callable[..., Any]]:
        """The functions that implement a hook."""
        return [each.function for each in getattr(self._manager.hook, name).get_hookimpls()]

    def function_solver(self, function: Callable[..., Any], name: str | None = None) -> Solver:
        """A plain function as a solver of every kind of problem known here. It is not added."""
        return function_solver(function, self.problems.values(), name)

    def find_certificate(self, problem: Problem, x: Vector) -> Vector | None:
        with _contained("csbench_certificate", "failed"):
            dual = self._manager.hook.csbench_certificate(problem=problem, x=x)
            return None if dual is None else numeric_vector(dual, "dual", problem.m, "rows").copy()
        return None

    def find_batch_solver(self, batch: object) -> Any:
        with _contained("csbench_batch_solver", "failed"):
            return self._manager.hook.csbench_batch_solver(batch=batch)
        return None

    def find_path(self, problem: Problem, lams: object, time_limit: float | None) -> Any:
        with _contained("csbench_path", "failed"):
            hook = self._manager.hook.csbench_path
            return hook(problem=problem, lams=lams, time_limit=time_limit)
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
                            self._provide(plugin, name, catalogue, key, value)

    def _provide(
        self, plugin: object, name: str, catalogue: Catalogue[Any], key: str, value: object
    ) -> None:
        earlier = self._provided.get((catalogue.kind, key), self)
        if earlier is not plugin and {id(earlier), id(plugin)} <= {id(p) for p, _ in self.objects}:
            catalogue.discard(key)
            if isinstance(earlier, Declared) and len(earlier.items) == 1:
                self.remove(earlier)
        catalogue.add(key, value, name)
        self._provided[catalogue.kind, key] = plugin


_current: list[Registry] = []
_loading = threading.RLock()


def registry() -> Registry:
    """This process's registry, with the installed plugins loaded."""
    if not _current:
        with _loading:
            if not _current:
                loaded = Registry()
                loaded.load_entry_points()
                _current.append(loaded)
    return _current[0]


vars(registry)["cache_clear"] = _current.clear


def register(plugin: Any, name: str | None = None) -> Any:
    """Add a solver or a plugin to this process, and to the workers of its benchmarks.

    Registering it again after an edit replaces it.

    Parameters
    ----------
    plugin : function, declaration, path, module or object
        A plain function, `f(problem)` or `f(A, y)`; a `Solver`, `Generator` or `Metric`; a class of
        `Problem`; the path of a .py file with hooks; or a module or object with hooks.
    name : str, optional
        The name of a plain function's solver, if not the function's own.

    Returns
    -------
    function, class or None
        A function or a class comes back as it is, so that this can decorate it.

    Examples
    --------
    >>> import csbench, numpy
    >>> @csbench.register
    ... def least_squares(A, y):
    ...     return numpy.linalg.lstsq(A, y)[0]
    >>> csbench.solve([[1, 2]], [5], solver="least_squares").x.round(6).tolist()
    [1.0, 2.0]
    """
    if isinstance(plugin, str | PathLike):
        return registry().load_file(plugin)
    name = name or getattr(plugin, "__name__", type(plugin).__name__)
    is_problem = isinstance(plugin, type) and issubclass(plugin, Problem)
    if hasattr(plugin, "csbench_impl"):  # a hook by itself
        registry().add_object(type(name, (), {plugin.__name__: staticmethod(plugin)})(), name)
    elif is_problem or isinstance(plugin, Declaration):
        registry().add_object(Declared([plugin]), "csbench.register")
    elif inspect.ismodule(plugin) or any(each.startswith("csbench_") for each in dir(plugin)):
        registry().add_object(plugin, name)
    elif not callable(plugin):
        _warn(name, "is neither a function nor an object with hooks, so it adds nothing.")
    elif name == "<lambda>":
        raise InputError("A lambda needs a name: csbench.register(function, name='mine').")
    else:
        solver = registry().function_solver(plugin, name)
        registry().add_object(Declared([solver]), "csbench.register")
    return plugin if callable(plugin) else None


def _is_ours(point: metadata.EntryPoint) -> bool:
    return point.dist is not None and point.dist.name == "csbench"


def _own_sources(path: Path) -> dict[Path, bytes]:
    from csbench.sources import HARNESS, neighbours

    files = [path]
    with suppress(InputError):  # a broken neighbour, which only a solver that imports it will miss
        files = neighbours(path)
    return {file: file.read_bytes() for file in files if not file.is_relative_to(HARNESS)}


def _forget_modules(files: Collection[Path]) -> None:
    """Make the next import of these files read them again."""
    for name, module in list(sys.modules.items()):
        file = inspect.getattr_static(module, "__file__", None)
        if isinstance(file, str) and Path(file) in files:
            del sys.modules[name]
            with suppress(OSError):  # cached bytecode misses an edit made within the same second
                Path(importlib.util.cache_from_source(file)).unlink()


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
    """Turn a plugin's failure into a warning, and keep its prints out of the command's output."""
    try:
        with plugin_output():
            yield
    except (Exception, SystemExit) as error:
        _warn(plugin, f"{what}: {describe(error)}")


def _warn(plugin: str, text: str) -> None:
    warnings.warn(f"Plugin {plugin!r} {text}", PluginWarning, stacklevel=2)
