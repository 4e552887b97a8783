"""Fit the prior that `personalise` and `correct` ship.

    leadshift sweep tools/training/personal_bodies.toml -o BODIES
    python -m tools.training.fit_personal_prior DATA/ecg TEMPLATE_RUN BODIES

Real ECGs, taken to lie on the template, give by maximum likelihood where hearts are, how their
sources vary, and the kinds of ECG. They show nothing of the skin between the electrodes, so the
simulated bodies choose how much local detail it has.
"""

import argparse
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.io.diagnoses import LabelledEcg
from leadshift.acquisition.io.ecgs import read_recording
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.common.model_files import write_model
from leadshift.sensitivity.personal.hearts import POWERS, HeartSpread, standard_poses
from leadshift.sensitivity.personal.mixtures import beat_pattern, powers, responsibilities
from leadshift.sensitivity.personal.posterior import qrst_of
from leadshift.sensitivity.personal.prior import MODEL_FILE, STANDARD_LEADS, PriorModel, torso_prior
from leadshift.sensitivity.personal.recorded_beat import RecordedBeat, recorded_beat
from leadshift.workbench.storage.runs import open_map
from tools.training.fit_cable_model import training_records
from tools.training.personal_scores import move_weights, score_moves
from tools.training.runs import runs_in

KINDS = 48
_GROUPS = np.minimum(np.repeat(POWERS.sum(axis=1), 3), 2)  # uniform, linear and higher modes

# These were set by hiding leads of the training records, and by change rd on the bodies.
_EVIDENCE, _KIND_EVIDENCE, _REAL_SHARE = 3.0, 2.0, 0.85
_PULL = 0.3  # of the sources towards isotropy, against 1 for all records together

# The fit moves the centre and the radius. It keeps the spreads, which eight leads barely show.
_START = HeartSpread(np.array([40.0, 75, 5]), np.array([14.0, 12, 24]), 22.0, 25.0, 0.2, 15.0, 60.0)


def whole_beats(records: Iterable[LabelledEcg]) -> list[tuple[LabelledEcg, RecordedBeat]]:
    """The median beats of the records that have every lead."""
    pairs = []
    for record in records:
        with suppress(InputError):
            pairs.append((record, recorded_beat(read_recording(record.path))))
    return [(record, beat) for record, beat in pairs if beat.ecg.leads == STANDARD_LEADS]


def fit_to_ecgs(beats: Sequence[RecordedBeat], template: BodyMap, detail: float) -> PriorModel:
    """The model that makes these beats likeliest, with a `detail` that they cannot show."""
    qrsts = (qrst_of(beat.ecg.times_ms, beat.ecg.values_mv, beat.waves) for beat in beats)
    patterns = np.array([beat_pattern(qrst) for qrst in qrsts])
    kinds = (*fit_kinds(patterns), _KIND_EVIDENCE, _REAL_SHARE)
    start = PriorModel(_START, np.eye(len(_GROUPS)), detail, 0.0, _EVIDENCE, *kinds)
    return fit_hearts(patterns, template, start)


def fit_to_bodies(model: PriorModel, bodies: Iterable[BodyMap]) -> PriorModel:
    """`model`, with the `detail` that gives the least change rd."""
    cases = [(body, torso_prior(body.body, model), move_weights(body)) for body in bodies]

    def change_rd(detail: float) -> float:
        tried = replace(model, detail=detail)
        found = [score_moves(body, replace(p, model=tried), moves) for body, p, moves in cases]
        rd, size, held = np.mean([(s.change_rd, s.size, s.held) for s in found], axis=0)
        print(f"detail {detail}: change rd {rd:.3f}, size {size:.2f}, held {held:.0%}", flush=True)
        return rd

    # Real skin is rougher than the simulator's, so a near tie goes to more detail.
    rds = {one: change_rd(one) for one in (0.001, 0.003, 0.01)}
    detail = max(one for one, rd in rds.items() if rd < min(rds.values()) + 0.002)
    return replace(model, detail=detail)


def fit_kinds(patterns: Floats) -> tuple[Floats, Floats]:
    """A mixture of covariances for (records, 8, 8) patterns, by EM; and each one's share."""
    usual = patterns.mean(axis=0)
    kinds = 0.7 * np.random.default_rng(0).choice(patterns, KINDS, replace=False) + 0.3 * usual
    for _ in range(8):
        weights = responsibilities(kinds, patterns, _EVIDENCE)
        scaled = weights / powers(kinds, patterns)
        # Half a record's worth of the mean keeps a rare kind from fitting one person.
        pull = 0.5 * scaled.sum(axis=0) / weights.sum(axis=0)
        kinds = np.tensordot(scaled.T, patterns, 1) + pull[:, None, None] * usual
        kinds *= 8 / np.trace(kinds, axis1=1, axis2=2)[:, None, None]
    return kinds, weights.mean(axis=0)


def fit_hearts(patterns: Floats, template: BodyMap, model: PriorModel) -> PriorModel:
    """`model`, with the hearts' place, size, sources and scatter that make `patterns` likeliest."""
    for _ in range(3):
        prior = torso_prior(template.body, model)
        heart, local = np.split(prior.standard_readings, [prior.hearts.fields.shape[1]], axis=1)
        modes, local = heart @ prior.hearts.fields, local @ local.T
        parts = [modes * (group == _GROUPS) @ modes.mT for group in range(3)]
        parts = np.array(np.broadcast_arrays(*parts, local, np.diag(np.diag(local))))
        sizes = np.array([1, 1, 1, 0.01, 0.01])
        for _ in range(30):  # MacKay's fixed point for each part's variance
            found, expected, weights = _moments(np.tensordot(sizes, parts, 1), patterns)
            sizes *= np.tensordot(parts, found, 3) / np.tensordot(parts, expected, 3)
            sizes /= sizes[0]
        pose, spread = weights @ standard_poses(), model.spread
        # EM's own step is short, since each ECG says little of its heart's place.
        spread = replace(
            spread,
            centre_mm=spread.centre_mm + 1.5 * pose[:3] * spread.shift_mm,
            radius_mm=float(spread.radius_mm * np.exp(1.5 * pose[6] * spread.radius_share)),
        )
        model = replace(model, spread=spread)
    noise = np.tensordot(sizes[3:], parts[3:], 1)
    sources = _fit_sources(modes, noise, np.diag(sizes[_GROUPS]), patterns)
    return replace(model, spread=prior.model.spread, sources=sources, scatter=float(sizes[4]))


def _fit_sources(modes: Floats, noise: Floats, start: Floats, patterns: Floats) -> Floats:
    """Each step solves S B S = E, which maximises a lower bound on the penalised likelihood."""
    sources = start
    for _ in range(12):
        found, expected, _ = _moments(modes @ sources @ modes.mT + noise, patterns)
        found, expected = (np.sum(modes.mT @ one @ modes, axis=0) for one in (found, expected))
        root = _root(expected + _PULL * np.linalg.inv(start))
        middle = _root(root @ (sources @ found @ sources + _PULL * start) @ root)
        sources = np.linalg.solve(root, np.linalg.solve(root, middle).T)
    return sources


def _moments(covariances: Floats, patterns: Floats) -> tuple[Floats, Floats, Floats]:
    """The two terms of the likelihood's gradient by each covariance, and each one's share."""
    weights = responsibilities(covariances, patterns, _EVIDENCE) / len(patterns)
    inverses, shares = np.linalg.inv(covariances), weights.sum(axis=0)
    products = np.tensordot((weights / powers(covariances, patterns)).T, patterns, 1)
    return inverses @ products @ inverses, shares[:, None, None] * inverses, shares


def _root(matrix: Floats) -> Floats:
    sizes, axes = np.linalg.eigh(matrix)
    return axes * np.sqrt(sizes) @ axes.T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ecgs", type=Path, help="a folder with ptbxl/ and chapman/")
    parser.add_argument("template", type=Path, help="a run on the template torso")
    parser.add_argument("bodies", type=Path, nargs="+", help="finished sweeps or runs")
    parser.add_argument("-o", "--output", type=Path, default=MODEL_FILE)
    arguments = parser.parse_args()
    beats = [beat for _, beat in whole_beats(training_records(arguments.ecgs))]
    runs = runs_in(arguments.bodies)
    model = fit_to_ecgs(beats, open_map(arguments.template), detail=0.003)
    about = (
        f"Made by tools/training/fit_personal_prior.py from {len(runs)} simulated bodies, and "
        f"{len(beats)} records of PTB-XL (Wagner 2020, CC BY 4.0) and Chapman-Shaoxing "
        "(Zheng 2020, CC BY 4.0)."
    )
    write_model(arguments.output, fit_to_bodies(model, map(open_map, runs)), about)


if __name__ == "__main__":
    main()
