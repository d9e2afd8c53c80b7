"""The time that a solver has left, and the work that it has done."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from csbench import Status
from csbench.toolkit.options import Deadline, TimeLimit, seconds_in

# The share of the time limit that is used. The rest covers work after the last check.
_USABLE = 0.98


class Interrupted(Exception):
    """A linear program that ended without an optimum."""

    def __init__(self, status: Status, message: str = "") -> None:
        super().__init__(message)
        self.status = status


class Budget(Deadline):
    def __init__(self, time_limit: TimeLimit) -> None:
        super().__init__(_USABLE * seconds_in(time_limit))
        self.subproblems = 0
        self.pivots = 0
        self.interruptions: list[Interrupted] = []

    def check(self) -> None:
        if self.left <= 0:
            raise Interrupted(Status.TIME_LIMIT)

    @contextmanager
    def share(self, share: float) -> Iterator[None]:
        """Give a block a share of the time left."""
        whole = self.end
        self.end = min(whole, time.perf_counter() + share * self.left)
        try:
            yield
        finally:
            self.end = whole

    @contextmanager
    def stage(self, share: float = 1.0) -> Iterator[None]:
        """As `share`, but an interruption ends only the block, and is noted."""
        try:
            with self.share(share):
                yield
        except Interrupted as interruption:
            self.interruptions.append(interruption)
