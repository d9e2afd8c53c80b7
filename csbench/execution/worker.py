"""The worker process: `python -m csbench.execution.worker STATE THREADS [PLUGIN...]`.

It reads pickled trials from standard input and writes pickled records to standard output. Both
pipes lead only to the supervisor that started it.
"""

import faulthandler
import os
import pickle
import sys
import warnings
from pathlib import Path
from typing import Any


def main(board_path: str, threads: str, *plugins: str) -> None:
    # Whatever solvers print or read, from Python or from C, must miss the pipes.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    faulthandler.enable(all_threads=False)

    import threadpoolctl

    from csbench.execution.compilation import exclude_compilation
    from csbench.execution.machine import describe_machine
    from csbench.execution.shared_state import SharedState
    from csbench.execution.trial import WorkerState
    from csbench.registry import registry

    def reply(message: Any) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    with warnings.catch_warnings(action="ignore"):  # the command has shown them already
        for plugin in plugins:
            registry().load_file(plugin)
        registry()
    threadpoolctl.threadpool_limits(int(threads))
    with Path(board_path).open("r+b") as file:
        state = SharedState.on(file)
    exclude_compilation(state)
    worker = WorkerState(state)
    reply(describe_machine())
    while requests.peek(1):
        trial, warm_up = pickle.load(requests)
        reply(worker.run(trial, warm_up=warm_up))


if __name__ == "__main__":
    main(*sys.argv[1:])
