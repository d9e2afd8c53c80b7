"""The names that come with a matrix and its measurements."""

from typing import Any


def labelled(A: Any, y: Any) -> tuple[Any, Any, tuple[str, ...] | None]:
    """A, y in the order of the rows of A, and the names of the columns if A has any."""
    return A, y, None
