"""Running a sweep, or what is left of it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from leadshift.workbench import messages
from leadshift.workbench.messages import say, warn

from .costs import jobs_text
from .digests import code_version
from .engine import Venue, choose_venue, require_cluster, run_jobs
from .finished import Sweep, open_sweep
from .outcomes import Row, read_measures, write_results
from .plan import Case, Plan, plan_sweep
from .progress import Tracker
from .store import (
    SweepFolder,
    clear_scratch,
    holding,
    holds,
    publish,
    require_sweep_folder,
    withdraw,
)

# What describes all cases together, and so is out of date once one changes.
_OF_THE_WHOLE = (
    "summary.json",
    "results.csv",
    "report.html",
    "maps.vtp",
    "figures/maps.png",
    "figures/outcomes-?.png",
)


def run_sweep(
    config: Path | str,
    output: Path | str,
    settings: Mapping[str, Any] | None = None,
    *,
    cores: int | None = None,
    profile: Path | str | None = None,
) -> Sweep:
    """Run the cases that `output` lacks. Those that fail are in the result's `failed`.

    `settings` are by dotted key, and may be the sweep's own, as "sweep.samples.count". `profile`
    is "slurm", "pbs" or a Snakemake profile's folder; without it, `cores` of this machine are used.
    """
    layout, venue = SweepFolder(Path(output).resolve()), choose_venue(cores, profile)
    require_sweep_folder(layout.root)
    require_cluster(venue, layout)
    plan = plan_sweep(config, settings, None if venue.profile else venue.cores)
    with holding(layout) as lock:
        for pattern in _OF_THE_WHOLE:
            for file in layout.root.glob(pattern):
                file.unlink()
        clear_scratch(layout)
        if waiting := _settle(plan, layout):
            _run(plan, waiting, layout, venue, lock)
        unfinished = set(_settle(plan, layout))
        rows = [_row(case, layout, case in unfinished) for case in plan.cases]
        write_results(layout, rows, plan.version)
        if plan.design.table.report:
            from .report import write_sweep_report

            say("Drawing the sweep's report")
            write_sweep_report(layout, rows, Path(config).stem)
        return open_sweep(output)


def _settle(plan: Plan, layout: SweepFolder) -> list[Case]:
    """Make cases/ hold what is finished of this plan and nothing else. Return the other cases."""
    names, waiting = {case.name for case in plan.cases}, []
    for folder in (layout.root / "cases").iterdir():
        if folder.name not in names:
            withdraw(folder)
    for case in plan.cases:
        folder, job = layout.case(case.name), case.last.name
        if holds(folder, job):
            continue
        if layout.has(job):
            publish(layout.result(job), folder)
        else:
            withdraw(folder)
            waiting.append(case)
    return waiting


def _run(
    plan: Plan, waiting: Sequence[Case], layout: SweepFolder, venue: Venue, lock: IO[str]
) -> None:
    jobs = plan.to_do(layout)
    where = f"through {venue.profile.name}" if venue.profile else f"on {venue.cores} core(s)"
    work = jobs_text(Counter(job.stage for job in jobs))
    say(f"{len(waiting):,} of {len(plan.cases):,} cases to run {where}: {work}")
    if plan.ranks < plan.design.table.resources.ranks:
        warn(f"Each beat gets {plan.ranks} rank(s), as there are no more cores.")
    with messages.progress("Sweep") as progress:
        run_jobs(plan, jobs, layout, venue, lock, Tracker(layout, waiting, jobs, progress))
    if code_version() != plan.version:
        warn("leadshift changed while the sweep ran. Repeating it redoes all cases.")


def _row(case: Case, layout: SweepFolder, failed: bool) -> Row:
    if not failed:
        return Row(case.name, case.parameters, None, None, read_measures(layout.case(case.name)))
    culprits = [job for job in case.jobs if layout.failure(job.name).exists()]
    if culprits:
        job = culprits[0]
        cause = layout.failure(job.name).read_text(errors="replace") or "The disk is full."
        reason, log = f"The {job.stage} failed. {cause}", layout.log(job.name)
    else:
        reason = (
            "Its job was refused, or was ended from outside: by a limit of time or memory, or a "
            "full disk."
        )
        log = layout.log("snakemake")
    return Row(case.name, case.parameters, reason, str(log.relative_to(layout.root)), {})
