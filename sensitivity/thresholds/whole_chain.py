"""An end-to-end trial: render depth frames of a body, scan them, and check the placement."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from leadshift.acquisition.scan.cameras import MODELS
from leadshift.acquisition.scan.capture import Source
from leadshift.acquisition.scan.pipeline import Scan, scan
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
from leadshift.geometry.torso.frame import Landmarks, RibSpaces
from leadshift.sensitivity.placement.check import check_placement
from leadshift.sensitivity.placement.offsets import Sites, measure_offsets
from leadshift.sensitivity.placement.pattern_rule import misplacement_probability
from leadshift.sensitivity.placement.rules import RULES, Rule
from leadshift.sensitivity.placement.verdicts import ElectrodeVerdict, calls

from .evidence import CT_SD_MM, EVIDENCE, EvidenceScore, KnownRibs, evidence_score
from .roc import Estimate, share_of

CAMERA = "kinect-v1"
INVENTED_MM = 15.0  # what is found further than this from the electrode of its name is not that one

# As the guide advises: one frame from near the front, and one from further left, where V6 is.
_DISTANCES_MM, _YAWS_DEG, _FURTHER_DEG = (1000, 1300), (0, 20), 40


@dataclass(frozen=True, eq=False)
class ScanTrial:
    """One recording of a subject; or many, with a first axis before each shape."""

    subject: Ints
    recording: Ints
    measures: Floats  # (6, RULES), with NaN for an electrode that was not found
    calls: Ints  # (EVIDENCE, 6): 1 for misplaced, -1 for in place, and 0 for no decided verdict
    ideal_calls: Ints  # (EVIDENCE, 6): for the true positions, with noise
    notch_mm: Floats  # from the notch that was found to its sticker, or NaN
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
    """`missed` and `invented` count by electrode; "other" is one that nobody wore.

    `frames` counts the scans, each of which has two views.

    `verdicts` are those of `check-placement`, by each of EVIDENCE. An electrode that was missed is
    undecided there. `ideal_verdicts` have true positions with noise, and the true skin. `scores`
    are the rules' likeliest answers from the skin alone.
    """

    subjects: int
    frames: int
    refused: int
    missed: dict[str, int]
    invented: dict[str, int]
    median_error_mm: float
    notches_missed: int
    notches_invented: int
    verdicts: dict[str, EvidenceScore]
    ideal_verdicts: dict[str, EvidenceScore]
    scores: list[ChainScore]


def scan_trial(
    outline: Sites,
    known: KnownRibs,
    worn: Floats,
    measured: Floats,
    numbers: tuple[int, int],
    random: np.random.Generator,
) -> ScanTrial:
    """A scan of someone on a couch, who wears electrodes at (6, 3) and one on their notch.

    An ideal camera would have `measured` them at (6, 3). `numbers` are the subject's and the
    recording's.
    """
    stickers = [*map(Sticker, worn), Sticker(known.notch)]
    scene, camera = CameraScene(outline.skin, stickers, couch_gap_mm=0), MODELS[CAMERA]
    chest = np.r_[worn[:2, :2].mean(axis=0), worn[:, 2].mean() - 50]
    yaws = random.uniform(*_YAWS_DEG) + np.array([0, _FURTHER_DEG])
    poses = [looking_at(chest, random.uniform(*_DISTANCES_MM), yaw) for yaw in yaws]
    unseen = np.full(len(CHEST), np.nan)
    trial = ScanTrial(
        subject=np.array(numbers[0]),
        recording=np.array(numbers[1]),
        measures=np.tile(unseen[:, None], len(RULES)),
        calls=np.zeros((len(EVIDENCE), len(CHEST)), int),
        ideal_calls=np.array([_ideal(known.sites(outline, e), measured) for e in EVIDENCE]),
        notch_mm=np.array(np.nan),
        errors_mm=unseen,
        others=np.array(0),
        refused=np.array(True),
    )
    with TemporaryDirectory() as folder:
        for number, pose in enumerate(poses):
            frame = render(scene, camera, pose, int(random.integers(2**31)))
            write_frame(Path(folder, str(number)), camera, *frame)
        try:
            result = scan(Source([Path(folder)]), sex=known.sex)
            return _judged(trial, result, poses[0], known, worn)
        except LeadshiftError:
            return trial


def _ideal(sites: Sites, points: Floats) -> Ints:
    offsets = measure_offsets(sites, CHEST, points[None])
    return calls(sites, misplacement_probability(sites, offsets)[0])


def _judged(
    trial: ScanTrial, result: Scan, pose: Floats, known: KnownRibs, worn: Floats
) -> ScanTrial:
    """The trial with what the scan found. `pose` is the first frame's."""

    def miss(found: Floats | None, true: Floats) -> float:
        if found is None:
            return np.nan
        return float(np.linalg.norm(moved(found @ result.to_lps, pose) - true))

    fourth = result.to_lps @ moved(known.fourth, np.linalg.inv(pose))
    marks = Landmarks(), result.landmarks, Landmarks(spaces=RibSpaces(fourth, CT_SD_MM))
    findings = [
        check_placement(result.torso, result.electrodes, landmarks=one, sex=known.sex).findings
        for one in marks
    ]

    def call(verdict: ElectrodeVerdict | None) -> int:
        return 0 if not (verdict and verdict.decided) else 1 if verdict.misplaced else -1

    found = result.electrodes.measured()
    points = [found[name] if name in found.names else None for name in CHEST]
    return replace(
        trial,
        measures=np.array(
            [[getattr(findings[0].get(n), r.column, np.nan) for r in RULES] for n in CHEST]
        ),
        calls=np.array([[call(one.get(name)) for name in CHEST] for one in findings]),
        notch_mm=np.array(miss(result.landmarks.sternal_notch, known.notch)),
        errors_mm=np.array([*map(miss, points, worn)]),
        others=np.array(len(set(found.names) - set(CHEST))),
        refused=np.array(False),
    )


def chain_study(
    trials: ScanTrial,
    idealised: Floats,
    moves_mm: Floats,
    moved_mm: float,
    groups: Ints,
    thresholds: list[tuple[Rule, float]],
) -> ChainStudy:
    """For the frames of `trials`: (frames, 6, RULES) measures, (frames, 6) and (frames,).

    For the rules' own scores, an electrode was moved if it lay over `moved_mm` from its true site.
    """
    is_moved = moves_mm > moved_mm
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

    def by_evidence(made: Ints) -> dict[str, EvidenceScore]:
        return {
            name: evidence_score(made[:, i], moves_mm, trials.subject, groups)
            for i, name in enumerate(EVIDENCE)
        }

    def by_electrode(marks: Bools) -> dict[str, int]:
        return dict(zip(CHEST, marks.sum(axis=0).tolist(), strict=True))

    return ChainStudy(
        len(np.unique(trials.subject)),
        len(trials.subject),
        int(trials.refused.sum()),
        by_electrode(np.isnan(trials.errors_mm)),
        by_electrode(is_invented) | {"other": int(trials.others.sum())},
        float(np.median(trials.errors_mm[is_found])) if is_found.any() else np.nan,
        int(np.isnan(trials.notch_mm).sum()),
        int(np.sum(trials.notch_mm > INVENTED_MM)),
        by_evidence(trials.calls),
        by_evidence(trials.ideal_calls),
        list(scores()),
    )
