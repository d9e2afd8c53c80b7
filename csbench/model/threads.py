"""Our own threads, of which there are as many as the caller allows BLAS."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

# Held while BLAS is kept to one thread, so that two callers never restore each other's limit.
_LIMITING = threading.Lock()
# Bytes that take a millisecond to read, which is several times what starting a thread takes.
_LEAST_BAND = 2**24


def allowed_threads() -> int:
    """The number of threads that BLAS may use now, which csbench keeps to as well.

    `OMP_NUM_THREADS`, `threadpoolctl.threadpool_limits` and a suite's `threads` all set it.

    Returns
    -------
    int

    Examples
    --------
    >>> import csbench, threadpoolctl
    >>> with threadpoolctl.threadpool_limits(1):
    ...     csbench.allowed_threads()
    1
    """
    if counts := [library.num_threads for library in _blas().lib_controllers]:
        return max(min(count or 1 for count in counts), 1)
    asked = os.environ.get("OMP_NUM_THREADS", "")  # Apple's BLAS cannot be asked
    return max(int(asked), 1) if asked.isdecimal() else 1


def map_in_threads(function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """`function` of each item, on the allowed threads. Meanwhile BLAS has one thread for each."""
    with _borrowed_threads(len(items)) as count:
        if count == 1:
            return [function(item) for item in items]
        with ThreadPoolExecutor(count) as pool:
            return list(pool.map(function, items))


def by_bands(function: Callable[[slice], Value], matrix: Any) -> list[Value]:
    """`function` of each band of rows of a matrix: one for each thread, if it is large enough."""
    if (most := matrix.nbytes // _LEAST_BAND) < 2:
        return [function(slice(None))]
    height = -(-len(matrix) // min(most, allowed_threads()))
    return map_in_threads(function, [slice(i, i + height) for i in range(0, len(matrix), height)])


@contextmanager
def _borrowed_threads(wanted: int) -> Iterator[int]:
    """Take over BLAS's threads, unless another call has them."""
    if (count := min(wanted, allowed_threads())) < 2 or not _LIMITING.acquire(blocking=False):
        yield 1
        return
    try:
        with _blas().limit(limits=1):
            yield count
    finally:
        _LIMITING.release()


@cache
def _blas() -> Any:
    """Finding the libraries takes a millisecond. Asking one for its limit takes a microsecond."""
    import numpy  # noqa: F401, as it loads BLAS
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
