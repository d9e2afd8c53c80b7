import sys

import pytest

INNER = """
from csbench.toolkit.jit import kernel

SHIFT = {shift}

@kernel
def inner(x):
    return {factor} * x + SHIFT
"""
OUTER = """
from csbench.toolkit.jit import kernel
from inner_kernel import inner

@kernel
def outer(x):
    return inner(x)
"""


@pytest.fixture
def called(write, tmp_path, monkeypatch):
    """Imports both files afresh, and gives outer(1) and whether it came from the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    write("outer_kernel.py", OUTER)

    def call(factor=2, shift=0):
        write("inner_kernel.py", INNER.format(factor=factor, shift=shift))
        for name in ("inner_kernel", "outer_kernel"):
            monkeypatch.delitem(sys.modules, name, raising=False)
        outer = __import__("outer_kernel").outer
        return outer(1), bool(outer._compiled.stats.cache_hits)

    return call


def test_a_change_in_another_file_is_compiled_in(called):
    assert [called(), called()] == [(2, False), (2, True)]
    assert called(factor=3) == (3, False)
    assert called(factor=3, shift=1) == (4, False)


@pytest.mark.parametrize(("files", "damage"), [("*.nbi", b""), ("*.nbi", b"?"), ("*.nbc", b"")])
def test_a_damaged_cache_is_rebuilt(called, tmp_path, files, damage):
    called()
    for path in tmp_path.rglob(files):
        path.write_bytes(damage)
    assert [called(), called()] == [(2, False), (2, True)]


def test_a_write_that_fails_after_the_index_leaves_no_stale_kernel(called, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    called()
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._save_data", full)
    assert [called(factor=3), called(factor=3)] == [(3, False)] * 2
