"""Comparing the visits of a table, through the engine that runs sweeps."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from leadshift.acquisition.io.signal_tables import TableOptions
from leadshift.acquisition.io.visit_tables import VisitRow, read_visits
from leadshift.common.cache import code_version
from leadshift.common.errors import InputError
from leadshift.common.messages import say, warn
from leadshift.common.words import count_of
from leadshift.geometry.electrodes import CHEST
from leadshift.jobs.engine import Work, require_safe_paths
from leadshift.jobs.graph import JobGraph
from leadshift.jobs.store import SweepFolder, clear_scratch, holding
from leadshift.sensitivity.serial.leftover import MEASURES
from leadshift.sensitivity.serial.spread import LEAST_PATIENTS, MoveSpread, move_spread
from leadshift.workbench.config.load import dotted
from leadshift.workbench.storage.outputs import guard_output, output_folder, require_ours
from leadshift.workbench.sweeps.design import sweep_resources
from leadshift.workbench.sweeps.venues import (
    failure_of,
    open_venue,
    require_scheduler,
    run_with_progress,
)

from . import COMMAND
from .batches import RESULT, STAGE, Batch, batches

_JOBS = "jobs"
_OF_A_VISIT = (
    *("sex", "sampling_hz", "rate_per_min", "qrs_ms", "qt_ms", "leads", "swap", "measured"),
    *("notes", "error"),
)
_OF_A_MOVE = "up_mm", "left_mm", "up_sd_mm", "left_sd_mm", "source"
_PAIR_COLUMNS = (
    *("patient", "first", "second", "first_date", "second_date", "verdict", "unexplained_score"),
    *("plain_score", "explained_share", "moved", "first_swap", "second_swap"),
    *(f"{name}_{part}" for name in CHEST for part in _OF_A_MOVE),
    *(f"left_{name}" for name in MEASURES),
    *("readings", "notes", "error"),
)


@dataclass(frozen=True, eq=False)
class SerialCohort:
    """`spread` is of the pairs that are same or placement; None if too few patients have one."""

    name: str
    visits: pd.DataFrame
    pairs: pd.DataFrame
    spread: MoveSpread | None
    notes: tuple[str, ...]


def compare_cohort(
    table: Path,
    output: Path | str | None,
    stated: TableOptions,
    cores: int | None,
    profile: Path | str | None,
    settings: Mapping[str, Any],
) -> SerialCohort:
    from . import cohort_report

    try:
        patients = read_visits(table)
    except InputError as error:
        raise InputError(f"{error} To compare two ECGs, give both.") from None
    if output is None:
        raise InputError("Give -o DIR for the cohort's results.")
    if all(len(rows) == 1 for rows in patients.values()):
        raise InputError(f"No patient in {table} has two visits. Give each visit a row of its own.")
    output, venue = Path(output), open_venue(cores, profile)
    resources = sweep_resources(dotted(settings)).model_dump(exclude={"ranks"})
    layout = SweepFolder((output / _JOBS).resolve())
    guard_output(output, table)
    require_ours(output, COMMAND)
    require_safe_paths(venue, layout)
    require_scheduler(profile)

    groups, graph = dict(batches(patients, stated)), JobGraph[Batch]([STAGE], code_version(), 1)
    for name, batch in groups.items():
        graph.add(name, {}, batch)
    if not (output.exists() and any(output.iterdir())):
        # Marked as ours from the start, so that a stopped cohort can go on.
        with output_folder(output, COMMAND):
            layout.root.mkdir()
    with holding(layout) as lock:
        clear_scratch(layout)
        if waiting := [case for case in graph.cases if not layout.has(case.last.name)]:
            count = sum(len(groups[case.name]["patients"]) for case in waiting)
            jobs = count_of(len(waiting), "group")
            say(f"{count:,} of {len(patients):,} patients to compare, in {jobs}")
            work = Work(graph, lambda job: groups[job.case], **resources)
            run_with_progress(work, waiting, [case.last for case in waiting], layout, venue, lock)
        results: dict[str, Any] = {}
        for case in graph.cases:
            if layout.has(case.last.name):
                results |= json.loads((layout.result(case.last.name) / RESULT).read_bytes())
            else:
                failed = {"error": "{} See {}.".format(*failure_of(case, layout))}
                for name, own in groups[case.name]["patients"].items():
                    results[name] = {
                        "visits": [failed] * len(own),
                        "pairs": [failed] * (len(own) - 1),
                    }
        cohort = _gathered(table, patients, results)
        with output_folder(output, COMMAND) as folder:
            cohort_report.write(folder, cohort)
    warn(*cohort.notes)
    return cohort


def _gathered(
    table: Path, patients: Mapping[str, Sequence[VisitRow]], results: Mapping[str, Any]
) -> SerialCohort:
    def named(row: VisitRow) -> str:
        folder = table.absolute().parent
        return str(
            row.ecg.relative_to(folder)
            if row.ecg and row.ecg.is_relative_to(folder)
            else row.ecg or ""
        )

    visits, pairs, explained = [], [], []
    for patient, rows in patients.items():
        own = results[patient]
        for number, (row, found) in enumerate(zip(rows, own["visits"], strict=True), 1):
            start = {"patient": patient, "visit": number, "date": row.date, "ecg": named(row)}
            visits.append(start | {key: found.get(key) for key in _OF_A_VISIT})
        for (first, second), found in zip(pairwise(rows), own["pairs"], strict=True):
            start = {"patient": patient, "first": named(first), "second": named(second)}
            pairs.append(
                start | {"first_date": first.date, "second_date": second.date} | _row(found)
            )
            if found.get("verdict") in ("same", "placement"):
                moves = [[found["electrodes"][n][way] for way in _OF_A_MOVE[:2]] for n in CHEST]
                explained.append((patient, np.ravel(moves), found["covariance"]))
    spread = None
    if explained:
        owners, means, covariances = zip(*explained, strict=True)
        spread = move_spread(owners, np.array(means), np.array(covariances))
    notes = []
    if failed := [pair for pair in pairs if pair.get("error")]:
        notes.append(
            f"{len(failed):,} of the {len(pairs):,} pairs failed, and count as undecided. The "
            f"first is of patient {failed[0]['patient']}: {failed[0]['error']}"
        )
    if alone := sum(len(rows) == 1 for rows in patients.values()):
        notes.append(f"There is no pair for {count_of(alone, 'patient')} with only one visit.")
    if not spread:
        notes.append(
            f"No spread of the moves is given: that needs {LEAST_PATIENTS} patients with a pair "
            "that is same or placement."
        )
    frames = pd.DataFrame(visits), pd.DataFrame(pairs, columns=list(_PAIR_COLUMNS))
    return SerialCohort(table.name, *frames, spread, tuple(notes))


def _row(pair: Mapping[str, Any]) -> dict[str, Any]:
    if "error" in pair:
        return {"verdict": "undecided", **pair}
    moves = pair["electrodes"]
    return {
        **{
            key: pair[key]
            for key in ("verdict", "unexplained_score", "plain_score", "explained_share")
        },
        "moved": " ".join(name for name, move in moves.items() if move["moved"]),
        **{f"{which}_swap": pair["cables"][which] for which in ("first", "second")},
        **{f"{name}_{part}": move[part] for name, move in moves.items() for part in _OF_A_MOVE},
        **{f"left_{name}": one["value"] for name, one in pair["leftover"].items()},
        "readings": " ".join(
            dict.fromkeys(
                one["key"] for one in pair["readings"] or () if one["first"] != one["second"]
            )
        ),
        "notes": " ".join([*(f"{reason}." for reason in pair["doubts"]), *pair["notes"]]),
    }
