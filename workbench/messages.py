"""Progress and warnings. They go to the logger "leadshift": progress as INFO, notes as WARNING.

They show on stderr until the program that uses leadshift sets up logging of its own.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

logger = logging.getLogger("leadshift")

# Markup is off, so that users' text stays text.
_stderr = Console(markup=False, highlight=False, emoji=False, stderr=True)
_collections: list[list[str]] = []


def say(message: str) -> None:
    """Tell the user how the work is going."""
    logger.info(message)


def warn(*notes: str) -> None:
    """Tell the user what they must know before they rely on a result."""
    for note in notes:
        if not any(note in given for given in _collections):
            logger.warning(note)
        for given in _collections:
            if note not in given:
                given.append(note)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """For a task that calls others: yield the list of warnings so far, and give each only once."""
    _collections.append([])
    try:
        yield _collections[-1]
    finally:
        _collections.pop()


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the share done, 0 to 1. A log gets a line per tenth."""
    if _stderr.is_terminal and _owns_stderr() and logger.isEnabledFor(logging.INFO):
        columns = BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
        with Progress(TextColumn(label, markup=False), *columns, console=_stderr) as bar:
            task = bar.add_task("", total=1)
            yield lambda done: bar.update(task, completed=done)
        return
    tenths = 0

    def log(done: float) -> None:
        nonlocal tenths
        if int(10 * done) > tenths:
            tenths = int(10 * done)
            say(f"{label}: {10 * tenths}%")

    yield log


class _StderrHandler(logging.Handler):
    """Prints through Rich, so that a message appears above a progress bar and not inside it."""

    def emit(self, record: logging.LogRecord) -> None:
        if _owns_stderr():
            prefix = "Note: " if record.levelno >= logging.WARNING else ""
            _stderr.print(prefix + record.getMessage(), soft_wrap=True)


def _owns_stderr() -> bool:
    """False once the root logger has a handler, which would show each message a second time."""
    return not (logger.propagate and logging.root.handlers)


logger.addHandler(_StderrHandler())
if logger.level == logging.NOTSET:
    logger.setLevel(logging.INFO)
