"""One way to solve a problem."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Route(NamedTuple):
    """A solver with its options. `name` is what `details["route"]` shows, unless the solver says.

    A `self_checking` solver claims `optimal` only with a proof, so `auto` need not check it.
    """

    solver: str
    options: Mapping[str, Any] = {}
    name: str = ""
    self_checking: bool = False
