"""What a sweep would do, and take: --dry-run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from leadshift.workbench.reports.pages import ReportSection, ReportTable

from .costs import duration_text, jobs_text
from .engine import choose_venue
from .outcomes import value_text
from .plan import plan_sweep
from .store import STAGES, SweepFolder, require_sweep_folder


def preview(
    config: Path | str,
    output: Path | None,
    settings: Mapping[str, Any],
    cores: int | None,
    profile: Path | str | None,
) -> dict[str, Any]:
    """Plain data. A shared job counts for the first case that needs it."""
    venue, layout = choose_venue(cores, profile), SweepFolder(output) if output else None
    if output:
        require_sweep_folder(output)
    plan = plan_sweep(config, settings, None if venue.profile else venue.cores)
    jobs = plan.to_do(layout)
    missing, counted, cases = {job.name for job in jobs}, set[str](), list[dict[str, Any]]()
    for case in plan.cases:
        own = [job for job in case.jobs if job.name in missing and job.name not in counted]
        own = own if case.last.name in missing else []
        counted |= {job.name for job in own}
        cases.append(
            {
                "name": case.name,
                "parameters": case.parameters,
                "finished": case.last.name not in missing,
                "runs": [job.stage for job in own],
                "time_s": round(sum(job.cost.seconds for job in own)),
                "memory_mb": round(max((job.cost.memory_mb for job in own), default=0)),
                "disk_mb": round(sum(job.cost.disk_mb for job in own), 1),
            }
        )
    core_s = sum(job.cost.seconds * (plan.ranks if job.stage == "beat" else 1) for job in jobs)
    longest_s = max(case["time_s"] for case in cases)
    return {
        "cases": cases,
        "jobs": {stage: sum(job.stage == stage for job in jobs) for stage in STAGES},
        "ranks": plan.ranks,
        "cores": None if venue.profile else venue.cores,
        "core_time_s": round(core_s),
        "time_s": None if venue.profile else round(max(core_s / venue.cores, longest_s)),
        "memory_mb": max(case["memory_mb"] for case in cases),
        "disk_mb": round(sum(job.cost.disk_mb for job in jobs)),
    }


def sections(plan: Mapping[str, Any]) -> list[ReportSection]:
    header = ["Case", "Runs", "Time", "Memory (MB)", "Disk (MB)", "Parameters"]
    rows = [
        [
            case["name"],
            "finished" if case["finished"] else ", ".join(case["runs"]) or "shared",
            duration_text(case["time_s"]),
            str(case["memory_mb"]),
            f"{case['disk_mb']:.0f}",
            " ".join(f"{key}={value_text(value)}" for key, value in case["parameters"].items()),
        ]
        for case in plan["cases"]
    ]
    cores = plan["cores"] or 1
    here = f", or {duration_text(plan['time_s'])} on {cores} here" if cores > 1 else ""
    work = f"{len(rows):,} cases. To run: {jobs_text(plan['jobs'])}."
    cost = (
        f"Estimated: {duration_text(plan['core_time_s'])} on one core{here}; "
        f"{plan['memory_mb']:,} MB of memory for the largest job; {plan['disk_mb']:,} MB of disk."
    )
    return [ReportSection("", [ReportTable(header, rows), work, cost])]
