"""Running a sweep, or what is left of it."""

import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from leadshift.common.errors import LeadshiftError
from leadshift.common.exchange import restore, scratch_in
from leadshift.common.messages import say, warn
from leadshift.common.words import count_of
from leadshift.jobs.engine import Venue, require_safe_paths
from leadshift.jobs.graph import Case, Job, jobs_text
from leadshift.jobs.store import (
    SweepFolder,
    clear_scratch,
    holding,
    holds,
    publish,
    replace_result,
    require_sweep_folder,
)
from leadshift.workbench.sweeps.analysis import analyse_sweep, write_analysis
from leadshift.workbench.sweeps.finished import Sweep, open_sweep
from leadshift.workbench.sweeps.impossible import impossible_cases
from leadshift.workbench.sweeps.outcomes import Row, read_outcomes, write_results
from leadshift.workbench.sweeps.plan import Plan, plan_sweep
from leadshift.workbench.sweeps.record import RECORDS, design_table, write_record
from leadshift.workbench.sweeps.venues import (
    failure_of,
    open_venue,
    require_scheduler,
    run_with_progress,
)

_MOST_READ_IN_A_DRY_RUN = 8  # bodies, each of which can take seconds
# What describes all cases together, and so is out of date once one changes.
_OF_THE_WHOLE = (
    "summary.json",
    "results.csv",
    "indices.csv",
    "zones.csv",
    "changes.csv",
    "states.csv",
    "report.html",
    "maps.vtp",
    "figures/maps.png",
    "figures/centiles.png",
    "figures/zones.png",
    "figures/changes.png",
    "figures/effects-?.png",
    "figures/outcomes-?.png",
    "figures/sex-and-build.png",
)


def run_sweep(
    config: Path | str,
    output: Path | str,
    settings: Mapping[str, Any] | None = None,
    *,
    cores: int | None = None,
    profile: Path | str | None = None,
    design: Path | str | None = None,
) -> Sweep:
    """Run the cases that `output` lacks. Those that fail are in the result's `failed`.

    `settings` are by dotted key, and may be the sweep's own, as "sweep.samples.count". `profile`
    is "slurm", "pbs" or a Snakemake profile's folder; without it, `cores` of this machine are used.
    """
    layout, venue = SweepFolder(Path(output).resolve()), open_venue(cores, profile)
    require_sweep_folder(layout.root)
    require_safe_paths(venue, layout)
    require_scheduler(profile)
    plan = plan_sweep(config, settings, None if venue.profile else venue.cores, design)
    warn(*plan.design.notes)  # now, while the sweep can still be stopped
    restore(layout.root)
    impossible = _impossible(plan, plan.graph.to_do(layout))
    with holding(layout) as lock:
        clear_scratch(layout)
        # Now, since the user may edit the config while the sweep runs.
        asked = {"config": config, "design": design, "settings": settings, "profile": profile}
        write_record(layout.engine.parent, plan, asked)
        possible = [case for case in plan.cases if case.name not in impossible]
        if waiting := [case for case in possible if not _source(case, layout)]:
            _run(plan, waiting, layout, venue, lock)
        _conclude(plan, layout, Path(config).stem, impossible)
        return open_sweep(output)


def _source(case: Case, layout: SweepFolder) -> Path | None:
    """The folder that has the case's finished files: its own, or else one in the store."""
    folders = layout.case(case.name), layout.result(case.last.name)
    return next((folder for folder in folders if holds(folder, case.last.name)), None)


def _impossible(plan: Plan, jobs: Sequence[Job], most_read: int | None = None) -> dict[str, str]:
    """Of the cases that have no mesh yet."""
    missing = {job.name for job in jobs}
    unmeshed = [case for case in plan.cases if {case.jobs[0].name, case.last.name} <= missing]
    return impossible_cases(plan, unmeshed, most_read) if unmeshed else {}


def _conclude(plan: Plan, layout: SweepFolder, title: str, impossible: Mapping[str, str]) -> None:
    """Write this plan's result beside the earlier one, and then put it in that one's place."""
    with scratch_in(layout.root) as scratch:
        stale, rows = set(layout.root.glob("cases/*")), []
        for case in plan.cases:
            folder = _source(case, layout)
            if folder == layout.case(case.name):
                stale.discard(folder)
            elif folder:
                publish(folder, SweepFolder(scratch).case(case.name))
            rows.append(_row(case, layout, folder, impossible.get(case.name)))
        analysis = analyse_sweep(plan.design, rows)
        write_analysis(scratch, analysis)
        for name in RECORDS:
            shutil.copyfile(layout.engine.parent / name, scratch / name)
        summary = {
            "code_version": plan.graph.version,
            "design": design_table(plan.design.table),
            "design_notes": plan.design.notes,
            "findings": analysis.findings,
        }
        notes = write_results(scratch, rows, summary, [*plan.design.notes, *analysis.notes])
        if plan.design.table.report:
            from .page import write_sweep_report

            say("Drawing the sweep's report")
            try:
                write_sweep_report(scratch, rows, analysis, title, notes)
            except LeadshiftError as error:  # which must not cost the results
                warn(f"The sweep's report could not be drawn: {error}")
        outdated = [file for pattern in _OF_THE_WHOLE for file in layout.root.glob(pattern)]
        replace_result(layout, stale, outdated)


def _run(
    plan: Plan, waiting: Sequence[Case], layout: SweepFolder, venue: Venue, lock: IO[str]
) -> None:
    needed = {job.name for case in waiting for job in case.jobs}
    jobs = [job for job in plan.graph.to_do(layout) if job.name in needed]
    where = (
        f"through {venue.profile.name}" if venue.profile else f"on {count_of(venue.cores, 'core')}"
    )
    work = jobs_text(plan.graph.stages, Counter(job.stage.name for job in jobs))
    say(f"{len(waiting):,} of {len(plan.cases):,} cases to run {where}: {work}")
    if plan.graph.ranks < plan.design.table.resources.ranks:
        warn(f"Each beat gets {count_of(plan.graph.ranks, 'rank')}, as there are no more cores.")
    run_with_progress(plan.work, waiting, jobs, layout, venue, lock)


def _row(case: Case, layout: SweepFolder, folder: Path | None, refusal: str | None) -> Row:
    """`folder` has the case's files, or is None if it failed. With a `refusal` it was not run."""
    if refusal:
        return Row(case.name, case.parameters, f"Its anatomy is impossible. {refusal}", None, {})
    if folder:
        return Row(case.name, case.parameters, None, None, *read_outcomes(folder), folder)
    reason, log = failure_of(case, layout)
    return Row(case.name, case.parameters, reason, str(log.relative_to(layout.root)), {})


def preview(
    config: Path | str,
    output: Path | None,
    settings: Mapping[str, Any],
    cores: int | None,
    profile: Path | str | None,
    design: Path | str | None = None,
) -> dict[str, Any]:
    """Plain data. A shared job counts for the first case that needs it."""
    venue, layout = open_venue(cores, profile), SweepFolder(output) if output else None
    if output:
        require_sweep_folder(output)
    plan = plan_sweep(config, settings, None if venue.profile else venue.cores, design)
    warn(*plan.design.notes)
    jobs = plan.graph.to_do(layout)
    impossible = _impossible(plan, jobs, _MOST_READ_IN_A_DRY_RUN)
    missing, counted, cases = {job.name for job in jobs}, set[str](), list[dict[str, Any]]()
    for case in plan.cases:
        needed = () if case.name in impossible else case.jobs
        own = [job for job in needed if job.name in missing and job.name not in counted]
        own = own if case.last.name in missing else []
        counted |= {job.name for job in own}
        cases.append(
            {
                "name": case.name,
                "parameters": case.parameters,
                "finished": case.last.name not in missing,
                "impossible": impossible.get(case.name),
                "runs": [job.stage.name for job in own],
                "time_s": round(sum(job.cost.seconds for job in own)),
                "memory_mb": round(max((job.cost.memory_mb for job in own), default=0)),
                "disk_mb": round(sum(job.cost.disk_mb for job in own), 1),
            }
        )
    jobs = [job for job in jobs if job.name in counted]
    core_s = sum(job.cost.seconds * job.ranks for job in jobs)
    longest_s = max(case["time_s"] for case in cases)
    return {
        "cases": cases,
        "jobs": {
            stage.name: sum(job.stage is stage for job in jobs) for stage in plan.graph.stages
        },
        "ranks": plan.graph.ranks,
        "cores": None if venue.profile else venue.cores,
        "core_time_s": round(core_s),
        "time_s": None if venue.profile else round(max(core_s / venue.cores, longest_s)),
        "memory_mb": max(case["memory_mb"] for case in cases),
        "disk_mb": round(sum(job.cost.disk_mb for job in jobs)),
        "notes": list(plan.design.notes),
    }
