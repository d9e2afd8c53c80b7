"""Every name that a release let programs import is still there."""

from importlib import import_module
from pathlib import Path

import pytest

RELEASED = dict(
    line.split(": ") for line in (Path(__file__).parent / "released.txt").read_text().splitlines()
)


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_module_keeps_its_names(module):
    imported = import_module(module)
    assert [name for name in RELEASED[module].split() if not hasattr(imported, name)] == []


def test_a_moved_name_is_the_same_object():
    from csbench.toolkit.span import Span

    from csbench.toolkit.cholesky import BlockCholesky

    assert Span is BlockCholesky


def test_an_unknown_module_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        import_module("csbench.toolkit.nothing")
