"""A digest of the code and packages behind a plugin's function, to tell when rows are stale.

It covers the definitions that the function reaches in its own file, every module that those import
from the plugin or the toolkit, and the versions of other imported packages. Comments do not count.
"""

import ast
import functools
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterable, Iterator
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from csbench.aliases import MOVED
from csbench.model.declarations import Declaration, Solver, installed_version
from csbench.model.errors import InputError
from csbench.registry import registry
from csbench.suite.trials import digest

_ALWAYS = ("csbench", "numpy", "scipy")
_HARNESS_ROOT = Path(__file__).parents[2]
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


class Fingerprints:
    """Reads each file once for one plan."""

    def __init__(self) -> None:
        self.of = functools.cache(self._of)
        self.of_file = functools.cache(_file_digest)
        self._module = functools.cache(_parsed)
        self._version = functools.cache(installed_version)
        self.versions: dict[str, str] = {}

    def _of(self, declaration: Declaration) -> str:
        sources: list[str] = []
        packages = set(_ALWAYS)
        for part in _parts(declaration.function):
            if isinstance(part, str):
                sources.append(part)
            else:
                sources += self._sources(*part, packages)
        if isinstance(declaration, Solver):
            packages.update(declaration.requires)
            sources += [self.of_file(Path(file)) for file in declaration.files]
            called = (registry().solvers.get(name) for name in declaration.calls)
            sources += [self.of(solver) for solver in called if solver is not None]
        versions = {name: version for name in packages if (version := self._version(name))}
        self.versions.update(versions)
        return digest(sorted(sources), versions)

    def _sources(self, path: Path, line: int, packages: set[str]) -> Iterator[str]:
        """The code reached from a line of a file. Adds the packages it imports to `packages`."""
        if (path.parent / "__init__.py").exists():
            packages.update(self._distributions(path.relative_to(_import_root(path)).parts[0]))
        for file, statements in _closure(path, _reachable(self._module(path), line), self._module):
            yield from map(ast.dump, statements)
            for top in {name.partition(".")[0] for name in _imports(statements, file)}:
                if top not in sys.stdlib_module_names and not _local_file(top, path):
                    packages.update(self._distributions(top))

    def _distributions(self, top: str) -> list[str]:
        if top.partition("_")[0] == "csbench" and not self._version(top):
            return []
        return [top] if self._version(top) else _providers().get(top, [])


def neighbours(path: Path) -> list[Path]:
    """A plugin file, and the files of its own that it imports, directly or not."""
    return [file for file, _ in _closure(path, _parsed(path), _parsed)]


def _closure(
    path: Path, statements: list[ast.stmt], parse: Callable[[Path], list[ast.stmt]]
) -> Iterator[tuple[Path, list[ast.stmt]]]:
    pending, seen = [(path, statements)], {path}
    while pending:
        file, statements = pending.pop()
        yield file, statements
        for name in _imports(statements, file):
            if (found := _local_file(name, path)) and found not in seen:
                seen.add(found)
                pending.append((found, parse(found)))


def _parts(function: Callable[..., Any]) -> Iterator[tuple[Path, int] | str]:
    """Where a callable and the functions it wraps are defined, and the plain values bound to it."""
    pending: list[Any] = [function]
    seen = set()
    while pending:
        item = pending.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, functools.partial):
            pending += [item.func, *item.args, *item.keywords.values()]
        elif inspect.isfunction(item):
            path = Path(item.__code__.co_filename)
            yield (path, item.__code__.co_firstlineno) if path.is_file() else item.__qualname__
            pending += inspect.getclosurevars(item).nonlocals.values()
        elif inspect.ismethod(item):
            pending += [item.__func__, item.__self__]
        elif isinstance(item, bool | int | float | str):
            yield repr(item)
        elif isinstance(item, tuple | list):
            pending += item
        elif callable(item) and not isinstance(item, type):
            call = getattr(item, "__wrapped__", type(item).__call__)
            pending += [call, *getattr(item, "__dict__", {}).values()]


def _reachable(module: list[ast.stmt], line: int) -> list[ast.stmt]:
    """The module without the functions and classes that the statement at `line` never names."""
    definitions = [node for node in module if isinstance(node, _DEFINITIONS)]
    pending = [node for node in module if node not in definitions]
    pending += [node for node in definitions if (node.end_lineno or 0) >= line][:1]
    kept = set(pending)
    while pending:
        names = {node.id for node in ast.walk(pending.pop()) if isinstance(node, ast.Name)}
        reached = [node for node in definitions if node.name in names and node not in kept]
        kept.update(reached)
        pending += reached
    return [node for node in module if node in kept]


def _imports(statements: Iterable[ast.stmt], file: Path) -> Iterator[str]:
    """The dotted names that may be modules."""
    for node in (node for statement in statements for node in ast.walk(statement)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = file.relative_to(_import_root(file)).parts[: -node.level]
            module = ".".join(filter(None, [*package, node.module]))
            yield from (f"{module}.{alias.name}" for alias in node.names)
            yield module


def _local_file(name: str, origin: Path) -> Path | None:
    """The source of a module of the toolkit, of the origin's package, or beside a lone file."""
    root = _import_root(origin)
    top = name.partition(".")[0]
    alone = root == origin.parent and not root.name.endswith("-packages")
    if name in MOVED:
        moved = find_spec(MOVED[name][0])
        return Path(moved.origin) if moved and moved.origin else None
    if name.startswith("csbench.toolkit."):
        root = _HARNESS_ROOT
    elif top == "csbench" or not top or (origin.relative_to(root).parts[0] != top and not alone):
        return None
    stem = root.joinpath(*name.split("."))
    return next((f for f in (stem.with_suffix(".py"), stem / "__init__.py") if f.is_file()), None)


def _import_root(path: Path) -> Path:
    outside = (folder for folder in path.parents if not (folder / "__init__.py").exists())
    return next(outside, path.parent)


def _parsed(path: Path) -> list[ast.stmt]:
    try:
        return ast.parse(path.read_bytes()).body
    except (OSError, SyntaxError) as error:
        raise InputError(f"{path}: cannot read this part of a plugin: {error}") from None


def _file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None


_providers = functools.cache(metadata.packages_distributions)
