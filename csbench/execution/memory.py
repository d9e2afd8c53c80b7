"""The most resident memory that a stretch of code adds, native allocations included."""

import ctypes
import mmap
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import TracebackType

import psutil

_SAMPLE_SECONDS = 0.002
# Trimming costs as much as a tiny trial, so a run of those shares one until the heap has grown.
_TRIM_SECONDS = 0.01
_UNSEEN_BYTES = 2**16


def _trimmer() -> Callable[[int], object]:
    with suppress(OSError, AttributeError, TypeError):
        return ctypes.CDLL(None).malloc_trim
    return lambda _: None


_trim = _trimmer()
_last_trim = (0.0, 0)


class PeakMemory:
    """Reads the kernel's high-water mark on Linux, and samples from a thread elsewhere."""

    def __init__(self) -> None:
        self._sampler: threading.Thread | None = None
        self.added = 0

    def __enter__(self) -> "PeakMemory":
        try:
            self.baseline = _trimmed_resident()
            os.write(_opened("clear_refs", os.O_WRONLY, os.getpid()), b"5")
            self._faults = _page_faults()
        except (OSError, ValueError):
            self._done = threading.Event()
            self.baseline = _resident()
            self._sampler = threading.Thread(target=self._sample, daemon=True)
            self._sampler.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._sampler is None:
            # Memory becomes resident only through a fault, and counting those is much cheaper.
            if not self._faults or _page_faults() != self._faults:
                self.added = max(_high_water_mark() - self.baseline, 0)
        else:
            self._done.set()
            self._sampler.join()

    def _sample(self) -> None:
        finished = False
        while not finished:
            finished = self._done.wait(_SAMPLE_SECONDS)
            self.added = max(self.added, _resident() - self.baseline)


def resident_with_children(process: psutil.Process) -> int:
    total = 0
    with suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            total += member.memory_info().rss
    return total


def _resident() -> int:
    return psutil.Process().memory_info().rss


def _trimmed_resident() -> int:
    """Resident bytes, less the freed heap that the code to be measured would reuse unseen."""
    global _last_trim
    when, then = _last_trim
    if time.monotonic() - when < _TRIM_SECONDS and (resident := _statm()) - then < _UNSEEN_BYTES:
        return resident
    _trim(0)
    _last_trim = time.monotonic(), _statm()
    return _last_trim[1]


def _page_faults() -> int:
    """So far, in all threads. A sandbox that does not count them gives 0."""
    import resource

    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_minflt + usage.ru_majflt


def _statm() -> int:
    file = _opened("statm", os.O_RDONLY, os.getpid())  # first, as Windows has no pread
    pages = os.pread(file, 256, 0).split()[1]
    return int(pages) * mmap.PAGESIZE


def _high_water_mark() -> int:
    text = os.pread(_opened("status", os.O_RDONLY, os.getpid()), 2**14, 0)
    return 1024 * int(text.partition(b"VmHWM:")[2].partition(b"kB")[0])


@cache
def _opened(name: str, mode: int, pid: int) -> int:
    """A file about this process, kept open as opening costs more than reading. A fork reopens."""
    return os.open(f"/proc/self/{name}", mode)
