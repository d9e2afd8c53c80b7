"""One way to solve a problem."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Route(NamedTuple):
    """A solver with its options. `name` is what `details["route"]` shows, unless the solver says.

    A `self_checking` solver claims `optimal` only with a proof, so `auto` need not check it.
    Once a `last` route has given a point, no other is tried, as none could do better.
    """

    solver: str
    options: Mapping[str, Any] = {}
    name: str = ""
    self_checking: bool = False
    last: bool = False
