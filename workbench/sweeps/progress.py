"""Following a running sweep: each case appears as it finishes, with the time left."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence

from leadshift.workbench.messages import say

from .activity import Activity
from .costs import duration_text
from .plan import Case, Job
from .store import SweepFolder, publish


class Tracker:
    """Call it now and then. `cases` are those that wait for `jobs`."""

    def __init__(
        self,
        layout: SweepFolder,
        cases: Sequence[Case],
        jobs: Sequence[Job],
        progress: Callable[[float], None],
    ) -> None:
        self._layout, self._progress, self._start = layout, progress, time.monotonic()
        self._left = {job.name: job.cost.seconds for job in jobs}  # as estimated
        self._done_s, self._ended, self._count = 0.0, 0, len(cases)
        self._activity = Activity(layout)
        self._waiting: dict[str, list[Case]] = defaultdict(list)
        for case in cases:
            for job in case.jobs:
                self._waiting[job.name].append(case)

    def __call__(self) -> None:
        # On a network file system, a node's result may show later than its mark.
        for job in filter(self._layout.has, self._news("done")):
            self._done_s += self._left.pop(job)
            for case in self._waiting[job]:
                if job == case.last.name:
                    publish(self._layout.result(job), self._layout.case(case.name))
                    self._announce(case, "finished")
        for job in self._news("failed", "lost"):
            for case in self._waiting[job]:
                names = [own.name for own in case.jobs]
                for name in names[names.index(job) :]:
                    self._left.pop(name, None)
                self._announce(case, "failed")
        self._progress(self._done_s / ((self._done_s + sum(self._left.values())) or 1))
        self._activity(self._left)

    def _news(self, *events: str) -> list[str]:
        marks = (mark for event in events for mark in self._layout.engine.glob(f"{event}/*"))
        return sorted({mark.name for mark in marks if mark.name in self._left})

    def _announce(self, case: Case, status: str) -> None:
        self._ended += 1
        line = f"[{self._ended}/{self._count}] {case.name} {status}"
        if self._done_s and self._left:
            # The estimates only weigh the jobs. The pace is the one seen so far.
            pace = (time.monotonic() - self._start) / self._done_s
            line += f"; about {duration_text(pace * sum(self._left.values()))} left"
        say(line)
