"""The stage of a cohort: one job compares the visits of a few patients.

A pair takes far less time than a job's start, so a job for each would be ten times as slow.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, TypedDict

from leadshift.acquisition.io.signal_tables import TableOptions
from leadshift.acquisition.io.visit_tables import VisitRow
from leadshift.acquisition.quality.flaws import step_of
from leadshift.common.cache import digest, file_digest
from leadshift.common.errors import InputError, LeadshiftError
from leadshift.common.json_text import json_text
from leadshift.common.messages import withholding_warnings
from leadshift.geometry.body import Body
from leadshift.geometry.choices import Sex
from leadshift.jobs.graph import Cost, Stage
from leadshift.sensitivity.serial.comparison import compare_visits
from leadshift.sensitivity.serial.visit import Visit
from leadshift.workbench.storage.folders import RECORD_SUFFIXES

from . import pair_report
from .visits import first_sites, is_assessed, open_visit

RESULT = "compared.json"
_START_S, _VISIT_S, _BODY_S = 4.0, 0.2, 3.0
_MOST_S = 6.0  # of work in one job, unless one patient has more


class VisitFiles(TypedDict):
    """A row of the table as plain data. `digest` is of all the files that it names."""

    ecg: str | None
    body: str | None
    electrodes: str | None
    sex: Sex | None
    digest: str


class Batch(TypedDict):
    """Each patient's visits in order, and what the user stated of tables of signals."""

    patients: dict[str, list[VisitFiles]]
    stated: dict[str, Any]


def batches(
    patients: dict[str, list[VisitRow]], stated: TableOptions
) -> Iterator[tuple[str, Batch]]:
    """They are split by digests of the patients' names, so a new patient changes only one."""
    digests = cache(_digests)  # many rows may name one body
    files = {name: [_files(row, digests) for row in rows] for name, rows in patients.items()}

    def split(names: list[str], code: str) -> Iterator[tuple[str, Batch]]:
        batch = Batch(patients={name: files[name] for name in names}, stated=asdict(stated))
        if len(names) > 1 and _cost(batch, 1).seconds > _START_S + _MOST_S:
            for bit in 0, 1:
                half = [name for name in names if int(digest(name), 16) >> len(code) & 1 == bit]
                yield from split(half, f"{code}{bit}")
        elif names:
            yield f"group-{int(f'1{code}', 2)}", batch

    return split(sorted(files), "")


def _files(row: VisitRow, digests: Callable[[Path], list[str]]) -> VisitFiles:
    paths = row.ecg, row.body, row.electrodes
    ecg, body, electrodes = (str(path) if path else None for path in paths)
    contents = digest([path and digests(path) for path in paths])
    return VisitFiles(ecg=ecg, body=body, electrodes=electrodes, sex=row.sex, digest=contents)


def _digests(path: Path) -> list[str]:
    """Of all that may be read for a path. What cannot be read fails in its job, and only there."""
    with suppress(OSError, ValueError, LeadshiftError):
        if path.is_dir():
            files = sorted(path.rglob("*"))
        elif path.suffix.lower() == ".toml":
            files = _files_of_config(path)
        else:
            stems = path.parent / path.stem, path
            files = [path, *(Path(f"{stem}{end}") for stem in stems for end in RECORD_SUFFIXES)]
        return [file_digest(file) for file in files if file.is_file()]
    return []


def _files_of_config(path: Path) -> list[Path]:
    from leadshift.workbench.config.load import config_files, input_files, load_config
    from leadshift.workbench.sweeps.stages import files_of

    named = (file for _, one in input_files(load_config(path)) for file in files_of(one))
    return [*config_files(path), *named]


def _cost(batch: Batch, _: int) -> Cost:
    visits = [visit for own in batch["patients"].values() for visit in own]
    bodies = sum(
        bool(one["body"] or one["electrodes"] or Path(one["ecg"] or "-").is_dir()) for one in visits
    )
    return Cost(_START_S + _VISIT_S * len(visits) + _BODY_S * bodies, 700 if bodies else 400, 0.1)


def _compare_batch(batch: Batch, _: None, folder: Path) -> None:
    stated = TableOptions(**batch["stated"])
    stated = replace(stated, columns=tuple(stated.columns))  # JSON made a list of them
    results = {name: _of_patient(visits, stated) for name, visits in batch["patients"].items()}
    (folder / RESULT).write_text(json_text(results))


def _of_patient(rows: Sequence[VisitFiles], stated: TableOptions) -> dict[str, Any]:
    """Plain data of each visit and each pair. One that fails has only its `error`."""
    bodies = cache(_open_body)
    uses, usual = (
        Counter(row["body"] for row in rows),
        next((r["body"] for r in rows if r["body"]), None),
    )

    def opened(row: VisitFiles) -> Visit:
        if not row["ecg"]:
            raise InputError("The row names no ECG.")
        if is_assessed(row["ecg"]) and (row["body"] or row["electrodes"]):
            raise InputError(
                "An assessment has its own body and electrodes. Leave those cells empty."
            )
        body = bodies(row["body"] or usual, row["sex"]) if usual or row["electrodes"] else None
        worn = None
        if body and row["electrodes"]:
            from leadshift.workbench.storage.positions import open_positions

            worn = open_positions(row["electrodes"], body, "mm", "LPS")
        elif (
            body
            and row["body"]
            and uses[row["body"]] == 1
            and Path(row["body"], "scan.json").is_file()
        ):
            # A scan that serves several visits shows the electrodes of at most one.
            worn = replace(body.electrodes, not_measured=body.guessed_sites)
        return open_visit(row["ecg"], stated, row["sex"], body, worn)

    def compared(first: Visit | str, second: Visit | str) -> dict[str, Any]:
        for which, visit in ("first", first), ("second", second):
            if isinstance(visit, str):
                raise InputError(f"The {which} visit failed. {visit}")
        assert isinstance(first, Visit)
        assert isinstance(second, Visit)
        result = compare_visits(first, second, first_sites(first, second))
        own = {"covariance": result.covariance.round(2), "notes": result.scanned.notes}
        return pair_report.to_json(result) | own

    visits = [_tried(opened, row) for row in rows]
    pairs = [_tried(compared, *pair) for pair in pairwise(visits)]
    return {
        "visits": [{"error": one} if isinstance(one, str) else _measured(one) for one in visits],
        "pairs": [{"error": one} if isinstance(one, str) else one for one in pairs],
    }


def _open_body(path: str | None, sex: Sex | None) -> Body:
    from leadshift.workbench.bodies import open_body  # Gmsh is slow to import

    return open_body(path and Path(path), sex=sex)


def _tried[Result](work: Callable[..., Result], *arguments: Any) -> Result | str:
    """The result, or why there is none: no file may cost the other patients theirs."""
    try:
        with withholding_warnings():
            return work(*arguments)
    except (LeadshiftError, OSError) as error:
        return " ".join(str(error).splitlines())
    except Exception as error:
        return f"It failed unexpectedly ({error!r}). Give the two visits alone for the details."


def _measured(visit: Visit) -> dict[str, Any]:
    beat, waves = visit.beat, visit.beat.waves
    return {
        "sex": visit.sex,
        "sampling_hz": round(1000 / step_of(beat.ecg.times_ms), 1),
        "rate_per_min": beat.rate_per_min and round(beat.rate_per_min, 1),
        "qrs_ms": round(waves.j - waves.qrs_onset),
        "qt_ms": round(waves.t_end - waves.qrs_onset),
        "leads": " ".join(beat.ecg.leads),
        "swap": "+".join(visit.swaps),
        "measured": " ".join(visit.worn.measured().names) if visit.worn else "",
        "notes": " ".join(visit.notes),
    }


STAGE = Stage[Batch]("comparison", "comparisons", lambda batch: batch, _cost, _compare_batch)
