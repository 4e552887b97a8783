"""A second process, for work that may end a process or that can use another core.

`multiprocessing` does not serve here. A fork is unsafe once MPI or OpenMP has started, and its
other ways to start run the user's script again unless that has a `__main__` guard.
"""

import importlib
import io
import os
import pickle
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import Any, Self

from .allocation import collect_garbage_seldom

_PATIENCE_S = 180


class Worker:
    """Does tasks in turn, in a process that starts with the first and ends with the `with` block.

    A task is pickled, and must write no file, since it may be killed at any moment. An object that
    several tasks share is sent only once: it keeps what it has cached in the process, and must not
    be changed here. Nothing that is sent touches a disk, since it may be a patient's body.
    """

    def __init__(self) -> None:
        self._outbox = io.BytesIO()
        self._pickler = pickle.Pickler(self._outbox, pickle.HIGHEST_PROTOCOL)
        self._ours, self._theirs = socket.socketpair()
        self._answers = self._ours.makefile("rb")
        self._process: subprocess.Popen | None = None
        # PETSc's handler would end this process for writing to one that has died.
        self._courier = ThreadPoolExecutor(
            1, initializer=lambda: signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
        self._theirs.close()
        self._courier.shutdown(cancel_futures=True)
        self._answers.close()
        self._ours.close()

    def start[T](
        self, task: Callable[[], T], fallback: Callable[[], T] | None = None
    ) -> Callable[[], T]:
        """Return at once, with a function that waits for the task's result.

        If the task raises, or the process dies or hangs, that function calls `fallback` here. By
        default this is the task itself, so that an error reaches the caller with its traceback.
        """
        process = self._process = self._process or self._launch()
        self._pickler.dump(task)
        answer = self._courier.submit(self._exchange, self._outbox.getvalue())
        self._outbox.seek(0)
        self._outbox.truncate()

        @cache
        def result() -> T:
            try:
                results = answer.result(_PATIENCE_S)
            except (OSError, EOFError, pickle.UnpicklingError):  # a timeout is an OSError
                process.kill()
                results = []
            return results[0] if results else (fallback or task)()

        return result

    def preload(self, module: str) -> None:
        """Have the process import what later tasks need, while the caller prepares those."""
        self.start(partial(_import, module))

    def _launch(self) -> subprocess.Popen:
        quiet, end = subprocess.DEVNULL, self._theirs.fileno()
        # It finds the modules that this process does. BLAS's idle threads would spin on its core.
        settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(end)],
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
            pass_fds=[end],
            env=os.environ | settings,
        )
        self._theirs.close()
        return process

    def _exchange(self, task: bytes) -> list[Any]:
        self._ours.sendall(task)
        return pickle.load(self._answers)


def _import(module: str) -> None:
    importlib.import_module(module)


def _serve(channel: socket.socket) -> None:
    """Answer each task with a list of its result, or an empty one, until the caller has gone."""
    tasks = pickle.Unpickler(channel.makefile("rb"))
    while True:
        task = tasks.load()
        try:
            answer = pickle.dumps([task()])
        except Exception:
            answer = pickle.dumps([])
        channel.sendall(answer)


if __name__ == "__main__":
    collect_garbage_seldom()
    _serve(socket.socket(fileno=int(sys.argv[1])))
