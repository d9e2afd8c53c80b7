"""Keeps imports and compilation off the clock, and out of the time limit."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from csbench.execution.shared_state import SharedState

_LOOK_SECONDS = 0.1
# An import that hangs must still end.
_LONGEST_EXTENSION = 300.0
_LOADERS = ("numba.core", "importlib", "_frozen_importlib")


def exclude_compilation(state: SharedState) -> None:
    """From now on, push the deadline back while the main thread imports or compiles."""
    main = threading.get_ident()

    def watch() -> None:
        while True:
            before = time.monotonic()
            time.sleep(_LOOK_SECONDS)
            now = time.monotonic()
            if now - state.since < _LONGEST_EXTENSION and _loading(sys._current_frames().get(main)):
                state.deadline += now - before

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def noticing_compilation() -> Iterator[list[object]]:
    """Gives a list that is empty afterwards unless the block imported or compiled something."""
    noticed: list[object] = []
    modules = len(sys.modules)
    if events := sys.modules.get("numba.core.event"):
        # The lock is also held to load a kernel from the cache.
        with events.install_timer("numba:compiler_lock", noticed.append):
            yield noticed
    else:
        yield noticed
    if len(sys.modules) > modules:
        noticed.append("import")


def _loading(frame: FrameType | None) -> bool:
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith(_LOADERS):
            return True
        frame = frame.f_back
    return False
