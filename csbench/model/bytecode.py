"""What a function's compiled code says and refers to, apart from its place in a file."""

import hashlib
from collections.abc import Iterator
from types import CodeType


def code_digest(code: CodeType) -> str:
    """The same in every process, and unchanged by comments, blank lines or the file's name."""
    shape = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    described = shape, names, code.co_code, code.co_exceptiontable, _constant(code.co_consts)
    return hashlib.sha256(repr(described).encode()).hexdigest()


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """The code itself, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def names_in(code: CodeType) -> list[str]:
    """The globals, attributes and modules that it names, sorted."""
    return sorted({name for part in nested_code(code) for name in part.co_names})


def _constant(value: object) -> object:
    if isinstance(value, CodeType):
        return code_digest(value)
    if isinstance(value, frozenset):  # whose order differs between processes
        return sorted(map(repr, value))
    return tuple(map(_constant, value)) if isinstance(value, tuple) else value
