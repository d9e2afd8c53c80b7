"""MATLAB files up to v7, dense and sparse, through scipy. Version 7.3 is HDF5."""

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import scipy

from csbench.formats.limits import check_size
from csbench.formats.variables import Variable, checked_sparse, reading_as

# Codes of the MAT-file format, level 5.
_COMPRESSED = 15
_SPARSE, _OPAQUE = 5, 17
_NUMERIC = range(5, 16)
_OTHER_CLASSES = {1: "cell", 2: "struct", 4: "char", 16: "function"}
_FILE_HEADER = 128
# Enough for a variable's flags, shape and name, and for the deflate block that they are in.
_START = 2**17


def matlab_variables(path: Path) -> list[Variable]:
    with reading_as("MATLAB"), path.open("rb") as file:
        is_v4 = scipy.io.matlab.matfile_version(file)[0] == 0
        listing = list(_v4_listing(file) if is_v4 else _v5_listing(file, path.stat().st_size))
    return [
        Variable(name, shape, partial(_read, path, name, shape, stored), kind)
        for name, shape, stored, kind in listing
        if name  # the one without a name holds the insides of the objects
    ]


# A variable's name, its shape, its entries if it is sparse, and what it is if not numbers.
_Listed = tuple[str, tuple[int, ...], int | None, str]


def _v4_listing(file: IO[bytes]) -> Iterator[_Listed]:
    for name, shape, kind in scipy.io.whosmat(file):
        yield name, shape, 0 if kind == "sparse" else None, "char" if kind == "char" else ""


def _v5_listing(file: IO[bytes], size: int) -> Iterator[_Listed]:
    """scipy's own listing fails on a string or a table, and hides that a logical is sparse."""
    file.seek(_FILE_HEADER - 2)
    order = "<" if file.read(2) == b"IM" else ">"
    while tag := file.read(8):
        code, length = struct.unpack(f"{order}II", tag)
        if (end := file.tell() + length) > size:
            raise EOFError("it is cut short")
        start = file.read(min(length, _START))
        if code == _COMPRESSED:
            start = zlib.decompressobj().decompress(start, _START)[8:]
        file.seek(end)
        parts = _elements(start, order)
        flags, stored = struct.unpack(f"{order}II", next(parts))
        if (kind := flags & 0xFF) == _OPAQUE:
            yield next(parts).decode("latin1"), (), None, "object"
            continue
        shape = tuple(side for (side,) in struct.iter_unpack(f"{order}i", next(parts)))
        other = "" if kind in _NUMERIC else _OTHER_CLASSES.get(kind, "object")
        yield next(parts).decode("latin1"), shape, stored if kind == _SPARSE else None, other


def _elements(content: bytes, order: str) -> Iterator[bytes]:
    """The data of each element. One of up to 4 bytes shares 8 bytes with its tag."""
    place = 0
    while True:
        code, length = struct.unpack_from(f"{order}II", content, place)
        if small := code >> 16:
            yield content[place + 4 : place + 4 + small]
            place += 8
        else:
            yield content[place + 8 : place + 8 + length]
            place += 8 + length + -length % 8


def _read(path: Path, name: str, shape: tuple[int, ...], stored: int | None) -> Any:
    check_size(shape, stored)
    with reading_as("MATLAB"), path.open("rb") as file:
        return checked_sparse(scipy.io.loadmat(file, variable_names=[name])[name])
