"""Scoring the thresholds of the placement rules."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from leadshift.sensitivity.thresholds.population import MAX_SUBJECTS, Population
from leadshift.sensitivity.thresholds.results import ThresholdStudy
from leadshift.sensitivity.thresholds.study import Criteria, parse_threshold
from leadshift.workbench.messages import warn
from leadshift.workbench.reports import thresholds as report
from leadshift.workbench.storage.outputs import (
    guard_output,
    output_folder,
)
from leadshift.workbench.storage.runs import Run

from .threshold_sources import COMMAND, study_thresholds


def thresholds(
    source: Run | Path | str,
    output: Path | str,
    *,
    ecgs: Path | str | None = None,
    scans: int = 0,
    threshold: str | Iterable[str] = (),
    change_uv: float = 50.0,
    specificity: float | None = None,
    subjects: int | None = None,
    camera_mm: Sequence[float] | None = None,
    scatter_mm: Sequence[float] | None = None,
    moved_mm: float | None = None,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    cores: int | None = None,
    profile: Path | str | None = None,
) -> ThresholdStudy:
    """Find the sensitivity and specificity of placement thresholds, and recommend some.

    On virtual subjects this is a what-if analysis. Only labelled measurements validate a threshold.

    Parameters
    ----------
    source : path or name
        A config, a finished sweep, a run, a measured map, or a table of labelled offsets.
    output : path
        A folder for the report, and for the beats that a config needs.
    ecgs : path, optional
        A folder of real ECGs. Each subject gets one, and the changes of readings are counted.
    scans : int
        Also render, scan and check this many of the subjects.
    threshold : str or list of str
        Thresholds to score as well, as "distance=25".
    change_uv : float
        The RMSE above which a lead counts as changed.
    specificity : float, optional
        Recommend the lowest threshold that is this specific, as 0.95.
    subjects : int, optional
        The number of virtual subjects; by default 240, or one for each of `ecgs`.
    camera_mm : list of float, optional
        The camera's errors; by default 2, 5 and 8.
    scatter_mm : list of float, optional
        The scatters of the ribs' level; by default 5, 10, 15, 20 and 25.
    moved_mm : float, optional
        The error above which an electrode counts as moved; by default 16.
    seed : int
        Of the subjects, and of their split into those who choose and those who score.
    settings : mapping, optional
        Changes to the config by dotted key, as {"mesh.heart_mm": 2.5}.
    cores : int, optional
        The most cores of this machine to use; by default all.
    profile : str or path, optional
        Send the jobs to a cluster: "slurm", "pbs" or a Snakemake profile's folder.

    Returns
    -------
    result
        `results`: for each condition, entries with `truth`, `unit`, `rule`, `auc` and `scores`.
        `main` is keyed by the conditions that the report leads with. With `ecgs`, `readings` has
        `changed`, `floors`, `leeways` and `corrections`. With `scans`, `chain` has `scores`.

    Examples
    --------
    >>> study = ls.thresholds("out", "roc", subjects=12, threshold="distance=25")
    """
    guard_output(output, source, ecgs)
    source = source.folder if isinstance(source, Run) else source
    options = {
        "subjects": MAX_SUBJECTS if subjects is None and ecgs else subjects,
        "scans": scans or None,
        "camera_mm": camera_mm,
        "scatter_mm": scatter_mm,
        "moved_mm": moved_mm,
    }
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    texts = [threshold] if isinstance(threshold, str) else threshold
    study = study_thresholds(
        source,
        Path(output),
        settings,
        population=Population(**given, seed=seed) if given else None,
        criteria=Criteria(change_uv, [parse_threshold(text) for text in texts], specificity, seed),
        ecgs=Path(ecgs) if ecgs else None,
        cores=cores,
        profile=profile,
    )
    if study.readings and subjects and (people := study.beats) < subjects:
        note = f"There are {people} subjects, not {subjects}: each needs an ECG of their own."
        study = replace(study, notes=(*study.notes, note))
    with output_folder(Path(output), COMMAND) as folder:
        report.write(folder, study, Path(source).name)
    warn(*study.notes)
    return study
