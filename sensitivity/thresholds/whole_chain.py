"""From the body to the verdict, with nothing idealised: render a frame, scan it, and check it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from leadshift.acquisition.scan.cameras import MODELS
from leadshift.acquisition.scan.capture import Source
from leadshift.acquisition.scan.pipeline import scan
from leadshift.acquisition.scan.rendering import (
    CameraScene,
    Sticker,
    looking_at,
    render,
    write_frame,
)
from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.common.errors import LeadshiftError
from leadshift.geometry.clouds.cloud import moved
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.surface import Surface
from leadshift.sensitivity.placement.check import check_placement
from leadshift.sensitivity.placement.rules import RULES, Rule

from .roc import Estimate, share_of

CAMERA = "kinect-v1"
INVENTED_MM = 15.0  # what is found further than this from the electrode of its name is not that one

_DISTANCES_MM, _YAWS_DEG = (1000, 1300), (15, 35)  # towards the left, where V5 and V6 are


@dataclass(frozen=True, eq=False)
class ScanTrial:
    """One recording of a subject; or many, with a first axis before each shape."""

    subject: Ints
    recording: Ints
    measures: Floats  # (6, RULES), with NaN for an electrode that was not found
    errors_mm: Floats  # (6,): from what was found to the electrode of its name
    others: Ints  # how many more were found, though only V1 to V6 were worn
    refused: Bools


@dataclass(frozen=True)
class ChainScore:
    """Sensitivity and specificity for "was it moved?", on the same electrodes in three ways.

    `idealised` has true positions with noise. In `chain`, an electrode that was missed or invented
    counts as judged wrongly. `found` leaves those out.
    """

    rule: str
    threshold: float
    idealised: dict[str, Estimate]
    chain: dict[str, Estimate]
    found: dict[str, Estimate]


@dataclass(frozen=True)
class ChainStudy:
    """`missed` and `invented` count by electrode; "other" is one that nobody wore."""

    subjects: int
    frames: int
    refused: int
    missed: dict[str, int]
    invented: dict[str, int]
    median_error_mm: float
    scores: list[ChainScore]


def scan_trial(
    skin: Surface, worn: Floats, subject: int, recording: int, random: np.random.Generator
) -> ScanTrial:
    """One frame of someone on a couch, who wears electrodes at (6, 3)."""
    scene, camera = CameraScene(skin, [*map(Sticker, worn)], couch_gap_mm=0), MODELS[CAMERA]
    chest = np.r_[worn[:2, :2].mean(axis=0), worn[:, 2].mean() - 50]
    pose = looking_at(chest, random.uniform(*_DISTANCES_MM), random.uniform(*_YAWS_DEG))
    measures, errors = np.full((len(CHEST), len(RULES)), np.nan), np.full(len(CHEST), np.nan)
    others, refused = 0, False
    with TemporaryDirectory() as folder:
        frame = render(scene, camera, pose, int(random.integers(2**31)))
        write_frame(Path(folder, "chest"), camera, *frame)
        try:
            result = scan(Source([Path(folder)]))
            found = result.electrodes.measured()
            others = len(set(found.names) - set(CHEST))
            findings = check_placement(result.torso, result.electrodes).findings
        except LeadshiftError:
            findings, refused = {}, True
    for index, name in enumerate(CHEST):
        if name in findings:
            measures[index] = [getattr(findings[name], rule.column) for rule in RULES]
            errors[index] = np.linalg.norm(moved(found[name] @ result.to_lps, pose) - worn[index])
    return ScanTrial(
        np.array(subject), np.array(recording), measures, errors, *map(np.array, (others, refused))
    )


def chain_study(
    trials: ScanTrial,
    idealised: Floats,
    is_moved: Bools,
    groups: Ints,
    thresholds: list[tuple[Rule, float]],
) -> ChainStudy:
    """For the frames of `trials`: (frames, 6, RULES) measures, (frames, 6) and (frames,)."""
    is_found, is_invented = trials.errors_mm <= INVENTED_MM, trials.errors_mm > INVENTED_MM

    def rates(right: Bools, among: Bools | bool = True) -> dict[str, Estimate]:
        classes = {"sensitivity": among & is_moved, "specificity": among & ~is_moved}
        frames = {name: np.nonzero(keep)[0] for name, keep in classes.items()}
        return {
            name: share_of(right[keep], trials.subject[frames[name]], groups[frames[name]])
            for name, keep in classes.items()
        }

    def scores() -> Iterator[ChainScore]:
        for rule, limit in thresholds:
            ideal, real = (
                (np.abs(measures[..., RULES.index(rule)]) > limit) == is_moved
                for measures in (idealised, trials.measures)
            )
            ways = rates(ideal), rates(real & is_found), rates(real, is_found)
            yield ChainScore(rule.name, limit, *ways)

    def by_electrode(marks: Bools) -> dict[str, int]:
        return dict(zip(CHEST, marks.sum(axis=0).tolist(), strict=True))

    return ChainStudy(
        len(np.unique(trials.subject)),
        len(trials.subject),
        int(trials.refused.sum()),
        by_electrode(np.isnan(trials.errors_mm)),
        by_electrode(is_invented) | {"other": int(trials.others.sum())},
        float(np.median(trials.errors_mm[is_found])) if is_found.any() else np.nan,
        list(scores()),
    )
