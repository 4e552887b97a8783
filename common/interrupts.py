"""Keeping Ctrl-C and SIGTERM in Python's hands, so that stopped work is cleared away.

PETSc, Gmsh and Mmg put in handlers of their own, which end the process on the spot.
"""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_STOPS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def stops_as_interrupts() -> Iterator[list[int]]:
    """Raise KeyboardInterrupt at each stop, whatever its handler. The list gains each that comes.

    A stop goes to any thread that does not block it, so enter this before a library starts one.
    Child processes inherit the block: they must lift it, or be killed.
    """
    stops: list[int] = []
    answered = 0
    main = threading.get_ident()
    bell = signal.SIGVTALRM  # those libraries leave it alone, and no scheduler sends it
    # A shell's background job ignores Ctrl-C.
    heeded = [number for number in _STOPS if signal.getsignal(number) != signal.SIG_IGN]

    def listen() -> None:
        while heeded:
            stops.append(signal.sigwait(heeded))
            threading.Thread(target=wake, daemon=True).start()

    def wake() -> None:
        while answered < len(stops):  # a signal that comes just before a wait does not end it
            signal.pthread_kill(main, bell)
            time.sleep(0.05)

    def interrupt(_number: int, _frame: object) -> None:
        nonlocal answered
        if answered < len(stops):
            answered = len(stops)
            raise KeyboardInterrupt

    signal.signal(bell, interrupt)
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
    try:
        threading.Thread(target=listen, daemon=True).start()
        yield stops
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def handlers_restored() -> Iterator[None]:
    """Around a call to one of those libraries, so that a script's Ctrl-C still works after it."""
    try:
        yield
    finally:
        if threading.current_thread() is threading.main_thread():
            for number in _STOPS:
                if (handler := signal.getsignal(number)) is not None:
                    signal.signal(number, handler)
