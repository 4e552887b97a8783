"""Two visits against known moves and real pairs: the figures of docs/validation/serial.md.

    LEADSHIFT_DATA=... python -m benchmarks.serial PART [RUN...]

The parts are moves, scans, pairs, rates, spread and further. Moves, scans, spread and further take
runs or measured maps, and by default the two measured maps. Pairs and rates take real ECGs.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.stats import bootstrap, rankdata

from benchmarks.public_data import DATA
from leadshift import workbench as ls
from leadshift.acquisition.ecg import NINE_ELECTRODES, twelve_leads
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.sensitivity.metrics import relative_difference
from leadshift.sensitivity.personal.further import FurtherRecording
from leadshift.sensitivity.personal.next_sites import next_sites
from leadshift.sensitivity.personal.personal_map import personalise
from leadshift.sensitivity.personal.prior import torso_prior
from leadshift.sensitivity.serial.comparison import compare_visits
from leadshift.sensitivity.serial.first_map import FirstSites
from leadshift.sensitivity.serial.spread import move_spread
from leadshift.sensitivity.serial.visit import recorded_visit
from leadshift.workbench.commands.serial.visits import first_sites, template_sites
from leadshift.workbench.storage.recordings import open_recording
from tests.support.second_visits import (
    moved_ecg,
    moved_electrodes,
    scan_frame,
    with_daily_variation,
    with_st_raised,
)
from tools.training.personal_scores import move_weights, qrst_signals
from tools.training.serial_pairs import serial_pairs

MEASURED = DATA / "ecgsim-normal-male", DATA / "cinc2007-dalhousie"
EXPLAINED = "same", "placement"
GROUPS = {"one": None, "V1-V2": CHEST[:2], "V4-V6": CHEST[3:], "row": CHEST, "each": CHEST}


def _visit(source):
    return recorded_visit(open_recording(source), None)


def _own_sites(truth):
    points = truth.potentials.surface.closest(truth.electrodes.select(NINE_ELECTRODES).points)[0]
    return FirstSites(torso_prior(truth.body), points)


def _random_moves(group, random, least=20, most=80):
    """A group moves as one, except that in `each` every electrode goes its own way."""
    names = GROUPS[group] or [random.choice(CHEST)]
    count = len(names) if group == "each" else 1
    bearings, lengths = random.uniform(0, 2 * np.pi, count), random.uniform(least, most, count)
    moves = lengths[:, None] * np.c_[np.cos(bearings), np.sin(bearings)]
    return dict(zip(names, np.broadcast_to(moves, (len(names), 2)), strict=True))


def _errors(result, moves):
    """For each moved electrode: the error in mm, and the share of its two intervals that hold."""
    for name, truth in moves.items():
        move = result.electrodes[name]
        missed = np.subtract((move.up_mm, move.left_mm), truth)
        held = np.abs(missed) < 1.645 * np.array([move.up_sd_mm, move.left_sd_mm])
        yield np.linalg.norm(missed), held.mean(), move.source == "scan"


def moves(sources, each=12):
    for source in sources:
        truth = ls.open_map(source)
        first, own = _visit(truth.ecg), _own_sites(truth)
        cases = ("own", own, 0), ("own", own, 0.08), ("template", template_sites(None, None), 0)
        for body, sites, share in cases:
            random, errors, verdicts = np.random.default_rng(0), {}, []
            for group in np.repeat([*GROUPS], each):
                planted = _random_moves(group, random)
                ecg = with_daily_variation(moved_ecg(truth, planted), share, random)
                result = compare_visits(first, _visit(ecg), sites)
                errors.setdefault(group, []).extend(_errors(result, planted))
                verdicts.append(result.verdict)
            pooled = np.concatenate([*errors.values()])
            print(
                f"{Path(source).name}, {body} body, {share:.0%} of variation: median",
                f"{np.median(pooled[:, 0]):.1f} mm; intervals hold {pooled[:, 1].mean():.0%};",
                *(f"{group} {np.median(rows, axis=0)[0]:.1f}" for group, rows in errors.items()),
                pd.Series(verdicts).value_counts().to_dict(),
                flush=True,
            )


def _scanned_visit(truth, planted, **pose):
    worn = moved_electrodes(truth, planted)
    with TemporaryDirectory() as scratch:
        frame = scan_frame(Path(scratch, "chest"), truth.potentials.surface, worn, **pose)
        body = ls.scan(frame, output=Path(scratch, "scan")).body
    ecg = open_recording(twelve_leads(truth.potentials, worn))
    return recorded_visit(ecg, None, body, body.electrodes)


def scans(sources, each=2):
    for source in sources:
        truth, random = ls.open_map(source), np.random.default_rng(0)
        first = _scanned_visit(truth, {})
        sites = first_sites(first, first)
        for breath_mm in 0, 5, 15:
            errors = []
            for seed in range(1, 1 + each):
                planted = _random_moves("row", random, 20, 45)
                turn, shift = random.normal(size=(2, 3)) * [[2, 4, 4], [1, 0.3, 1]]
                pose = {
                    "turn_deg": 7 * turn / np.linalg.norm(turn),
                    "shift_mm": 50 * shift / np.linalg.norm(shift),
                }
                second = _scanned_visit(truth, planted, breath_mm=breath_mm, seed=seed, **pose)
                errors += _errors(compare_visits(first, second, sites), planted)
            scanned = np.array([row for row in errors if row[2]]).reshape(-1, 3)
            print(
                f"{Path(source).name}, breath {breath_mm} mm: {len(scanned)} of {len(errors)} by",
                f"scan; median {np.median(scanned[:, 0]):.1f} mm, most",
                f"{scanned[:, 0].max(initial=0):.1f}; intervals hold {scanned[:, 1].mean():.0%}",
                flush=True,
            )


def _auc(scores, is_changed):
    ranks, changed = rankdata(scores), is_changed.sum()
    return (ranks[is_changed].sum() - changed * (changed + 1) / 2) / changed / (~is_changed).sum()


def _with_interval(statistic, frame):
    """With a 95% interval over the patients."""
    rows = [*frame.groupby("patient").indices.values()]
    found = bootstrap(
        [np.arange(len(rows))],
        lambda drawn: statistic(frame.iloc[np.concatenate([rows[i] for i in drawn])]),
        n_resamples=400,
        vectorized=False,
        method="percentile",
        rng=0,
    ).confidence_interval
    return f"{statistic(frame):.3f} ({found.low:.3f} to {found.high:.3f})"


def pairs(_):
    """The held-out pairs, through the command's own table, each as a patient of its own."""
    tests = serial_pairs(DATA, development=False).reset_index(drop=True)
    with TemporaryDirectory() as scratch:
        table = tests[["first", "second"]].stack().rename_axis(["patient", "visit"]).rename("ecg")
        table.to_csv(Path(scratch, "visits.csv"))
        start = time.monotonic()
        cohort = ls.serial(Path(scratch, "visits.csv"), output=Path(scratch, "out"))
        print(
            f"{len(tests)} pairs of {tests['patient'].nunique()} people",
            f"in {time.monotonic() - start:.0f} s",
        )
    found = tests.join(cohort.pairs.drop(columns=["patient", "first", "second"]))
    normal = found[found["both_normal"] == 1]
    for title, rows in {
        "Normal both times": normal,
        "Same diagnosis": found[found["same_diagnosis"] == 1],
        "Changed diagnosis": found[found["same_diagnosis"] == 0],
    }.items():
        share = _with_interval(lambda x: x["verdict"].isin(EXPLAINED).mean(), rows)
        print(title, len(rows), share, rows["verdict"].value_counts().to_dict())
    labelled = found.dropna(subset=["same_diagnosis", "unexplained_score"])

    def auc(rows, column="unexplained_score"):
        return _auc(rows[column].to_numpy(), rows["same_diagnosis"].to_numpy() == 0)

    print(f"AUC of {len(labelled)} pairs:", _with_interval(auc, labelled))
    print("  with no move:", _with_interval(lambda x: auc(x, "plain_score"), labelled))
    print("  their difference:", _with_interval(lambda x: auc(x) - auc(x, "plain_score"), labelled))
    print(
        "  without the normal pairs:", _with_interval(auc, labelled[labelled["both_normal"] == 0])
    )
    print(
        "Failed:",
        found["error"].notna().sum(),
        "; with a swap:",
        (found[["first_swap", "second_swap"]].notna().any(axis=1)).sum(),
    )
    print(
        "RMS moves:",
        cohort.spread.rms_mm[0].round(1),
        cohort.spread.pairs,
        cohort.spread.neighbour_correlations.round(2),
    )
    _altered_pairs(normal[normal["error"].isna()], found[found["error"].isna()])


def _altered_pairs(normal, everyone):
    sites, random = template_sites(None, None), np.random.default_rng(0)
    verdicts = {0.2: [], 0.1: [], "strangers": [], "normal strangers": []}
    for first, second in zip(normal["first"], normal["second"], strict=True):
        earlier, recording = _visit(first), open_recording(second)
        try:
            median = recording.beat()
        except InputError:
            continue
        for mv in 0.2, 0.1:
            raised = with_st_raised(recording.ecg, median.beats_ms, median.waves(), mv)
            verdicts[mv].append(compare_visits(earlier, _visit(raised), sites).verdict)
    for title, rows in ("strangers", everyone), ("normal strangers", normal):
        people = rows.drop_duplicates("patient").sample(frac=1, random_state=random)[:100]
        for first, second in zip(people["first"], np.roll(people["second"], 1), strict=True):
            verdicts[title].append(compare_visits(_visit(first), _visit(second), sites).verdict)
    for title, found in verdicts.items():
        print(title, len(found), pd.Series(found).value_counts().to_dict())


def rates(_):
    """Records that the data has at both 100 and 500 Hz."""
    for coarse in sorted((DATA / "ecg-serial" / "records").glob("*.hea")):
        if (fine := DATA / "ecg" / "ptbxl" / coarse.name.replace("_lr", "_hr")).exists():
            result = compare_visits(_visit(coarse), _visit(fine), template_sites(None, None))
            most = max(move.distance_mm for move in result.electrodes.values())
            print(f"{coarse.stem}: {result.verdict}, {result.unexplained_score:.2f}, {most:.1f} mm")


def spread(sources, count=30):
    """The spread that a cohort reports, when the true one is known."""
    cases = [(truth, _visit(truth.ecg)) for truth in map(ls.open_map, sources)]
    shared = np.exp(-np.abs(np.subtract.outer(range(6), range(6))) / 2)
    for sd_mm in 0, 10, 20, 30:
        random, true, results = np.random.default_rng(0), [], []
        for truth, first in cases * count:
            planted = sd_mm * random.multivariate_normal(np.zeros(6), shared, 2).T
            ecg = moved_ecg(truth, dict(zip(CHEST, planted, strict=True)))
            second = _visit(with_daily_variation(ecg, 0.12, random))
            result = compare_visits(first, second, template_sites(None, None))
            true.append(planted)
            results += [result] * (result.verdict in EXPLAINED)
        means = np.array([result.fit.moves_mm.ravel() for result in results])
        found = move_spread(range(len(means)), means, np.array([r.covariance for r in results]))
        reported = np.sqrt(np.mean(found.rms_mm[0].reshape(-1, 2) ** 2, axis=0))
        print(
            f"RMS up and left {np.sqrt(np.mean(np.square(true), axis=(0, 1))).round(1)}:",
            f"reported {reported.round(1)} of {len(means)}",
        )


def _change_rd(truth, own):
    """Both beats are on one clock, so the truth's window serves both."""
    weights, estimate = move_weights(truth), replace(own.body_map, waves=truth.waves)
    return relative_difference(*(qrst_signals(one, weights) for one in (truth, estimate)))


def further(sources, draws=10):
    """Change rd with one further recording at the advised sites, missed along each axis."""
    for source in sources:
        truth = ls.open_map(source)
        prior, recording = torso_prior(truth.body), open_recording(truth.ecg)
        alone, random = personalise(recording, prior), np.random.default_rng(0)
        advised, nine = next_sites(alone.body_map), truth.electrodes.select(NINE_ELECTRODES)
        print(
            f"{Path(source).name}: {_change_rd(truth, alone):.3f} alone,",
            f"of which {advised.remaining:.2f} should remain",
        )
        there = replace(
            truth,
            electrodes=Electrodes(
                nine.names, np.vstack([nine.points[:3], advised.electrodes.points])
            ),
        )
        for sd_mm in 0, 3, 10, 15:
            found = []
            for _ in range(draws if sd_mm else 1):
                misses = dict(zip(CHEST, random.normal(0, sd_mm, (6, 2)), strict=True))
                also = FurtherRecording(
                    open_recording(moved_ecg(there, misses)), advised.electrodes
                )
                found.append(_change_rd(truth, personalise(recording, prior, further=[also])))
            print(
                f"  missed by {sd_mm} mm: mean {np.mean(found):.3f}, worst {max(found):.3f}",
                flush=True,
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (moves, scans, pairs, rates, spread, further)}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](sys.argv[2:] or MEASURED)
