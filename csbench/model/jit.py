"""`kernel`, for the harness's operators and, through the toolkit, for plugins."""

import functools
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Freedom to vectorise sums and fuse multiply-adds, while NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz"}


def kernel(function: Function) -> Function:
    """Compile a function with numba, which is imported only at the first call.

    Kernels release the interpreter lock and may call other kernels. The machine code is kept on
    disk, and compiled again when the kernel, or a kernel or constant that it uses from any file,
    changes. A cache that is damaged or cannot be written costs only a compilation.

    Parameters
    ----------
    function : callable
        Within the part of Python and numpy that `numba.njit` supports.

    Returns
    -------
    callable
        It takes positional arguments only.

    Examples
    --------
    >>> from csbench.toolkit.jit import kernel
    >>> @kernel
    ... def soft_threshold(value, level):
    ...     return value - min(max(value, -level), level)
    >>> soft_threshold(3.0, 1.0)
    2.0
    """
    return cast(Function, _Kernel(function))


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.py_func = function
        functools.update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self._compiled(*arguments)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_compiled"}

    @functools.cached_property
    def _compiled(self) -> Any:
        import numba

        compiled = numba.njit(self.py_func, fastmath=_FAST_MATH, error_model="numpy", nogil=True)
        # There may be no folder to keep a cache in, or a numba whose cache we do not know.
        with suppress(Exception):
            from csbench.model.kernel_cache import KernelCache

            compiled._cache = KernelCache(self.py_func)
        return compiled

    @property
    def _numba_type_(self) -> Any:
        """How numba sees this object when another kernel calls it."""
        return self._compiled._numba_type_
