"""A study's recordings as a labelled data set, for training and scoring any detector."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from leadshift.acquisition.ecg import TWELVE_LEADS
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.acquisition.quality.flaws import listed
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.errors import InputError
from leadshift.common.messages import progress
from leadshift.common.tables import read_table, write_table
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.thresholds.misplaced_ecgs import MisplacedEcgs
from leadshift.sensitivity.thresholds.placement_errors import ERRORS, IN_PLACE
from leadshift.sensitivity.thresholds.population import Population
from leadshift.sensitivity.thresholds.results import ThresholdStudy
from leadshift.workbench.storage.recordings import open_recording

_CONTROL = "in-place"
_COLUMNS = [
    *("subject", "recording", "source", "ecg", "kind", "moved", "split"),
    *(f"{name}_{way}_mm" for name in CHEST for way in ("up", "left")),
    "virtual",
]
_NOTES = (
    "The moves in dataset/ are virtual: each is drawn from the personal map of a real ECG, which "
    "is taken to be well placed. A detector that finds them has yet to be tried on real ones.",
    "The data set's split keeps a patient on one side only if index.csv names the patients, or "
    "each has one ECG. Its headers name nobody, but the column source has the originals' paths.",
)


def write_dataset(folder: Path, study: ThresholdStudy) -> list[str]:
    """Write dataset/ in the folder, one recording at a time, and return the notes on it."""
    assert study.population is not None
    dataset, rows, flawed = folder / "dataset", list[list[object]](), list[str]()
    with progress("Data set") as report:
        for subject, misplaced in enumerate(study.misplaced):
            source = open_recording(misplaced.source)
            rows += _write_subject(dataset, subject, source, misplaced, study.population)
            flawed += [_name(subject)] * (not source.together(TWELVE_LEADS).all())
            report((subject + 1) / len(study.misplaced))
    write_table(dataset / "labels.csv", _COLUMNS, rows)
    notes = [*_NOTES]
    if flawed:
        notes.append(
            f"The sources of {listed(flawed)} have unusable stretches, which their recordings "
            "keep. The move is estimated from the other leads there. Invalid samples read as NaN."
        )
    (dataset / "notes.txt").write_text("".join(f"{note}\n" for note in notes), "utf-8")
    return notes


def guard_scores(output: Path) -> None:
    """Refuse to replace a data set to whose table the user has added columns."""
    if not (labels := output / "dataset" / "labels.csv").is_file():
        return
    if added := [name for name in read_table(labels, _COLUMNS).header if name not in _COLUMNS]:
        raise InputError(
            f"-o would replace {labels}, to which {listed(added)} was added. Give another folder."
        )


def is_exported(ecg: Path) -> bool:
    """Whether a file is one of a data set's recordings, by its name and place."""
    return ecg.match("ecgs/s*r[01][0-9].hea") and (ecg.parent.parent / "labels.csv").is_file()


def _name(subject: int) -> str:
    return f"s{subject + 1:04}"


def _write_subject(
    dataset: Path, subject: int, source: Recording, misplaced: MisplacedEcgs, population: Population
) -> Iterator[list[object]]:
    """Write a subject's recordings, and yield their rows."""
    random = np.random.default_rng([population.seed, subject, 1])  # not the study's own stream
    kinds = [_CONTROL] * IN_PLACE
    kinds += [kind for kind in population.kinds for _ in ERRORS[kind].recordings[IN_PLACE:]]
    order, name = random.permutation(len(kinds)), _name(subject)
    # Neither a file's name, nor its time, nor its row may tell its kind.
    misplaced = misplaced.shuffled(order)
    # The subjects are in random order. Taking turns keeps each one's side in a study of any size.
    split, path = ("train", "test")[subject % 2], misplaced.source.absolute()
    for index, ecg in enumerate(misplaced.ecgs(source, random)):
        recording, kind = f"{name}r{index + 1:02}", kinds[order[index]]
        write_ecg(dataset / (header := f"ecgs/{recording}.hea"), ecg)
        offsets = misplaced.offsets_mm[index]
        is_moved = kind != _CONTROL and np.hypot(*offsets.T).max() > population.moved_mm
        moved = "yes" if is_moved else "no"
        yield [name, recording, path, header, kind, moved, split, *offsets.ravel(), "yes"]
