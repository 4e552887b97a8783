"""Saying what is queued and what runs, so that a sweep never waits in silence."""

import json
import time
from collections import Counter
from collections.abc import Collection, Iterable

from leadshift.workbench.messages import say

from .costs import duration_text, jobs_text
from .store import SweepFolder

_SOONEST_S, _LATEST_S = 10, 300  # between two lines: after a change, and without one


class Activity:
    """Call it now and then, with the jobs that have not ended."""

    def __init__(self, layout: SweepFolder) -> None:
        self._layout, self._line = layout, ""
        self._said = self._changed = time.monotonic()

    def __call__(self, left: Collection[str]) -> None:
        now = time.monotonic()
        if not left or now - self._said < _SOONEST_S:
            return
        line = activity_text(self._layout, left)
        if line != self._line:
            say(line)
            self._line, self._said, self._changed = line, now, now
        elif now - self._said >= _LATEST_S:
            say(f"{line} No change for {duration_text(now - self._changed)}.")
            self._said = now


def read_queue(layout: SweepFolder) -> tuple[dict[str, str], str | None]:
    """The jobs that a cluster holds, each with its reason to wait; and any trouble in asking."""
    try:
        queue = json.loads(layout.queue.read_bytes())
    except OSError:
        return {}, None
    return queue["jobs"], queue["trouble"]


def activity_text(layout: SweepFolder, left: Collection[str]) -> str:
    held, trouble = read_queue(layout)
    running = {mark.name for mark in layout.engine.glob("started/*") if mark.name in left}
    queued = {job: why for job, why in held.items() if job in left and job not in running}
    line = f"Running: {_counted(running)}."
    if queued:
        reasons = ", ".join(sorted(set(queued.values()) - {""}))
        line += f" Queued: {_counted(queued)}{f' ({reasons})' if reasons else ''}."
    if later := len(left) - len(running) - len(queued):
        line += f" Not started: {later:,}."
    return f"{line} {trouble.rstrip('.')}." if trouble else line


def _counted(jobs: Iterable[str]) -> str:
    return jobs_text(Counter(job.partition("-")[0] for job in jobs), zeros=False) or "none"
