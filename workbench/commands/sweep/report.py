"""What `sweep` prints: how it ended, or what a dry run would do. page.py has its page."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from leadshift.common.errors import ComputationError
from leadshift.common.messages import say_written
from leadshift.common.words import count_of
from leadshift.jobs.graph import duration_text, jobs_text
from leadshift.sensitivity.effects import value_text
from leadshift.workbench.pages.blocks import ReportSection, ReportTable
from leadshift.workbench.storage.folders import read_summary
from leadshift.workbench.sweeps.finished import Sweep
from leadshift.workbench.sweeps.stages import STAGES, UNSPLIT

type Outcome = Sweep | dict[str, Any]  # a dry run's is plain data

_MOST_LISTED = 100


def to_json(result: Outcome) -> dict[str, Any]:
    if not isinstance(result, Sweep):
        return result
    counts = {"finished": len(result.finished), "failed": len(result.failed)}
    return counts | read_summary(result.folder)


def sections(result: Outcome) -> list[ReportSection]:
    if not isinstance(result, Sweep):
        return _planned(result)
    count = f"{len(result.finished):,} of {len(result.cases):,} cases finished."
    return [ReportSection("", [count, *result.findings])]


def conclude(result: Outcome, output: Path | None) -> None:
    if isinstance(result, Sweep):
        say_written(output)
        if result.failed:
            raise ComputationError(
                f"{count_of(len(result.failed), 'case')} failed. Repeat the command to try again."
            )


def _state(case: Mapping[str, Any]) -> str:
    if case["impossible"]:
        return "impossible"
    return "finished" if case["finished"] else ", ".join(case["runs"]) or "shared"


def _planned(plan: Mapping[str, Any]) -> list[ReportSection]:
    header = ["Case", "Runs", "Time", "Memory (MB)", "Disk (MB)", "Parameters"]
    rows = [
        [
            case["name"],
            _state(case),
            duration_text(case["time_s"]),
            str(case["memory_mb"]),
            f"{case['disk_mb']:.0f}",
            " ".join(f"{key}={value_text(value)}" for key, value in case["parameters"].items()),
        ]
        for case in plan["cases"]
    ]
    more = f"The first {_MOST_LISTED} cases; --json has all." * (len(rows) > _MOST_LISTED)
    cores = plan["cores"] or 1
    here = f", or {duration_text(plan['time_s'])} on {cores} here" if cores > 1 else ""
    stages = [stage for stage in (*STAGES, *UNSPLIT) if stage.name in plan["jobs"]]
    work = f"{len(rows):,} cases. To run: {jobs_text(stages, Counter(plan['jobs']))}."
    cost = (
        f"Estimated: {duration_text(plan['core_time_s'])} on one core{here}; "
        f"{plan['memory_mb']:,} MB of memory for the largest job; {plan['disk_mb']:,} MB of disk."
    )
    return [ReportSection("", [ReportTable(header, rows[:_MOST_LISTED], more), work, cost])]
