"""Kills a worker and its children when standard input closes: `python watchdog.py PID STATE`.

The supervisor holds the other end, so this happens however the supervisor ends, SIGKILL included.
A thread in the worker could not do it, as a stuck solver may hold the interpreter lock for ever.
"""

import contextlib
import os
import signal
import subprocess
import sys


def kill_tree(pid: int) -> None:
    """Kill the process, which leads its own group, and all that it started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True, check=False)
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


if __name__ == "__main__":
    sys.stdin.buffer.read()
    kill_tree(int(sys.argv[1]))
    with contextlib.suppress(OSError):
        os.unlink(sys.argv[2])  # noqa: PTH108
