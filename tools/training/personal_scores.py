"""How well the estimate from a map's twelve leads predicts the rest of that map."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import Ecg
from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.surfaces.skin_paths import BEARINGS, walk_each
from leadshift.sensitivity.metrics import relative_difference, rmse
from leadshift.sensitivity.misplacements import INTERCOSTAL_MM
from leadshift.sensitivity.personal.draws import uncertainty_of
from leadshift.sensitivity.personal.observation import condition_beat
from leadshift.sensitivity.personal.posterior import qrst_of
from leadshift.sensitivity.personal.prior import STANDARD_LEADS, TorsoPrior
from leadshift.sensitivity.personal.recorded_beat import RecordedBeat


@dataclass(frozen=True)
class MoveScore:
    """Change rd; the mean RMSE over the true one; the share of 90% intervals that hold that."""

    change_rd: float
    size: float
    held: float


def move_weights(body: BodyMap):
    """(48, nodes): the changes when each of V1-V6 moves one rib space in eight directions."""
    skin = body.potentials.surface
    names, directions = zip(*product(CHEST, BEARINGS), strict=True)
    starts = body.electrodes.select(names).points
    ends = walk_each(skin, starts, directions, np.array([INTERCOSTAL_MM]))[:, 0]
    return skin.sampler(ends) - skin.sampler(starts)


def beat_of(ecg: Ecg, waves: Waves, leads=STANDARD_LEADS) -> RecordedBeat:
    values = np.column_stack([ecg[lead] for lead in leads])
    return RecordedBeat(Ecg(ecg.times_ms, tuple(leads), values), waves, None)


def qrst_signals(body: BodyMap, weights) -> Floats:
    """(times, k): sums of the skin's potentials over the QRST, against their levels at onset."""
    values = (weights @ body.potentials.values_mv.T).T
    return qrst_of(body.potentials.times_ms, values, body.waves)


def score_moves(body: BodyMap, prior: TorsoPrior, moves) -> MoveScore:
    beat, readings = beat_of(body.ecg, body.waves), moves @ prior.hearts.patterns
    posterior = condition_beat(prior, beat)
    leads, truth = (
        qrst_of(beat.ecg.times_ms, beat.ecg.values_mv, beat.waves),
        qrst_signals(body, moves),
    )
    mean, uncertainty = (
        leads @ (readings @ posterior.gain).T,
        uncertainty_of(readings, posterior, leads),
    )
    sizes, true = (
        uncertainty.rms_draws(mean, uncertainty.patterns, np.ones(len(mean), bool)),
        rmse(truth, 0),
    )
    low, high = np.percentile(sizes, [5, 95], axis=0)
    held = np.mean((low <= true) & (true <= high))
    return MoveScore(relative_difference(truth, mean), sizes.mean() / true.mean(), float(held))
