"""Further recordings from the same session, with the chest electrodes at other sites.

Each of their chest leads is one more observation of the same beat. It is noisy, since no electrode
is placed exactly. A placement error δ adds δ·∇φ, so a lead has less weight where the gradient of
the potential is steep.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from leadshift.acquisition.ecg import NINE_ELECTRODES, wilson_weights
from leadshift.acquisition.io.ecgs import require_unit
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST, LIMBS, Electrodes
from leadshift.geometry.io.electrodes import require_on_skin
from leadshift.geometry.surfaces.skin_paths import skin_directions
from leadshift.sensitivity.metrics import relative_difference

from .alignment import SMOOTHING_MS, find_warp, signals_of
from .mixtures import lead_products
from .observation import BeatEstimate, Observation
from .posterior import Posterior, qrst_of
from .prior import TorsoPrior
from .recorded_beat import RecordedBeat, recorded_beat

SITE_SD_MM, MOST_SITE_SD_MM = 6.0, 30.0  # along each axis; the first was chosen on simulated bodies
NOISE_MV = 0.005
_LIMB_LEADS = "I", "II"
_LEVEL_MS = np.arange(-10.0, 1, 2)  # the baseline is the mean at these times from QRS onset
_MOST_LIMB_RD = 0.3  # two beats of one recording differ by about 0.05, and two people by 0.6
_MOST_SURPRISE = 4.0  # of the usual lead's error, against the expected one
_GRADIENT_MM = 8.0


@dataclass(frozen=True, eq=False)
class FurtherRecording:
    """`electrodes` names those of V1-V6 that were moved. The limbs' stayed on."""

    recording: Recording
    electrodes: Electrodes


def sharpened(
    seen: Observation, further: Sequence[FurtherRecording], site_sd_mm: float, notes: list[str]
) -> BeatEstimate:
    """The estimate of the QRST from all recordings. That of P stays the first's."""
    if not 0 <= site_sd_mm <= MOST_SITE_SD_MM:
        raise InputError(
            f"Give a site's error from 0 to {MOST_SITE_SD_MM:g} mm, not {site_sd_mm:g}."
        )
    estimate, prior = seen.estimate(), seen.prior
    wilson = wilson_weights(NINE_ELECTRODES) @ prior.patterns_at(seen.sites.recorded)
    for one in further:
        require_unit(one.recording)
        beat = recorded_beat(one.recording)
        moved = _moved_electrodes(seen, one, beat, notes)
        signals, limb_rd = _aligned(estimate.beat, beat, moved.names, one.recording)
        readings, posterior = prior.patterns_at(moved.points) - wilson, estimate.ventricles
        noise = site_sd_mm**2 * _steepness(prior, posterior, moved.points) + NOISE_MV**2
        # The chest leads differ from beat to beat as much as the limb leads do.
        noise += (limb_rd * 1e-3 * posterior.size_uv(readings)) ** 2
        unknown = readings @ posterior.residual @ readings.T
        missed = _sizes(estimate.beat, signals - estimate.mean_mv(readings))
        surprises = missed / np.sqrt(np.diag(unknown) + noise)
        _require_agreement(estimate.beat, moved.names, signals, missed, surprises, one.recording)
        # A lead that is further off than expected may have been carelessly placed.
        noise = np.maximum(noise, missed**2 - np.diag(unknown))
        estimate = _updated(estimate, readings, signals, unknown + np.diag(noise))
    return estimate


def _moved_electrodes(
    seen: Observation, one: FurtherRecording, beat: RecordedBeat, notes: list[str]
) -> Electrodes:
    path, given = one.recording.path, one.electrodes.measured()
    named = [name for name in CHEST if name in given.names]
    if not (usable := [name for name in named if name in beat.ecg.leads]):
        raise InputError(
            f"{path} has no usable chest lead whose site is given. Name its sites V1 to V6, after "
            "the cables that were put there."
        )
    if lost := [name for name in named if name not in usable]:
        notes.append(f"{path.name}: left out as faulty: {', '.join(lost)}.")
    homes = Electrodes(NINE_ELECTRODES, seen.sites.recorded)
    limbs = [name for name in LIMBS if name in given.names]
    if any(np.linalg.norm(given[name] - homes[name]) > MOST_SITE_SD_MM for name in limbs):
        notes.append(f"{path.name}: the limb electrodes are taken to have stayed where they were.")
    require_on_skin(given.select(usable), seen.prior.body.skin)
    return given.select(usable)


def _aligned(
    first: RecordedBeat, beat: RecordedBeat, leads: Sequence[str], recording: Recording
) -> tuple[Floats, float]:
    """The leads (times, k) on the first beat's clock, and the rd between the beats' limb leads."""
    times, warp = first.ecg.times_ms, find_warp(first, beat, [(_LIMB_LEADS, 1.0)])
    one, other = (signals_of(own.ecg, _LIMB_LEADS, SMOOTHING_MS) for own in (first, beat))
    limbs = (qrst_of(times, values, first.waves) for values in (one(times), other(warp(times))))
    if not (limb_rd := relative_difference(*limbs)) <= _MOST_LIMB_RD:
        raise InputError(
            f"The limb leads of {recording.path} differ from the first ECG's by an rd of "
            f"{limb_rd:.2f}, so it is not the same beat. Record both in one sitting and one "
            "posture, and leave the limb electrodes and their cables on."
        )
    signals = signals_of(beat.ecg, leads)
    level = signals(warp(first.waves.qrs_onset + _LEVEL_MS)).mean(axis=0)
    return signals(warp(times)) - level, limb_rd


def _steepness(prior: TorsoPrior, posterior: Posterior, points: Floats) -> Floats:
    """(k,): the mean of |∇φ|² over the QRST at each point, in (mV/mm)²."""
    skin = prior.body.skin
    normals = skin.sampler(points) @ skin.node_normals
    ways = skin_directions(normals / np.linalg.norm(normals, axis=1, keepdims=True))
    ends = ([prior.patterns_at(points + s * _GRADIENT_MM * way) for s in (1, -1)] for way in ways)
    slopes = ((ahead - behind) / (2 * _GRADIENT_MM) for ahead, behind in ends)
    return 1e-6 * np.sum(
        [posterior.size_uv(s) ** 2 + posterior.error_uv(s) ** 2 for s in slopes], 0
    )


def _sizes(beat: RecordedBeat, signals: Floats) -> Floats:
    """(k,): the RMS over the beat's QRST of (times, k) signals."""
    return np.sqrt(np.mean(qrst_of(beat.ecg.times_ms, signals, beat.waves) ** 2, axis=0))


def _require_agreement(
    first: RecordedBeat,
    leads: Sequence[str],
    signals: Floats,
    missed: Floats,
    surprises: Floats,
    recording: Recording,
) -> None:
    """Leads from other sites than the stated ones would spoil the whole map."""
    repeats = [
        _sizes(first, (signal - first.ecg[lead])[:, None])[0] < error / 4
        for lead, signal, error in zip(leads, signals.T, missed, strict=True)
        if lead in first.ecg.leads
    ]
    if sum(repeats) > len(leads) / 2:
        raise InputError(
            f"{recording.path} shows the first ECG's chest leads again, so its electrodes were not "
            "at the sites that are given. Check that it is the right file."
        )
    if np.median(surprises) > _MOST_SURPRISE:
        raise InputError(
            f"{recording.path} is unlike anything that its sites could show. Check that they are "
            "this ECG's, and that each is named after the cable that was put there."
        )


def _updated(
    estimate: BeatEstimate, readings: Floats, signals: Floats, expected: Floats
) -> BeatEstimate:
    """Kalman's update by k leads, whose errors have the covariance `expected` (k, k)."""
    old, first = estimate.ventricles, estimate.beat
    gain = np.linalg.solve(expected, readings @ old.residual).T
    # Their zero is the estimate's own, whatever level the first beat's leads have at QRS onset.
    means = estimate.mean_mv(readings).T
    level = [np.interp(first.waves.qrs_onset, first.ecg.times_ms, mean) for mean in means]
    leads_mv = np.hstack([estimate.leads_mv, signals + level])
    posterior = Posterior(
        np.hstack([old.gain - gain @ readings @ old.gain, gain]),
        old.residual - gain @ readings @ old.residual,
        np.pad(old.whitening, ((0, len(readings)), (0, 0))),
        lead_products(qrst_of(first.ecg.times_ms, leads_mv, first.waves)),
    )
    return replace(estimate, ventricles=posterior, leads_mv=leads_mv)
