"""Progress and warnings."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

_messages = Console(markup=False, highlight=False, emoji=False, stderr=True)


def say(message: str) -> None:
    """Tell the user about the work, leaving stdout to the result."""
    _messages.print(message, soft_wrap=True)


def to_json(result: Any) -> str:
    """Strict JSON: NumPy values become plain ones, and NaN or infinity becomes null."""
    text = json.dumps(result, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))
    return json.dumps(json.loads(text, parse_constant=lambda _: None), indent=2)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the share done, 0 to 1. A log gets a line per tenth."""
    if _messages.is_terminal:
        columns = BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
        with Progress(TextColumn(label, markup=False), *columns, console=_messages) as bar:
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
