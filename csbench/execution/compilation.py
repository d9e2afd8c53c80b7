"""Keeps imports and compilation off the clock, and out of the time limit."""

import sys
import threading
import time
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


class LoadCounter:
    """`count` grows whenever this process imports a module, or numba compiles or loads a kernel."""

    def __init__(self) -> None:
        self._kernels = 0
        self._listening = False

    @property
    def count(self) -> int:
        if not self._listening and (events := sys.modules.get("numba.core.event")):
            self._listening = True
            methods = {"on_start": self._note, "on_end": self._note}
            # The lock is also held to load a kernel from the cache.
            events.register("numba:compiler_lock", type("Counter", (events.Listener,), methods)())
        return len(sys.modules) + self._kernels

    def _note(self, event: object) -> None:
        self._kernels += 1


def _loading(frame: FrameType | None) -> bool:
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith(_LOADERS):
            return True
        frame = frame.f_back
    return False
