"""HDF5 files: plain ones, whose arrays are stored by rows, and MATLAB v7.3, stored by columns."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from csbench.formats.limits import check_size
from csbench.formats.variables import Variable, checked_sparse, reading_as

_MATLAB_NUMERIC = ("double", "single", "int", "uint", "logical")
_COMPLEX_PARTS = (("real", "imag"), ("r", "i"), ("re", "im"))
# Attributes under which the stored numbers are not the array that was saved.
_FOREIGN = {
    "pandas_type": "a pandas store; save it with to_parquet",
    "OCTAVE_NEW_FORMAT": "in Octave's own layout; save it with save -v7",
    "scale_factor": "packed with a scale factor",
    "add_offset": "packed with an offset",
}
_SPARSE_FORMAT = ("encoding-type", "h5sparse_format", "format")
_DEEPEST = 16


def hdf5_variables(path: Path) -> list[Variable]:
    import h5py

    with reading_as("HDF5"), h5py.File(path, "r") as file:
        return list(_variables_in(file, path, {file.id}))


def _variables_in(group: Any, path: Path, seen: set[Any]) -> Iterator[Variable]:
    import h5py

    for child in group:
        # A link, or data kept outside, would make us read some other file.
        if child.startswith("#") or not isinstance(group.get(child, getlink=True), h5py.HardLink):
            continue
        name = f"{group.name}/{child}".lstrip("/")
        try:
            node = group[child]
            variable = _variable(node, name, path)
        except Exception:  # a variable that nobody asked for must not matter
            yield _other(name, "unreadable")
            continue
        if variable:
            yield variable
        elif node.id not in seen and name.count("/") < _DEEPEST:
            seen.add(node.id)
            yield from _variables_in(node, path, seen)


def _variable(node: Any, name: str, path: Path) -> Variable | None:
    """None for a plain group."""

    def found(shape: Any, read: Callable[[Any, tuple[int, ...]], Any]) -> Variable:
        sides = tuple(map(int, shape))
        return Variable(name, sides, partial(_read, path, name, sides, read))

    if foreign := [words for key, words in _FOREIGN.items() if key in node.attrs]:
        return _other(name, foreign[0])
    if kind := _attribute(node, "MATLAB_class"):
        if not kind.startswith(_MATLAB_NUMERIC) or "MATLAB_object_decode" in node.attrs:
            return _other(name, kind)
        if "MATLAB_sparse" in node.attrs:
            return found((node.attrs["MATLAB_sparse"], len(node["jc"]) - 1), _matlab_sparse)
        return found((0, 0) if "MATLAB_empty" in node.attrs else node.shape[::-1], _matlab_dense)
    if hasattr(node, "dtype"):
        numeric = node.dtype.kind in "biufc" or node.dtype.names in _COMPLEX_PARTS
        return found(node.shape, _dense) if numeric else _other(name, "not numbers")
    if {"data", "indices", "indptr"} <= set(node):
        shapes = [node.attrs[key] for key in ("shape", "h5sparse_shape") if key in node.attrs]
        if not shapes or _sparse_format(node) not in ("csr", "csc"):
            return _other(name, "sparse, without the attributes shape and format")
        return found(shapes[0], _sparse)
    return None


def _other(name: str, kind: str) -> Variable:
    return Variable(name, (), lambda: None, kind)


def _read(path: Path, name: str, shape: tuple[int, ...], read: Callable[..., Any]) -> Any:
    import h5py

    with reading_as("HDF5"), h5py.File(path, "r") as file:
        return read(file[name], shape)


def _dense(node: Any, shape: tuple[int, ...]) -> Any:
    values = _values(node)
    if "_FillValue" in node.attrs and np.any(values == node.attrs["_FillValue"]):
        return np.ma.masked_equal(values, node.attrs["_FillValue"])
    return values


def _matlab_dense(node: Any, shape: tuple[int, ...]) -> Any:
    return _values(node).T if all(shape) else np.empty(shape)


def _matlab_sparse(node: Any, shape: tuple[int, ...]) -> Any:
    if "data" not in node:
        check_size(shape, stored=0)
        return scipy.sparse.csc_array(shape)
    return _compressed(scipy.sparse.csc_array, node["data"], node["ir"], node["jc"], shape)


def _sparse(node: Any, shape: tuple[int, ...]) -> Any:
    build = scipy.sparse.csr_array if _sparse_format(node) == "csr" else scipy.sparse.csc_array
    return _compressed(build, node["data"], node["indices"], node["indptr"], shape)


def _compressed(build: Any, data: Any, indices: Any, starts: Any, shape: tuple[int, ...]) -> Any:
    check_size(shape, stored=len(data))
    places = (_values(part).astype(np.int64) for part in (indices, starts))
    return checked_sparse(build((_values(data), *places), shape))


def _values(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ValueError("its data is kept in another file")
    check_size(dataset.shape)
    values = np.asarray(dataset[()])
    if parts := values.dtype.names:
        return values[parts[0]] + 1j * values[parts[1]]
    return values


def _sparse_format(node: Any) -> str:
    return "".join(_attribute(node, key) for key in _SPARSE_FORMAT)[:3]


def _attribute(node: Any, key: str) -> str:
    value = node.attrs.get(key, "")
    return value.decode() if isinstance(value, bytes) else str(value)
